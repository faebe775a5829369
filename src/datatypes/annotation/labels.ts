// What lies under a point.
import type { Point } from "../../formats/geometry.js";
import type { Instance, RepoState } from "../../versions/repo-state.js";
import { readLabelsAt, type LabelReader } from "../labelmap/read/points.js";
import type { LabelmapSettings } from "../labelmap/settings.js";
import { leaderIn } from "../syncs.js";
import { CELL, voxelOf, type Place } from "./keys.js";

export const LABEL_TYPES = ["labelmap", "labelarray"];

export function supervoxelsAt(reader: LabelReader, places: readonly Place[]): Promise<BigUint64Array> {
  const points = new Int32Array(3 * places.length);
  places.forEach((place, index) => points.set(voxelOf(place), 3 * index));
  return readLabelsAt(reader, { scale: 0, supervoxels: true }, points);
}

/** The blocks that requests and answers speak of are the labelmap's. */
export function blockSizeOf(state: RepoState, annotation: Instance): Point {
  return leaderIn<LabelmapSettings>(state, annotation)?.settings.blockSize ?? CELL;
}
