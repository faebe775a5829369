// Bodies by size. The rank rows give each body's size class, and the heads give exact sizes.
import { slicesOf } from "../../../collections.js";
import { flatten, mapAhead } from "../../../concurrency.js";
import { concatAs } from "../../../formats/bytes.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import type { Region } from "../../roi/region.js";
import { readHeads } from "../index/pages.js";
import { parseRankKey, RANKS, ranksOfClass, sizeClass } from "../keys.js";
import type { Volume } from "../volume.js";
import { sizesInRegion, type SizedBody } from "./region-sizes.js";

export function byFallingSize(a: SizedBody, b: SizedBody): number {
  return b.size - a.size || (a.label < b.label ? -1 : 1);
}

async function withSizes(view: View, labels: readonly bigint[]): Promise<SizedBody[]> {
  return (await readHeads(view, labels)).map((head, index) => ({ label: labels[index], size: head?.size ?? 0 }));
}

/** The bodies of the highest classes, down to the first that makes them `count` or more, and no more than `most`. */
async function* highestClasses(view: View, count: number, most = Infinity): AsyncGenerator<SizedBody[]> {
  let [seen, lowest] = [0, Infinity];
  for await (const entries of view.scan({ ...withPrefix(RANKS), reverse: true })) {
    const labels: bigint[] = [];
    for (const { body, rank } of entries.map(({ key }) => parseRankKey(key))) {
      if (seen >= most || (seen >= count && rank < lowest)) break;
      [seen, lowest] = [seen + 1, rank];
      labels.push(body);
    }
    yield withSizes(view, labels);
    if (labels.length < entries.length) return;
  }
}

/** Largest first, with a tie to the smallest label. With a region, a body's size is that of its part within it. */
export async function* largestBodies(volume: Volume, count: number, region?: Region): AsyncGenerator<SizedBody[]> {
  const best: SizedBody[] = [];
  const trim = (): void => void best.sort(byFallingSize).splice(count);
  for await (const bodies of region ? sizesInRegion(volume, region) : highestClasses(volume.view, count)) {
    for (const body of bodies) best.push(body);
    if (best.length > 2 * count) trim();
  }
  trim();
  yield* slicesOf(best, 10_000);
}

/** A class can hold millions of fragments, so the choice within the last one is made among this many more than are needed. */
const RIVALS = 5000;

/** As `largestBodies`, at a cost that follows `count` alone. One that is left out is at most an eighth larger than one that is not. */
export async function nearlyLargestBodies(view: View, count: number): Promise<SizedBody[]> {
  return (await flatten(highestClasses(view, count, count + RIVALS))).sort(byFallingSize).slice(0, count);
}

/** The bodies whose size is from `min` to `max`, in ascending order. */
export async function bodiesSized(volume: Volume, min: number, max: number, region?: Region): Promise<BigUint64Array> {
  const { view } = volume;
  const fitting = (bodies: SizedBody[]): bigint[] =>
    bodies.filter(({ size }) => size >= min && size <= max).map(({ label }) => label);
  const parts: BigUint64Array[] = [];
  if (region)
    for await (const bodies of sizesInRegion(volume, region)) parts.push(BigUint64Array.from(fitting(bodies)));
  else {
    const edges = [min, max].map((size) => sizeClass(Math.min(Math.max(size, 1), Number.MAX_SAFE_INTEGER)));
    const ranked = view.scan({ from: ranksOfClass(edges[0]), before: ranksOfClass(edges[1] + 1) });
    const sifting = mapAhead(ranked, 2, async (entries) => {
      const rows = entries.map(({ key }) => parseRankKey(key));
      const bodiesAt = (atEdge: boolean): bigint[] =>
        rows.filter(({ rank }) => edges.includes(rank) === atEdge).map(({ body }) => body);
      return BigUint64Array.from([...bodiesAt(false), ...fitting(await withSizes(view, bodiesAt(true)))]);
    });
    for await (const part of sifting) parts.push(part);
  }
  return concatAs(BigUint64Array, parts).sort();
}
