// The row that heads one shard of a mapping. See "The mapping" in docs/stored-format.md.
import { decodePage, encodePage, segmentOf, type MappingPage } from "./mapping-page.js";
import { EMPTY_SEGMENT, mergeSegments, seekHash, type Segment } from "./mapping-segment.js";

/** A supervoxel's hash chooses its shard by its top bits, and its page by those that follow. */
export const SHARD_BITS = 9;
const BITS_BELOW_SHARD = 32 - SHARD_BITS;
export const SHARD_COUNT = 2 ** SHARD_BITS;
/** The most entries in an average page. */
const PAGE_ENTRIES = 1024;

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
  readonly tail: MappingPage;
}

export const EMPTY_TAIL = decodePage(encodePage(EMPTY_SEGMENT));
export const EMPTY_SHARD: Shard = { nextSegmentId: 0, segments: [], tail: EMPTY_TAIL };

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
    encodePage(segment, startOf(page), startOf(page + 1)),
  );
  return { entryCount, pages };
}

/** One segment from several, which are given from old to new as their encoded pages. */
export function mergeEncoded(segments: readonly (readonly Uint8Array[])[]): Segment {
  return mergeSegments(segments.map((pages) => segmentOf(pages.map(decodePage))));
}

export function encodeShard(nextSegmentId: number, segments: readonly PagedSegment[], tail: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(8 + 12 * segments.length + tail.length);
  let at = bytes.writeUInt32LE(segments.length, bytes.writeUInt32LE(nextSegmentId));
  for (const { id, entryCount, pageBits } of segments)
    for (const word of [id, entryCount, pageBits]) at = bytes.writeUInt32LE(word, at);
  bytes.set(tail, at);
  return bytes;
}

export function decodeShard(bytes: Buffer): Shard {
  const segments: PagedSegment[] = [];
  let at = 8;
  for (const count = bytes.readUInt32LE(4); segments.length < count; at += 12)
    segments.push({
      id: bytes.readUInt32LE(at),
      entryCount: bytes.readUInt32LE(at + 4),
      pageBits: bytes.readUInt32LE(at + 8),
    });
  return { nextSegmentId: bytes.readUInt32LE(0), segments, tail: decodePage(bytes.subarray(at)) };
}
