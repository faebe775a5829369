// The working form of a label index: a table with one row for each supervoxel in each block.
import { concatAs } from "../bytes.js";
import { compareRows, distinctRows, pickRows } from "../sort.js";
import { labelFromWords } from "./label.js";

/** Rows of `ROW` int32 each. Unless a function says otherwise, they are tidy: sorted by supervoxel, z, y and x, and distinct. */
export type CountRows = Int32Array;

export const ROW = 8;
export const SUPERVOXEL_LOW = 0;
export const SUPERVOXEL_HIGH = 1;
export const X = 2;
export const Y = 3;
export const Z = 4;
/** A uint32. A row with no voxels is vacated: it only records when the supervoxel left the block. */
export const VOXELS = 5;
/** The mutation that last changed the body's surface here. Mesh generators remake only the blocks where it has risen. */
export const SURFACE_LOW = 6;
export const SURFACE_HIGH = 7;

export const NO_ROWS: CountRows = new Int32Array(0);
export const BY_BLOCK = [{ at: Z }, { at: Y }, { at: X }];
const BY_SUPERVOXEL = [{ at: SUPERVOXEL_HIGH, unsigned: true }, { at: SUPERVOXEL_LOW, unsigned: true }, ...BY_BLOCK];
const WORD = 2 ** 32;

/** Takes rows in any order. Of several for one supervoxel and block, the last stands. */
export function tidyRows(rows: Int32Array): CountRows {
  return distinctRows(rows, ROW, BY_SUPERVOXEL);
}

export function joinRows(tables: readonly CountRows[]): CountRows {
  const filled = tables.filter((rows) => rows.length > 0);
  if (filled.length === 2) return overlayRows(filled[0], filled[1]);
  return filled.length > 2 ? tidyRows(concatAs(Int32Array, filled)) : (filled.at(0) ?? NO_ROWS);
}

function overlayRows(base: CountRows, changes: CountRows): CountRows {
  const result = new Int32Array(base.length + changes.length);
  let length = 0;
  let kept = 0;
  for (let at = 0; at < changes.length; at += ROW) {
    for (; kept < base.length; kept += ROW) {
      const order = compareRows(base, kept, changes, at, BY_SUPERVOXEL);
      if (order > 0) break;
      for (let column = 0; order < 0 && column < ROW; column++) result[length++] = base[kept + column];
    }
    for (let column = 0; column < ROW; column++) result[length++] = changes[at + column];
  }
  result.set(base.subarray(kept), length);
  return result.subarray(0, length + base.length - kept);
}

/** `keep` gets the position at which a row begins. The result is a copy. */
export function filterRows(rows: CountRows, keep: (at: number) => boolean): CountRows {
  const picked = new Uint32Array(rows.length / ROW);
  let count = 0;
  for (let at = 0; at < rows.length; at += ROW) if (keep(at)) picked[count++] = at / ROW;
  return pickRows(rows, ROW, picked.subarray(0, count));
}

/** The table itself, if it has no vacated row. */
export function occupiedRows(rows: CountRows): CountRows {
  for (let first = 0; first < rows.length; first += ROW)
    if (rows[first + VOXELS] === 0) return filterRows(rows, (at) => rows[at + VOXELS] !== 0);
  return rows;
}

/** A group may share the table's memory. */
export function groupRows<Group>(rows: CountRows, groupOf: (at: number) => Group): Map<Group, CountRows> {
  const parts = new Map<Group, CountRows[]>();
  for (let start = 0, end = 0; start < rows.length; start = end) {
    const group = groupOf(start);
    do end += ROW;
    while (end < rows.length && groupOf(end) === group);
    if (!parts.get(group)?.push(rows.subarray(start, end))) parts.set(group, [rows.subarray(start, end)]);
  }
  return new Map([...parts].map(([group, own]) => [group, concatAs(Int32Array, own)]));
}

/** The position after the last row that has the same supervoxel as the row at `start`. */
export function endOfSupervoxel(rows: CountRows, start: number): number {
  const low = rows[start + SUPERVOXEL_LOW];
  const high = rows[start + SUPERVOXEL_HIGH];
  let end = start + ROW;
  while (end < rows.length && rows[end + SUPERVOXEL_LOW] === low && rows[end + SUPERVOXEL_HIGH] === high) end += ROW;
  return end;
}

/** Each supervoxel with its rows, which share the table's memory. */
export function* bySupervoxel(rows: CountRows): Generator<[bigint, CountRows]> {
  for (let start = 0; start < rows.length;)
    yield [supervoxelAt(rows, start), rows.subarray(start, (start = endOfSupervoxel(rows, start)))];
}

export function supervoxelAt(rows: CountRows, at: number): bigint {
  return labelFromWords(rows[at + SUPERVOXEL_LOW], rows[at + SUPERVOXEL_HIGH]);
}

export function voxelsInRows(rows: CountRows): number {
  let voxels = 0;
  for (let at = VOXELS; at < rows.length; at += ROW) voxels += rows[at] >>> 0;
  return voxels;
}

export function surfaceAt(rows: CountRows, at: number): number {
  return (rows[at + SURFACE_HIGH] >>> 0) * WORD + (rows[at + SURFACE_LOW] >>> 0);
}

export function setSurface(rows: CountRows, at: number, mutationId: number): void {
  rows[at + SURFACE_LOW] = mutationId;
  rows[at + SURFACE_HIGH] = mutationId / WORD;
}

/** A copy in which every row has this surface mutation id. */
export function withSurface(rows: CountRows, mutationId: number): CountRows {
  const copy = rows.slice();
  for (let at = 0; at < copy.length; at += ROW) setSurface(copy, at, mutationId);
  return copy;
}
