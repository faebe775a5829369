// Count rows of many bodies in one table. Each has its body where a count row has its surface mutation id.
import { BY_BLOCK, ROW, SUPERVOXEL_HIGH, SUPERVOXEL_LOW, SURFACE_HIGH, SURFACE_LOW, VOXELS } from "./count-rows.js";
import { hashLabel, labelFromWords } from "./label.js";

export const BODY_LOW = SURFACE_LOW;
export const BODY_HIGH = SURFACE_HIGH;

/** Within one body, this is the order of tidy rows. */
export const BY_BODY = [
  ...[BODY_HIGH, BODY_LOW, SUPERVOXEL_HIGH, SUPERVOXEL_LOW].map((at) => ({ at, unsigned: true })),
  ...BY_BLOCK,
];
export const TIDY = BY_BODY.slice(2);

export function bodyAt(rows: Int32Array, at: number): bigint {
  return labelFromWords(rows[at + BODY_LOW], rows[at + BODY_HIGH]);
}

/** The position after the last row that has the same body as the row at `start`. */
export function endOfBody(rows: Int32Array, start: number): number {
  const [low, high] = [rows[start + BODY_LOW], rows[start + BODY_HIGH]];
  let end = start + ROW;
  while (end < rows.length && rows[end + BODY_LOW] === low && rows[end + BODY_HIGH] === high) end += ROW;
  return end;
}

/** A digest of a set of rows is this many words. It is the sum of its rows' digests, so their order does not matter. */
export const DIGEST = 3;

/** Adds one row of a body to the digest at `to`, or with a sign of -1 takes it out. */
export function digestRow(
  digests: Int32Array,
  to: number,
  sign: 1 | -1,
  rows: Int32Array,
  at: number,
  bodyLow: number,
  bodyHigh: number,
): void {
  let first = hashLabel(bodyLow, bodyHigh);
  let second = hashLabel(bodyHigh, ~bodyLow);
  for (let column = 0; column <= VOXELS; column++) {
    first = hashLabel(first, rows[at + column]);
    second = hashLabel(rows[at + column] + column, second);
  }
  digests[to] += sign;
  digests[to + 1] += sign * first;
  digests[to + 2] += sign * second;
}
