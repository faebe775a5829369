// Sorted runs of mapping entries, as they are worked on. See "The mapping" in docs/stored-format.md.
import { concatAs } from "../bytes.js";
import { hashLabel, labelsOf, lowWordOf, wordsOf } from "../labels/label.js";
import type { MappingPairs } from "../labels/mapping-ops.js";
import { distinctRows, pickRows, sortedOrder } from "../sort.js";

/** The int32 of an entry. A supervoxel is given by its hash and its high word, from which its low word follows. */
export const ENTRY = 4;
export const HASH = 0;
export const HIGH = 1;
export const BODY_LOW = 2;
export const BODY_HIGH = 3;

export const BY_HASH = [{ at: HASH, unsigned: true }];
const BY_SUPERVOXEL = [...BY_HASH, { at: HIGH, unsigned: true }];

/** Entries of one shard, in order of their supervoxel's hash, then of the supervoxel, then from old to new. */
export interface Segment {
  readonly entries: Int32Array;
  /** Entry `i` was written in version `stamps[2 * stampOf[i]]`, by the mutation that follows it there. */
  readonly stampOf: Int32Array;
  readonly stamps: Float64Array;
}

/** Whether a reader can see what a mutation wrote to a version. */
export type Sight = (version: number, mutationId: number) => boolean;

export const EMPTY_SEGMENT: Segment = stampedSegment(new Int32Array(0), 0, 0);

/** Makes entries of pairs, in a segment's order. Of several for one supervoxel, the last stands. */
export function sortEntries(pairs: MappingPairs): Int32Array {
  const unsorted = wordsOf(pairs).slice();
  hashSupervoxels(unsorted);
  return settleTies(pickRows(unsorted, ENTRY, sortedOrder(unsorted, ENTRY, BY_HASH)));
}

function hashSupervoxels(entries: Int32Array): void {
  for (let at = 0; at < entries.length; at += ENTRY) entries[at] = hashLabel(entries[at], entries[at + HIGH]);
}

/** Sorts the few entries that share a hash, and closes the gaps that repeated supervoxels leave. */
function settleTies(entries: Int32Array): Int32Array {
  let [kept, unmoved] = [0, 0];
  for (let start = 0, end = 0; start < entries.length; start = end) {
    for (end += ENTRY; end < entries.length && entries[end] === entries[start];) end += ENTRY;
    if (end === start + ENTRY) continue;
    const tied = distinctRows(entries.subarray(start, end), ENTRY, BY_SUPERVOXEL);
    entries.copyWithin(kept, unmoved, start).set(tied, (kept += start - unmoved));
    kept += tied.length;
    unmoved = end;
  }
  return entries.copyWithin(kept, unmoved).subarray(0, kept + entries.length - unmoved);
}

export function pairsOf(entries: Int32Array): MappingPairs {
  const words = entries.slice();
  for (let at = 0; at < words.length; at += ENTRY) words[at] = lowWordOf(words[at + HASH], words[at + HIGH]);
  return labelsOf(words);
}

export function stampedSegment(entries: Int32Array, version: number, mutationId: number): Segment {
  return { entries, stampOf: new Int32Array(entries.length / ENTRY), stamps: Float64Array.of(version, mutationId) };
}

/** The first entry whose hash, as a uint32, is at least `hash`. */
export function seekHash(entries: Int32Array, hash: number): number {
  let low = 0;
  for (let high = entries.length / ENTRY; low < high;) {
    const middle = (low + high) >>> 1;
    if (entries[ENTRY * middle + HASH] >>> 0 < hash) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index after the last entry that has the same supervoxel as entry `start`. */
export function endOfEntries({ entries }: Segment, start: number): number {
  const first = ENTRY * start;
  let at = first + ENTRY;
  while (at < entries.length && entries[at] === entries[first] && entries[at + HIGH] === entries[first + HIGH])
    at += ENTRY;
  return at / ENTRY;
}

/** Of one supervoxel's entries, from `start` up to `end`, the one that a reader sees, or -1. */
export function visibleEntry({ stamps, stampOf }: Segment, start: number, end: number, sees: Sight): number {
  let visible = -1;
  for (let entry = start, highest = 0; entry < end; entry++) {
    const version = stamps[2 * stampOf[entry]];
    if (version < highest || !sees(version, stamps[2 * stampOf[entry] + 1])) continue;
    visible = entry;
    highest = version;
  }
  return visible;
}

/** The pairs that a reader sees. As in DVID, a supervoxel that is its own body is left out. */
export function visiblePairs(segment: Segment, sees: Sight): MappingPairs {
  const { entries, stampOf } = segment;
  const words = new Int32Array(entries.length);
  let length = 0;
  for (let start = 0, end: number; start < stampOf.length; start = end) {
    const at = ENTRY * visibleEntry(segment, start, (end = endOfEntries(segment, start)), sees);
    if (at < 0) continue;
    const low = (words[length] = lowWordOf(entries[at + HASH], entries[at + HIGH]));
    const high = (words[length + HIGH] = entries[at + HIGH]);
    const bodyLow = (words[length + BODY_LOW] = entries[at + BODY_LOW]);
    const bodyHigh = (words[length + BODY_HIGH] = entries[at + BODY_HIGH]);
    if (low !== bodyLow || high !== bodyHigh) length += ENTRY;
  }
  return labelsOf(words.subarray(0, length));
}

/** Takes segments from old to new. */
export function mergeSegments(segments: readonly Segment[]): Segment {
  return segments.reduceRight((newer, older) => mergeTwo(older, newer), EMPTY_SEGMENT);
}

function mergeTwo(older: Segment, newer: Segment): Segment {
  const [olderCount, newerCount] = [older.stampOf.length, newer.stampOf.length];
  if (olderCount === 0 || newerCount === 0) return olderCount === 0 ? newer : older;
  const entries = new Int32Array(older.entries.length + newer.entries.length);
  const stampOf = new Int32Array(olderCount + newerCount);
  const olderStamps = older.stamps.length / 2;
  for (let a = 0, b = 0, to = 0; to < stampOf.length; to++)
    if (b === newerCount || (a < olderCount && !follows(older.entries, ENTRY * a, newer.entries, ENTRY * b))) {
      copyEntry(older.entries, ENTRY * a, entries, ENTRY * to);
      stampOf[to] = older.stampOf[a++];
    } else {
      copyEntry(newer.entries, ENTRY * b, entries, ENTRY * to);
      stampOf[to] = olderStamps + newer.stampOf[b++];
    }
  return { entries, stampOf, stamps: concatAs(Float64Array, [older.stamps, newer.stamps]) };
}

function follows(a: Int32Array, atA: number, b: Int32Array, atB: number): boolean {
  return a[atA] === b[atB] ? a[atA + HIGH] >>> 0 > b[atB + HIGH] >>> 0 : a[atA] >>> 0 > b[atB] >>> 0;
}

function copyEntry(source: Int32Array, from: number, target: Int32Array, to: number): void {
  target[to + HASH] = source[from + HASH];
  target[to + HIGH] = source[from + HIGH];
  target[to + BODY_LOW] = source[from + BODY_LOW];
  target[to + BODY_HIGH] = source[from + BODY_HIGH];
}
