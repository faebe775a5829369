// Whole shards of a mapping.
import { setTimeout as sleep } from "node:timers/promises";
import { upTo } from "../../../collections.js";
import { CorruptDataError } from "../../../errors.js";
import { asBuffer, Int32List } from "../../../formats/bytes.js";
import { labelsOf } from "../../../formats/labels/label.js";
import type { MappingPairs } from "../../../formats/labels/mapping-ops.js";
import {
  decodeSegment,
  endOfEntries,
  ENTRY,
  joinPages,
  mergeSegments,
  type Segment,
} from "../../../formats/stored/mapping-segment.js";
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
import { canSee, type Viewpoint } from "../../../versions/log/revisions.js";
import type { View } from "../../../versions/log/view.js";
import { mappingPageKey, shardKey } from "../keys.js";

/**
 * A compaction removes the pages that it has merged, and a reader may still hold the shard's row from before.
 * `read` gives the key of a page that it missed, and is then run again, on the new row.
 */
export async function whileCompacting<T extends object>(read: () => Promise<T | Key>): Promise<T> {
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

/** A shard's entries of all versions, as one segment. */
export function readWholeShard(view: View, shard: number): Promise<Segment> {
  return whileCompacting(async () => {
    const [{ segments, tail }] = await readShards(view, [shard]);
    const encoded = await readSegments(view, shard, segments);
    if (typeof encoded === "string") return encoded;
    return mergeSegments([...encoded.map((pages) => joinPages(pages.map(decodeSegment))), tail]);
  });
}

/** Of one supervoxel's entries, from `start` up to `end`, the one that a reader sees, or -1. */
export function visibleEntry({ stamps, stampOf }: Segment, start: number, end: number, viewpoint: Viewpoint): number {
  let visible = -1;
  for (let entry = start, highest = 0; entry < end; entry++) {
    const version = stamps[2 * stampOf[entry]];
    if (version < highest || !canSee(viewpoint, version, stamps[2 * stampOf[entry] + 1])) continue;
    visible = entry;
    highest = version;
  }
  return visible;
}

/** The pairs that a reader sees in one shard. As in DVID, a supervoxel that is its own body is left out. */
export async function readPairs(view: View, shard: number): Promise<MappingPairs> {
  const segment = await readWholeShard(view, shard);
  const { entries } = segment;
  const words = new Int32List(entries.length);
  for (let start = 0, end: number; start < segment.stampOf.length; start = end) {
    const entry = visibleEntry(segment, start, (end = endOfEntries(segment, start)), view);
    const at = ENTRY * entry;
    if (entry < 0 || (entries[at] === entries[at + 2] && entries[at + 1] === entries[at + 3])) continue;
    for (let word = 0; word < ENTRY; word++) words.push(entries[at + word]);
  }
  return labelsOf(words.toArray());
}

/** The shards that hold anything, each with the number of its entries in all versions. */
export async function filledShards(view: View): Promise<{ shard: number; entries: number }[]> {
  const shards = await readShards(view, upTo(SHARD_COUNT));
  return shards
    .map(({ segments, tail }, shard) => ({
      shard,
      entries: segments.reduce((sum, { entryCount }) => sum + entryCount, tail.stampOf.length),
    }))
    .filter(({ entries }) => entries > 0);
}
