import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { Failure, Label } from "../ui/parts.js";
import type { Pixels } from "./camera.js";
import { useGestures } from "./gestures.js";
import { Painter, type Probe, type Progress, type Subject } from "./painter.js";

const MAX_BAR_PIXELS = 110;
const UNITS = ["nm", "µm", "mm", "m"];

interface Props extends Subject {
  readonly progress: Progress;
  readonly onProgress: (progress: Progress) => void;
  readonly onResize: (size: Pixels) => void;
  readonly onPick: (probe: Probe) => void;
}

function ScaleBar({ nanometresPerPixel }: { nanometresPerPixel: number }): VNode {
  const most = MAX_BAR_PIXELS * nanometresPerPixel;
  const power = Math.floor(Math.log10(most));
  const length = [5, 2].map((digit) => digit * 10 ** power).find((each) => each <= most) ?? 10 ** power;
  const unit = Math.max(0, Math.min(Math.floor(power / 3), UNITS.length - 1));
  return (
    <p class="slice-scale">
      {Number((length / 1000 ** unit).toPrecision(1))} {UNITS[unit]}
      <i style={{ width: `${length / nanometresPerPixel}px` }} />
    </p>
  );
}

function Readout({ voxel, body, supervoxel }: Probe): VNode {
  return (
    <p class="slice-readout">
      <span class="mono">{voxel.join(", ")}</span>
      {body && (
        <span>
          body <Label label={body} />
        </span>
      )}
      {supervoxel && (
        <span>
          supervoxel <Label label={supervoxel} />
        </span>
      )}
    </p>
  );
}

export function Slice({ progress, onProgress, onResize, onPick, ...subject }: Props): VNode {
  const { camera, sources, moment, selected, picked } = subject;
  const canvas = useRef<HTMLCanvasElement>(null);
  const [painter, setPainter] = useState<Painter>();
  const [pointer, setPointer] = useState<Pixels>();
  const gestures = useGestures(camera, (place) => painter && onPick(painter.probe(camera, place)), setPointer);

  useEffect(() => {
    const element = canvas.current as HTMLCanvasElement;
    const own = new Painter(element, onProgress);
    const observer = new ResizeObserver(([{ contentRect }]) => {
      onResize([contentRect.width, contentRect.height]);
      setPainter(own);
    });
    observer.observe(element);
    return () => {
      observer.disconnect();
      own.close();
    };
  }, []);
  useLayoutEffect(
    () => painter?.show(subject),
    [painter, camera, sources, moment.uuid, moment.mutationId, selected, picked],
  );

  return (
    <div class="slice">
      <canvas
        ref={canvas}
        role="application"
        aria-label="Slice"
        aria-describedby="slice-help"
        aria-busy={progress.isLoading}
        tabIndex={0}
        {...gestures}
      />
      <i class="slice-centre" />
      {painter && <Readout {...painter.probe(camera, pointer ?? [0, 0])} />}
      <ScaleBar nanometresPerPixel={camera.nanometresPerPixel} />
      {progress.omitted && <p class="slice-note">Zoom in to see {progress.omitted}, which has no scale this low.</p>}
      {progress.error !== undefined && <Failure error={progress.error} />}
    </div>
  );
}
