// The job that lays out the spatial index of an annotation's live layer.
import type { Bounds } from "../../formats/annotations/model.js";
import { pointsIn, type Point } from "../../formats/geometry.js";
import { planLevels, type PlannedLevel } from "../point-levels.js";

export function planPointLevels(input: {
  sample: Int32Array;
  sampledTo: number;
  bounds: Bounds;
  voxelSize: Point;
}): PlannedLevel[] {
  return planLevels(pointsIn(input.sample), input.sampledTo, input.bounds, input.voxelSize);
}
