// Finding rows by where they lie. It serves any class whose keys are a prefix and a place.
import {
  blockContaining,
  blocksTouching,
  contains,
  pointOf,
  pointsOf,
  sizeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { withPrefix, type Key, type KeyRange } from "../../storage/ordered-store.js";
import type { View, VisibleEntry } from "../../versions/log/view.js";
import { CELL, cellKey, placeIn, voxelOf } from "./keys.js";

/** Up to this many lines of cells are each read exactly. In a larger box, most lines may be empty. */
const LINES_READ_APART = 1024;

export function voxelIn({ key }: VisibleEntry): Point {
  return voxelOf(placeIn(key));
}

function cellsFrom(prefix: Key, first: Point, last: Point): KeyRange {
  return { from: prefix + cellKey(first), before: withPrefix(prefix + cellKey(last)).before };
}

/** In the order of their keys. A batch may be empty. */
export async function* rowsInBox(view: View, prefix: Key, box: Box): AsyncGenerator<VisibleEntry[]> {
  const cells = blocksTouching(box, CELL);
  const { min, max } = cells;
  const [, height, depth] = sizeOf(cells);
  const inside = (batch: VisibleEntry[]): VisibleEntry[] => batch.filter((entry) => contains(box, voxelIn(entry)));
  if (height * depth <= LINES_READ_APART) {
    for (const [x, y, z] of pointsOf({ min, max: [min[0], max[1], max[2]] }))
      for await (const batch of view.scan(cellsFrom(prefix, [x, y, z], [max[0], y, z]))) yield inside(batch);
    return;
  }
  for (let resume: Point | undefined = min; resume;) {
    const range = cellsFrom(prefix, resume, max);
    resume = undefined;
    for await (const batch of view.scan(range)) {
      yield inside(batch);
      if ((resume = reentry(cells, blockContaining(voxelIn(batch[batch.length - 1]), CELL)))) break;
    }
  }
}

/** For a cell outside the box, a later one before which none is inside. */
function reentry({ min, max }: Box, [x, y, z]: Point): Point | undefined {
  if (y < min[1]) return [min[0], min[1], z];
  if (y > max[1]) return [min[0], min[1], z + 1];
  if (x < min[0]) return [min[0], y, z];
  return x > max[0] ? [min[0], y + 1, z] : undefined;
}

export async function rowsInBlocks(
  view: View,
  prefix: Key,
  blocks: readonly Point[],
  blockSize: Point,
): Promise<VisibleEntry[]> {
  if (!(await view.anyWritten(withPrefix(prefix)))) return [];
  const cells = new Map<Key, Point>();
  for (const block of blocks)
    for (const cell of pointsOf(blocksTouching(voxelsOfBlocks({ min: block, max: block }, blockSize), CELL)))
      cells.set(cellKey(cell), cell);
  const wanted = new Set(blocks.map((block) => block.join()));
  const along = (cell: Point, step: number): Point => pointOf((axis) => cell[axis] + (axis === 0 ? step : 0));
  const rows: VisibleEntry[] = [];
  for (const first of cells.values()) {
    if (cells.has(cellKey(along(first, -1)))) continue;
    let last = first;
    while (cells.has(cellKey(along(last, 1)))) last = along(last, 1);
    for await (const batch of view.scan(cellsFrom(prefix, first, last)))
      for (const entry of batch) if (wanted.has(blockContaining(voxelIn(entry), blockSize).join())) rows.push(entry);
  }
  return rows;
}
