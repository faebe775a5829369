// Whole shards of a mapping.
import { setTimeout as sleep } from "node:timers/promises";
import { upTo } from "../../../collections.js";
import { CorruptDataError } from "../../../errors.js";
import { asBuffer } from "../../../formats/bytes.js";
import {
  decodeShard,
  EMPTY_SHARD,
  SHARD_COUNT,
  type PagedSegment,
  type SegmentPages,
  type Shard,
} from "../../../formats/stored/mapping-shard.js";
import { keyToBytes, type Key } from "../../../storage/ordered-store.js";
import type { Transaction } from "../../../versions/log/draft.js";
import type { View } from "../../../versions/log/view.js";
import { mappingPageKey, shardKey } from "../keys.js";

/**
 * A compaction removes the pages that it has merged, and a reader may still hold the shard's row from before.
 * `read` gives the key of a page that it missed, and is then run again, on the new row.
 */
export async function whileCompacting<T extends object | number>(read: () => Promise<T | Key>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    const result = await read();
    if (typeof result !== "string") return result;
    if (attempt === 10)
      throw new CorruptDataError(`page ${keyToBytes(result).toString("hex")} of the mapping is missing`);
    await sleep(2 ** attempt);
  }
}

export async function readShards(view: View, shards: readonly number[]): Promise<Shard[]> {
  return (await view.getPlainCached(shards.map(shardKey), decodeShard)).map((shard) => shard ?? EMPTY_SHARD);
}

export function pageKeysOf(shard: number, { id, pageBits }: PagedSegment): Key[] {
  return Array.from({ length: 2 ** pageBits }, (_, page) => mappingPageKey(shard, id, page));
}

export function putSegment(
  tx: Transaction,
  shard: number,
  id: number,
  { entryCount, pages }: SegmentPages,
): PagedSegment {
  pages.forEach((page, index) => tx.putPlain(mappingPageKey(shard, id, index), asBuffer(page)));
  return { id, entryCount, pageBits: 31 - Math.clz32(pages.length) };
}

/** Each segment's encoded pages, read past the cache, or the key of one that has gone. */
export async function readSegments(
  view: View,
  shard: number,
  segments: readonly PagedSegment[],
): Promise<Buffer[][] | Key> {
  const keys = segments.flatMap((segment) => pageKeysOf(shard, segment));
  const pages = await view.getPlain(keys);
  if (!pages.every((page) => page !== undefined)) return keys[pages.indexOf(undefined)];
  return segments.map(({ pageBits }) => pages.splice(0, 2 ** pageBits));
}

/** A shard's entries of all versions: its segments from old to new, with the tail as the last, each as its encoded pages. */
export function readWholeShard(view: View, shard: number): Promise<Uint8Array[][]> {
  return whileCompacting(async () => {
    const [{ segments, tail }] = await readShards(view, [shard]);
    const encoded = await readSegments(view, shard, segments);
    return typeof encoded === "string" ? encoded : [...encoded, [tail.bytes]];
  });
}

/** The shards that hold anything, each with the number of its entries in all versions. */
export async function filledShards(view: View): Promise<{ shard: number; entries: number }[]> {
  const shards = await readShards(view, upTo(SHARD_COUNT));
  return shards
    .map(({ segments, tail }, shard) => ({
      shard,
      entries: segments.reduce((sum, { entryCount }) => sum + entryCount, tail.count),
    }))
    .filter(({ entries }) => entries > 0);
}
