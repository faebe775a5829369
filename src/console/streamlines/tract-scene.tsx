import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { BufferAttribute, LineBasicMaterial, LineSegments, Sphere } from "three";
import type { Box, Point } from "../../formats/geometry.js";
import { route, setParams } from "../core/route.js";
import { box3Of, geometryOf, outlineOf, setOpacity } from "../scene/objects.js";
import { StageView, useObject } from "../scene/stage-view.js";
import type { Stage, Viewpoint } from "../scene/stage.js";
import type { Segments } from "./segments.js";
import { boxOf, numbersIn, type Interval, type Settings } from "./settings.js";

const NANOMETRES = 1e6;
/** From the left and a little in front, with the head up. */
const VIEWPOINT: Viewpoint = { up: [0, 0, 1], from: [-1, 0.55, 0.35] };
/** The axial one leans a little, which puts the front at the top. */
const SIDES: Readonly<Record<string, Point>> = { Sagittal: [-1, 0, 0], Coronal: [0, -1, 0], Axial: [0, -1e-4, 1] };

interface Props {
  readonly segments?: Segments;
  readonly settings: Settings;
  readonly isLoading: boolean;
  readonly error?: unknown;
  readonly note?: string;
}

function onStage(intervals: readonly Interval[]): Box {
  return boxOf(intervals.map(([from, to]) => [from * NANOMETRES, to * NANOMETRES]));
}

/** The material outlives the segments, or each move of a slider would compile its shaders again. */
function useLines(stage: Stage | undefined, segments: Segments | undefined, opacity: number): void {
  const [lines] = useState(() => new LineSegments(undefined, new LineBasicMaterial({ vertexColors: true })));
  useObject(stage, () => lines, []);
  useLayoutEffect(() => {
    lines.geometry.dispose();
    lines.geometry = geometryOf(segments?.ends ?? new Float32Array());
    lines.geometry.setAttribute("color", new BufferAttribute(segments?.colours ?? new Uint8Array(), 3, true));
    // Three would otherwise go through every point for a sphere to cull and sort by.
    lines.geometry.boundingSphere = new Sphere(undefined, Infinity);
    lines.scale.setScalar(NANOMETRES);
    stage?.redraw();
  }, [stage, segments]);
  useLayoutEffect(() => {
    setOpacity(lines.material, opacity / 100);
    stage?.redraw();
  }, [stage, opacity]);
}

/** Keeps the camera in the address, once the user has moved it. Until then it shows the crop box that the address had. */
function useCamera(stage: Stage | undefined): void {
  const { camera } = route.value.params;
  useLayoutEffect(() => {
    if (!stage) return;
    const poseText = (): string => stage.pose.map((value) => Number((value / NANOMETRES).toPrecision(5))).join();
    const pose = numbersIn(camera, 6);
    stage.onMove = undefined;
    if (!pose || String(pose.slice(0, 3)) === String(pose.slice(3))) stage.fit(VIEWPOINT.from);
    else if (camera !== poseText()) stage.pose = pose.map((value) => value * NANOMETRES);
    stage.onMove = () => setParams({ camera: poseText() });
  }, [stage, camera]);
}

export function TractScene({ segments, settings: { crop, opacity }, ...state }: Props): VNode {
  const [stage, setStage] = useState<Stage>();
  const box = onStage(crop.map(({ chosen }) => chosen));
  useLines(stage, segments, opacity);
  useObject(stage, () => outlineOf(box), [JSON.stringify(box)]);
  useLayoutEffect(() => stage?.setContent(box3Of(box)), [stage, JSON.stringify(box)]);
  useCamera(stage);
  return (
    <StageView viewpoint={VIEWPOINT} {...state} onStage={setStage}>
      {Object.entries(SIDES).map(([name, from]) => (
        <button key={name} onClick={() => stage?.fit(from)}>
          {name}
        </button>
      ))}
    </StageView>
  );
}
