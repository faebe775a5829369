// Sparse volumes as runs along x. See docs/formats/sparse-volume.md.
import { InvalidInputError } from "../../errors.js";
import { asBuffer, concatBytes, Int32List, viewAs } from "../bytes.js";
import type { Box } from "../geometry.js";
import { sortRows, ZYX } from "../sort.js";

/** x, y, z and length, for one run after another. */
export type Runs = Int32Array;

export const RUN = 4;
const HEADER_BYTES = 12;
const INT32_MAX = 2 ** 31 - 1;

export function encodeRunsHeader(runCount: number): Buffer {
  return concatBytes([Uint8Array.of(0, 3, 0, 0), Uint32Array.of(0, runCount)]);
}

export function encodeSparseVolume(runs: Runs): Buffer {
  return concatBytes([encodeRunsHeader(runs.length / RUN), runs]);
}

export function decodeSparseVolume(bytes: Uint8Array): Runs {
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`not a sparse volume: ${reason}`);
  };
  if (bytes.length < HEADER_BYTES) refuse(`its header needs ${HEADER_BYTES} bytes, and there are ${bytes.length}`);
  if (bytes[0] !== 0) refuse(`its first byte must be 0, for a mask without values, not ${bytes[0]}`);
  if (bytes[2] !== 0) refuse(`its runs must go along x, not along axis ${bytes[2]}`);
  const count = asBuffer(bytes).readUInt32LE(8);
  const length = bytes.length - HEADER_BYTES;
  if (length !== 4 * RUN * count) refuse(`it claims ${count} runs of 16 bytes, and ${length} bytes follow`);
  const runs = viewAs(Int32Array, bytes.subarray(HEADER_BYTES));
  for (let at = 0; at < runs.length; at += RUN)
    if (runs[at + 3] < 0 || runs[at] + runs[at + 3] - 1 > INT32_MAX)
      refuse(`run ${at / RUN} begins at x = ${runs[at]} and has length ${runs[at + 3]}`);
  return runs;
}

/** The same voxels in order of z, y and x, with no run that is empty or overlaps another. */
export function tidyRuns(runs: Runs): Runs {
  const sorted = sortRows(runs, RUN, ZYX);
  const tidy = new Int32List(sorted.length);
  for (let at = 0, covered = -Infinity; at < sorted.length; at += RUN) {
    if (at > 0 && (sorted[at + 1] !== sorted[at + 1 - RUN] || sorted[at + 2] !== sorted[at + 2 - RUN]))
      covered = -Infinity;
    const from = Math.max(sorted[at], covered);
    const end = sorted[at] + sorted[at + 3];
    if (end <= from) continue;
    addRun(tidy, from, sorted[at + 1], sorted[at + 2], end - from);
    covered = end;
  }
  return tidy.toArray();
}

/** Gives the position of the new run. */
export function addRun(runs: Int32List, x: number, y: number, z: number, length: number): number {
  const at = runs.extend(RUN);
  const { values } = runs;
  values[at] = x;
  values[at + 1] = y;
  values[at + 2] = z;
  values[at + 3] = length;
  return at;
}

export function runsOfBox({ min, max }: Box): Runs {
  const runs = new Int32List();
  for (let z = min[2]; z <= max[2]; z++)
    for (let y = min[1]; y <= max[1]; y++) addRun(runs, min[0], y, z, max[0] - min[0] + 1);
  return runs.toArray();
}

export function voxelsInRuns(runs: Runs): number {
  let voxels = 0;
  for (let at = 3; at < runs.length; at += RUN) voxels += runs[at];
  return voxels;
}

/** Joins distinct points, given as a flat list in order of z, y and x. */
export function runsOfPoints(coords: Int32Array): Runs {
  const runs = new Int32List();
  for (let at = 0, last = 0; at < coords.length; at += 3) {
    const continues =
      at > 0 &&
      coords[at] === coords[at - 3] + 1 &&
      coords[at + 1] === coords[at - 2] &&
      coords[at + 2] === coords[at - 1];
    if (continues) runs.values[last + 3]++;
    else last = addRun(runs, coords[at], coords[at + 1], coords[at + 2], 1);
  }
  return runs.toArray();
}
