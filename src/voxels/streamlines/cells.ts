// Cutting tracts into the cells of their levels, and putting the stretches in order.
import { Int32List } from "../../formats/bytes.js";
import { sortedOrder } from "../../formats/sort.js";
import { bytesOf, Stretches, type Packed } from "../../formats/streamlines/stretches.js";
import { cutter, rankOf, type Level, type Plan } from "./levels.js";

/** A page is the least that is read. It ends with the first tract, or cell, that takes it past this. */
const PAGE_BYTES = 2 ** 13;

/** Stretches in the order of a key, which is their tract or their cell. */
export interface Pages {
  readonly bytes: Uint8Array;
  /** Each page's first key, and where it begins. */
  readonly keys: readonly number[];
  readonly starts: readonly number[];
}

export function pagesOf(packed: Packed, by: "tract" | "cell"): Pages {
  const [stretch, keys, starts] = [new Stretches(packed), [] as number[], [] as number[]];
  for (let [last, full] = [-1, 0]; stretch.next(); last = stretch[by]) {
    if (stretch[by] === last || 4 * stretch.at < full) continue;
    keys.push(stretch[by]);
    starts.push(4 * stretch.at);
    full = 4 * stretch.at + PAGE_BYTES;
  }
  return { bytes: packed.bytes, keys, starts };
}

/** The stretches for each of the plan's buckets. */
export function cutTracts({ tracts, plan }: { tracts: Packed; plan: Plan }): Uint8Array[] {
  const { bounds, levels, buckets } = plan;
  const [tract, lists] = [new Stretches(tracts), buckets.map(() => new Int32List())];
  const keep = (cell: number, from: number, points: number): void => {
    let bucket = 0;
    for (let beyond = buckets.length; beyond - bucket > 1;) {
      const middle = (bucket + beyond) >> 1;
      if (buckets[middle] <= cell) bucket = middle;
      else beyond = middle;
    }
    tract.copyTo(lists[bucket], cell, from, points);
  };
  const cutters = levels.map((level) => cutter(tract, bounds, level, keep));
  while (tract.next()) {
    const rank = rankOf(tract.tract);
    cutters[levels.findIndex(({ below }) => rank < below)]();
  }
  return lists.map(bytesOf);
}

/**
 * Orders a bucket by cell and then by rank, so that a viewer that draws only the start of a chunk still draws tracts
 * unbroken. `fullest` is, for each level, the most lines that one of these cells has.
 */
export function sortBucket(input: { bucket: Packed; levels: readonly Level[] }): { pages: Pages; fullest: number[] } {
  const { bucket, levels } = input;
  const [stretch, rows] = [new Stretches(bucket), new Int32List()];
  while (stretch.next()) {
    rows.push(stretch.cell);
    rows.push(rankOf(stretch.tract));
    rows.push(stretch.at);
  }
  const [sorted, fullest] = [new Int32List(stretch.words.length), levels.map(() => 0)];
  let [level, cell, lines] = [0, -1, 0];
  for (const row of sortedOrder(rows.toArray(), 3, [{ at: 0 }, { at: 1, unsigned: true }])) {
    stretch.next(rows.values[3 * row + 2]);
    stretch.copyTo(sorted);
    if (stretch.cell !== cell) [cell, lines] = [stretch.cell, 0];
    while (level + 1 < levels.length && levels[level + 1].firstCell <= cell) level++;
    fullest[level] = Math.max(fullest[level], (lines += stretch.count - 1));
  }
  return { pages: pagesOf({ fields: bucket.fields, bytes: bytesOf(sorted) }, "cell"), fullest };
}
