// The slice, the 3D scene and the selection, side by side.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { VolumeInfo } from "../../client/answers.js";
import type { LabelmapClient } from "../../client/labelmap.js";
import { focusOn } from "../../client/viewer/volumes.js";
import { pointOf, type Point } from "../../formats/geometry.js";
import type { Place } from "../core/repo.js";
import { route } from "../core/route.js";
import { BodyScene } from "../scene/body-scene.js";
import { attempt } from "../ui/notices.js";
import { Camera, type Pixels } from "./camera.js";
import { NeuroglancerLink } from "./neuroglancer-link.js";
import type { Probe, Progress, Sources } from "./painter.js";
import type { Source } from "./section.js";
import { SelectionPanel } from "./selection-panel.js";
import { toggleBody, toggleSupervoxel, useLabels } from "./selection.js";
import { Slice } from "./slice.js";
import { Toolbar } from "./toolbar.js";

interface Props {
  readonly place: Place;
  readonly labelmap?: VolumeInfo;
  /** There is at least one of these two. */
  readonly bodies?: Source;
  readonly image?: Source;
  /** More for the toolbar. */
  readonly children: ComponentChildren;
}

/** A voxel of the body near its middle, if there is such a body. */
async function voxelOf(labelmap: LabelmapClient, info: VolumeInfo, body: bigint): Promise<Point | undefined> {
  if (!info.Extended.IndexedLabels || (await labelmap.size(body)) === 0) return undefined;
  const { position } = await focusOn(labelmap, info, [body]);
  return pointOf((axis) => Math.floor(position[axis]));
}

function Help({ hasLabels }: { hasLabels: boolean }): VNode {
  return (
    <p id="slice-help" class="volume-help muted">
      <span>
        Drag or <kbd>←</kbd> <kbd>→</kbd> to pan
      </span>
      <span>
        Scroll to step, with <kbd>Ctrl</kbd> to zoom
      </span>
      {hasLabels && (
        <span>
          Click, or <kbd>Enter</kbd> at the cross, to select
        </span>
      )}
    </p>
  );
}

export function Workspace({ place, labelmap, bodies, image, children }: Props): VNode {
  const { pos, zoom, plane, show } = route.value.params;
  const [selected, picked] = [useLabels("bodies"), useLabels("picked")];
  const [size, setSize] = useState<Pixels>([1, 1]);
  const [progress, setProgress] = useState<Progress>({ isLoading: true, mutationId: 0 });
  const sources = useMemo(
    (): Sources => ({
      image,
      bodies,
      supervoxels: bodies && show === "supervoxels" ? { ...bodies, folder: "supervoxels/" } : undefined,
    }),
    [image, bodies, show],
  );
  const [grid] = ((bodies ?? image) as Source).info.scales;
  const camera = useMemo(() => new Camera(grid, size, { pos, zoom, plane }), [grid, size, pos, zoom, plane]);
  const position = useMemo(() => camera.voxel, [camera.voxel.join()]);
  const view = { camera, sources, selected, picked };

  const locate = (body: bigint): void =>
    void attempt(async () => {
      const voxel = labelmap && (await voxelOf(place.version.labelmap(labelmap.Base.Name), labelmap, body));
      if (voxel && route.value.view === "volume") camera.moveTo(voxel);
    });
  useEffect(() => void (!pos && selected.length > 0 && locate(selected[0])), []);

  function pick({ body, supervoxel }: Probe): void {
    if (body && supervoxel) toggleSupervoxel(supervoxel, body);
    else if (body && !sources.supervoxels) toggleBody(body);
  }

  return (
    <>
      <Toolbar camera={camera} sources={sources}>
        {children}
        <NeuroglancerLink place={place} {...view} />
      </Toolbar>
      <div class="volume-panes">
        <Slice
          {...view}
          moment={{ uuid: place.version.uuid, mutationId: place.moment ?? place.repo.MutationID }}
          progress={progress}
          onProgress={setProgress}
          onResize={setSize}
          onPick={pick}
        />
        {labelmap && (
          <div class="volume-scene">
            <BodyScene
              place={place}
              name={labelmap.Base.Name}
              bodies={selected}
              supervoxels={picked}
              position={position}
              onPick={(voxel) => camera.moveTo(voxel)}
            />
          </div>
        )}
        <aside>
          {labelmap && (
            <SelectionPanel place={place} labelmap={labelmap} shown={progress.mutationId} onLocate={locate} />
          )}
          <Help hasLabels={!!labelmap} />
        </aside>
      </div>
    </>
  );
}
