// Sorted runs of mapping entries. See "The mapping" in docs/stored-format.md.
import { concatAs, concatBytes, viewAs } from "../bytes.js";
import { hashLabel, wordsOf } from "../labels/label.js";
import type { MappingPairs } from "../labels/mapping-ops.js";
import { distinctRows } from "../sort.js";

/** The int32 of an entry: the supervoxel's low and high word, then the body's. */
export const ENTRY = 4;

type StampNumbers = Uint8Array | Uint16Array | Uint32Array;

/** Entries in order of their supervoxel's hash, then of the supervoxel, then from old to new. */
export interface Segment {
  readonly entries: Int32Array;
  /** Entry `i` was written in version `stamps[2 * stampOf[i]]`, by the mutation that follows it there. */
  readonly stampOf: StampNumbers;
  readonly stamps: Float64Array;
}

export const EMPTY_SEGMENT: Segment = stampedSegment(new Int32Array(0), 0, 0);

export function hashAt(entries: Int32Array, index: number): number {
  return hashLabel(entries[ENTRY * index], entries[ENTRY * index + 1]);
}

/** Puts pairs in a segment's order. Of several for one supervoxel, the last stands. */
export function sortEntries(pairs: MappingPairs): Int32Array {
  const words = wordsOf(pairs);
  const count = words.length / ENTRY;
  const hashed = new Int32Array((ENTRY + 1) * count);
  for (let i = 0, to = 0; i < count; i++) {
    for (let word = 0; word < ENTRY; word++) hashed[to++] = words[ENTRY * i + word];
    hashed[to++] = hashAt(words, i);
  }
  // Labels with the same hash and high word are the same label.
  const order = [ENTRY, 1].map((at) => ({ at, unsigned: true }));
  const sorted = distinctRows(hashed, ENTRY + 1, order);
  const entries = new Int32Array((ENTRY * sorted.length) / (ENTRY + 1));
  for (let from = 0, to = 0; to < entries.length; from++)
    for (let word = 0; word < ENTRY; word++) entries[to++] = sorted[from++];
  return entries;
}

export function stampedSegment(entries: Int32Array, version: number, mutationId: number): Segment {
  return { entries, stampOf: new Uint8Array(entries.length / ENTRY), stamps: Float64Array.of(version, mutationId) };
}

/** The first entry whose hash is at least `hash`. */
export function seekHash(entries: Int32Array, hash: number): number {
  let low = 0;
  for (let high = entries.length / ENTRY; low < high;) {
    const middle = (low + high) >>> 1;
    if (hashAt(entries, middle) < hash) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index after the last entry that has the same supervoxel as entry `start`. */
export function endOfEntries({ entries, stampOf }: Segment, start: number): number {
  const [low, high] = [entries[ENTRY * start], entries[ENTRY * start + 1]];
  let end = start + 1;
  while (end < stampOf.length && entries[ENTRY * end] === low && entries[ENTRY * end + 1] === high) end++;
  return end;
}

/** Takes segments from old to new. */
export function mergeSegments(segments: readonly Segment[]): Segment {
  return segments.reduceRight((newer, older) => mergeTwo(older, newer), EMPTY_SEGMENT);
}

function mergeTwo(older: Segment, newer: Segment): Segment {
  const [olderCount, newerCount] = [older.stampOf.length, newer.stampOf.length];
  if (olderCount === 0 || newerCount === 0) return olderCount === 0 ? newer : older;
  const entries = new Int32Array(older.entries.length + newer.entries.length);
  const stampOf = new Uint32Array(olderCount + newerCount);
  for (let a = 0, b = 0, to = 0; to < stampOf.length; to++) {
    const fromOlder = b === newerCount || (a < olderCount && compareEntries(older.entries, a, newer.entries, b) <= 0);
    const source = fromOlder ? older : newer;
    const index = fromOlder ? a++ : b++;
    for (let word = 0; word < ENTRY; word++) entries[ENTRY * to + word] = source.entries[ENTRY * index + word];
    stampOf[to] = source.stampOf[index] + (fromOlder ? 0 : older.stamps.length / 2);
  }
  return { entries, stampOf, stamps: concatAs(Float64Array, [older.stamps, newer.stamps]) };
}

function compareEntries(a: Int32Array, i: number, b: Int32Array, j: number): number {
  return hashAt(a, i) - hashAt(b, j) || (a[ENTRY * i + 1] >>> 0) - (b[ENTRY * j + 1] >>> 0);
}

/** Joins the pages of one segment, given in order. */
export function joinPages(pages: readonly Segment[]): Segment {
  if (pages.length === 1) return pages[0];
  const entries = concatAs(
    Int32Array,
    pages.map((page) => page.entries),
  );
  const stampOf = new Uint32Array(entries.length / ENTRY);
  let [to, firstStamp] = [0, 0];
  for (const page of pages) {
    for (let i = 0; i < page.stampOf.length; i++) stampOf[to++] = firstStamp + page.stampOf[i];
    firstStamp += page.stamps.length / 2;
  }
  const stamps = concatAs(
    Float64Array,
    pages.map((page) => page.stamps),
  );
  return { entries, stampOf, stamps };
}

function stampNumbersFor(stampCount: number): typeof Uint8Array | typeof Uint16Array | typeof Uint32Array {
  return stampCount <= 2 ** 8 ? Uint8Array : stampCount <= 2 ** 16 ? Uint16Array : Uint32Array;
}

/** Encodes the entries from `from` up to `to`, with each stamp that they use once. */
export function encodeSegment(segment: Segment, from = 0, to = segment.stampOf.length): Buffer {
  const stamps: number[] = [];
  // A mutation writes to one version, so its id alone tells stamps apart.
  const numberOfMutation = new Map<number, number>();
  const numbers = new Uint32Array(to - from);
  for (let i = from; i < to; i++) {
    const stamp = 2 * segment.stampOf[i];
    const mutationId = segment.stamps[stamp + 1];
    let number = numberOfMutation.get(mutationId);
    if (number === undefined) {
      numberOfMutation.set(mutationId, (number = numberOfMutation.size));
      stamps.push(segment.stamps[stamp], mutationId);
    }
    numbers[i - from] = number;
  }
  return concatBytes([
    Uint32Array.of(to - from, numberOfMutation.size),
    Float64Array.from(stamps),
    segment.entries.subarray(ENTRY * from, ENTRY * to),
    new (stampNumbersFor(numberOfMutation.size))(numbers),
  ]);
}

/** The result shares the memory of `bytes`. */
export function decodeSegment(bytes: Uint8Array): Segment {
  const [count, stampCount] = viewAs(Uint32Array, bytes.subarray(0, 8));
  const entriesAt = 8 + 16 * stampCount;
  const numbersAt = entriesAt + 4 * ENTRY * count;
  return {
    stamps: viewAs(Float64Array, bytes.subarray(8, entriesAt)),
    entries: viewAs(Int32Array, bytes.subarray(entriesAt, numbersAt)),
    stampOf: viewAs<StampNumbers>(stampNumbersFor(stampCount), bytes.subarray(numbersAt)),
  };
}
