// The row that heads one shard of a mapping. See "The mapping" in docs/stored-format.md.
import { concatBytes, viewAs } from "../bytes.js";
import { decodeSegment, EMPTY_SEGMENT, encodeSegment, seekHash, type Segment } from "./mapping-segment.js";

/** A supervoxel's hash chooses its shard by its top bits, and its page by those that follow. */
const SHARD_BITS = 11;
const BITS_BELOW_SHARD = 32 - SHARD_BITS;
export const SHARD_COUNT = 2 ** SHARD_BITS;
/** The most entries in an average page. */
const PAGE_ENTRIES = 512;

/** A segment that is stored as 2^pageBits rows of its own, which never change. */
export interface PagedSegment {
  readonly id: number;
  readonly entryCount: number;
  readonly pageBits: number;
}

export interface Shard {
  readonly nextSegmentId: number;
  /** From old to new. */
  readonly segments: readonly PagedSegment[];
  /** The newest entries, too few to be worth a row. */
  readonly tail: Segment;
}

export const EMPTY_SHARD: Shard = { nextSegmentId: 0, segments: [], tail: EMPTY_SEGMENT };

export function shardOfHash(hash: number): number {
  return hash >>> BITS_BELOW_SHARD;
}

export function firstHashOfShard(shard: number): number {
  return shard * 2 ** BITS_BELOW_SHARD;
}

export function pageOfHash(hash: number, pageBits: number): number {
  return (hash >>> (BITS_BELOW_SHARD - pageBits)) & ((1 << pageBits) - 1);
}

/** A segment cut into encoded pages. Their number is a power of two. */
export interface SegmentPages {
  readonly entryCount: number;
  readonly pages: readonly Uint8Array[];
}

export function cutIntoPages(shard: number, segment: Segment): SegmentPages {
  const entryCount = segment.stampOf.length;
  let pageBits = 0;
  while (PAGE_ENTRIES * 2 ** pageBits < entryCount) pageBits++;
  const startOf = (page: number): number =>
    seekHash(segment.entries, firstHashOfShard(shard) + page * 2 ** (BITS_BELOW_SHARD - pageBits));
  const pages = Array.from({ length: 2 ** pageBits }, (_, page) =>
    encodeSegment(segment, startOf(page), startOf(page + 1)),
  );
  return { entryCount, pages };
}

export function encodeShard({ nextSegmentId, segments, tail }: Shard): Buffer {
  const listed = segments.flatMap(({ id, entryCount, pageBits }) => [id, entryCount, pageBits, 0]);
  return concatBytes([Uint32Array.of(nextSegmentId, segments.length, ...listed), encodeSegment(tail)]);
}

export function decodeShard(bytes: Uint8Array): Shard {
  const words = viewAs(Uint32Array, bytes);
  const segments = Array.from({ length: words[1] }, (_, i) => ({
    id: words[2 + 4 * i],
    entryCount: words[3 + 4 * i],
    pageBits: words[4 + 4 * i],
  }));
  return { nextSegmentId: words[0], segments, tail: decodeSegment(bytes.subarray(8 + 16 * segments.length)) };
}
