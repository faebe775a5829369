import type { ComponentChildren, VNode } from "preact";
import { setParams } from "../core/route.js";
import { useKeys } from "../ui/keys.js";
import { PLANES, type Camera } from "./camera.js";
import { KeyButton } from "./key-button.js";
import type { Sources } from "./painter.js";
import { clearPicks } from "./selection.js";

const ZOOM_STEP = Math.SQRT2;

interface Props {
  readonly camera: Camera;
  readonly sources: Sources;
  readonly children: ComponentChildren;
}

function show(what?: "supervoxels"): void {
  if (!what) clearPicks();
  setParams({ show: what });
}

export function Toolbar({ camera, sources: { bodies, supervoxels }, children }: Props): VNode {
  const zoomIn = (): void => camera.magnify(ZOOM_STEP);
  useKeys({ "=": zoomIn, "<": () => camera.step(-10), ">": () => camera.step(10) });
  const depth = camera.axes[2];
  return (
    <div class="volume-toolbar row">
      <div role="group" aria-label="Plane">
        {Object.keys(PLANES).map((plane, at) => (
          <KeyButton
            key={plane}
            shortcut={String(at + 1)}
            isPressed={plane === camera.plane}
            onPress={() => setParams({ plane })}
          >
            {plane}
          </KeyButton>
        ))}
      </div>
      <div role="group" aria-label="Step">
        <KeyButton title="Previous slice" shortcut="," onPress={() => camera.step(-1)}>
          ‹
        </KeyButton>
        <span class="volume-depth">
          {"xyz"[depth]} {camera.voxel[depth]}
        </span>
        <KeyButton title="Next slice" shortcut="." onPress={() => camera.step(1)}>
          ›
        </KeyButton>
      </div>
      <div role="group" aria-label="Zoom">
        <KeyButton title="Zoom out" shortcut="-" onPress={() => camera.magnify(1 / ZOOM_STEP)} />
        <span>Zoom</span>
        <KeyButton title="Zoom in" shortcut="+" onPress={zoomIn} />
      </div>
      {bodies && (
        <div role="group" aria-label="Labels">
          <KeyButton shortcut="b" isPressed={!supervoxels} onPress={() => show()}>
            Bodies
          </KeyButton>
          <KeyButton shortcut="s" isPressed={!!supervoxels} onPress={() => show("supervoxels")}>
            Supervoxels
          </KeyButton>
        </div>
      )}
      {children}
    </div>
  );
}
