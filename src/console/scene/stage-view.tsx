import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Object3D } from "three";
import { Empty, Failure } from "../ui/parts.js";
import { discard } from "./objects.js";
import "./scene.css";
import { Stage, type Viewpoint } from "./stage.js";

/** A pointer that has moved further than this has turned the view, and not clicked. */
const CLICK_PIXELS = 4;

interface Props {
  readonly viewpoint: Viewpoint;
  readonly isLoading: boolean;
  readonly error?: unknown;
  /** Said at the foot of the view. */
  readonly note?: string;
  readonly onStage: (stage: Stage) => void;
  readonly onClick?: (x: number, y: number) => void;
  /** Buttons, which go beside Fit. */
  readonly children?: ComponentChildren;
}

/** Has an object on the stage until an input changes. */
export function useObject(stage: Stage | undefined, make: () => Object3D | undefined, inputs: unknown[]): void {
  useLayoutEffect(() => {
    const object = stage && make();
    if (object) stage.scene.add(object);
    stage?.redraw();
    return () => object && discard(object);
  }, [stage, ...inputs]);
}

/** Fills its parent. */
export function StageView({ viewpoint, isLoading, error, note, onStage, onClick, children }: Props): VNode {
  const [canvas, pressed] = [useRef<HTMLCanvasElement>(null), useRef({ x: 0, y: 0 })];
  const [stage, setStage] = useState<Stage | "unavailable">();
  useLayoutEffect(() => {
    const made = Stage.on(canvas.current as HTMLCanvasElement, viewpoint);
    setStage(made ?? "unavailable");
    if (made) onStage(made);
    return () => made?.dispose();
  }, []);
  useLayoutEffect(() => void (stage instanceof Stage && stage.redraw(isLoading)), [stage, isLoading]);
  if (stage === "unavailable")
    return (
      <div class="scene">
        <Empty title="No 3D view">It needs WebGL 2, which this browser lacks or has turned off.</Empty>
      </div>
    );

  function press(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey || !(stage instanceof Stage && stage.steer(event))) return;
    event.preventDefault();
    event.stopPropagation();
  }

  return (
    <div class="scene">
      <canvas
        ref={canvas}
        role="img"
        aria-label="3D view"
        tabIndex={0}
        onKeyDown={press}
        onPointerDown={({ x, y }) => (pressed.current = { x, y })}
        onClick={({ x, y, offsetX, offsetY }) =>
          Math.hypot(x - pressed.current.x, y - pressed.current.y) <= CLICK_PIXELS && onClick?.(offsetX, offsetY)
        }
      />
      <div class="scene-tools row end">
        {children}
        <button onClick={() => stage?.fit()}>Fit</button>
      </div>
      <div class="scene-foot">
        {error !== undefined && <Failure error={error} />}
        {isLoading ? <span class="scene-loading">Loading…</span> : note && <span>{note}</span>}
        <span class="scene-keys">
          <kbd>←↑↓→</kbd> turn · with <kbd>Shift</kbd> move · <kbd>+</kbd> <kbd>−</kbd> zoom · <kbd>f</kbd> fit
        </span>
      </div>
    </div>
  );
}
