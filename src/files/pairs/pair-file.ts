// A table from uint64 to uint64 in a temporary file, which any thread can search with a few megabytes of memory.
// The file has the pairs in the order of their keys, and then the first key of each page of them.
import { createHash, randomUUID } from "node:crypto";
import { join } from "node:path";
import { Int32List } from "../../formats/bytes.js";
import { hashLabel, labelFromWords, labelsOf, wordsOf } from "../../formats/labels/label.js";
import type { Finding } from "../volumes/source.js";
import { sortPairs } from "./sort.js";
import { appendWords, PAIR_WORDS, readWords } from "./words.js";

const MIN_PAGE_PAIRS = 256;
const MAX_PAGES = 2 ** 18;
const CACHED_PAIRS = 2 ** 18;
const BATCH_PAIRS = 2 ** 16;
const RECENT_KEYS = 2 ** 12;

/** Plain data, which is good until the job ends. */
export interface PairFileSpec {
  readonly path: string;
  /** Of distinct keys. */
  readonly count: number;
  /** A digest of the pairs, whatever their order and their repeats were. */
  readonly identity: string;
  readonly pagePairs: number;
}

export interface PairRules {
  /** What they are, in the plural. */
  readonly what: string;
  /** The error for a key that has two values, of which the lower comes first. */
  conflict(key: bigint, values: readonly bigint[]): Error;
}

/** `pairs` has keys and values in turn. The key 0 is left out. */
export async function writePairFile(
  pairs: AsyncIterable<BigUint64Array>,
  rules: PairRules,
  finding: Finding,
): Promise<PairFileSpec> {
  const path = join(await finding.scratch(), `pairs-${randomUUID()}`);
  const sorted = await sortPairs(pairs, `${path}.runs`);
  const pagePairs = Math.max(MIN_PAGE_PAIRS, Math.ceil(sorted.count / MAX_PAGES));
  const [digest, firstKeys, last] = [createHash("sha1"), new Int32List(), new Int32Array(PAIR_WORDS)];
  let [count, done] = [0, 0];
  for await (const batch of sorted.batches) {
    const kept = withoutRepeats(batch, last, rules);
    for (let at = PAIR_WORDS * ((pagePairs * firstKeys.length) / 2 - count); at < kept.length;) {
      firstKeys.push(kept[at]);
      firstKeys.push(kept[at + 1]);
      at += PAIR_WORDS * pagePairs;
    }
    digest.update(kept);
    await appendWords(path, kept);
    count += kept.length / PAIR_WORDS;
    done += batch.length / PAIR_WORDS;
    if (sorted.count > BATCH_PAIRS) finding.progress(`${rules.what} sorted`, done, sorted.count);
  }
  await appendWords(path, firstKeys.toArray());
  return { path, count, identity: digest.digest("hex"), pagePairs };
}

/** In place. `last` carries the latest pair from one batch to the next. */
function withoutRepeats(words: Int32Array, last: Int32Array, rules: PairRules): Int32Array {
  let kept = 0;
  for (let at = 0; at < words.length; at += PAIR_WORDS)
    if (words[at] !== last[0] || words[at + 1] !== last[1])
      for (let word = 0; word < PAIR_WORDS; word++) words[kept++] = last[word] = words[at + word];
    else if ((words[at + 2] !== last[2] || words[at + 3] !== last[3]) && (last[0] | last[1]) !== 0) {
      const values = BigUint64Array.of(labelFromWords(last[2], last[3]), labelFromWords(words[at + 2], words[at + 3]));
      throw rules.conflict(labelFromWords(last[0], last[1]), [...values.sort()]);
    }
  return words.subarray(0, kept);
}

export class PairFile {
  private readonly firstKeys: Int32Array;
  /** Page `p` can only be in slot `p % slots.length`. */
  private readonly slots: ({ page: number; words: Int32Array } | undefined)[];
  /** By a hash of the key, what `mapInPlace` has looked up: voxels repeat a few labels. */
  private readonly recent = new Int32Array(PAIR_WORDS * RECENT_KEYS);

  protected constructor(private readonly spec: PairFileSpec) {
    const { path, count, pagePairs } = spec;
    this.firstKeys = readWords(path, PAIR_WORDS * count, new Int32Array(2 * Math.ceil(count / pagePairs)));
    this.slots = Array.from({ length: Math.ceil(CACHED_PAIRS / pagePairs) }, () => undefined);
  }

  static open(spec: PairFileSpec): PairFile {
    return new PairFile(spec);
  }

  get(key: bigint): bigint | undefined {
    const pair = BigUint64Array.of(key, 0n);
    return this.complete(wordsOf(pair), 0) ? pair[1] : undefined;
  }

  /** Replaces each key by its value. One that has none stays. */
  mapInPlace(keys: BigUint64Array): void {
    const [words, { recent }] = [wordsOf(keys), this];
    for (let at = 0; at < words.length; at += 2) {
      const low = words[at];
      const high = words[at + 1];
      if ((low | high) === 0) continue;
      const pair = PAIR_WORDS * (hashLabel(low, high) & (RECENT_KEYS - 1));
      if (recent[pair] !== low || recent[pair + 1] !== high) {
        recent[pair] = recent[pair + 2] = low;
        recent[pair + 1] = recent[pair + 3] = high;
        this.complete(recent, pair);
      }
      words[at] = recent[pair + 2];
      words[at + 1] = recent[pair + 3];
    }
  }

  /** Keys and values in turn, each key once and in ascending order. Every batch has memory of its own. */
  *pairs(from = 0, end = this.spec.count): Generator<BigUint64Array> {
    for (let first = from; first < end; first += BATCH_PAIRS) {
      const words = new Int32Array(PAIR_WORDS * Math.min(BATCH_PAIRS, end - first));
      yield labelsOf(readWords(this.spec.path, PAIR_WORDS * first, words));
    }
  }

  /** Writes the value of the key that is at `at` after it, if it has one. */
  private complete(pair: Int32Array, at: number): boolean {
    const page = lastUpTo(this.firstKeys, 2, pair[at], pair[at + 1]);
    if (page < 0) return false;
    const words = this.wordsOfPage(page);
    const found = PAIR_WORDS * lastUpTo(words, PAIR_WORDS, pair[at], pair[at + 1]);
    if (words[found] !== pair[at] || words[found + 1] !== pair[at + 1]) return false;
    pair[at + 2] = words[found + 2];
    pair[at + 3] = words[found + 3];
    return true;
  }

  private wordsOfPage(page: number): Int32Array {
    const { path, count, pagePairs } = this.spec;
    const held = this.slots[page % this.slots.length];
    if (held?.page === page) return held.words;
    const memory = held?.words.buffer ?? new ArrayBuffer(4 * PAIR_WORDS * pagePairs);
    const words = new Int32Array(memory, 0, PAIR_WORDS * Math.min(pagePairs, count - page * pagePairs));
    this.slots[page % this.slots.length] = { page, words: readWords(path, PAIR_WORDS * page * pagePairs, words) };
    return words;
  }
}

/** The last of the sorted rows whose key is at most the one given, or -1. */
function lastUpTo(rows: Int32Array, width: number, low: number, high: number): number {
  let [first, end] = [0, rows.length / width];
  while (first < end) {
    const middle = (first + end) >>> 1;
    const at = width * middle;
    if (rows[at + 1] === high ? rows[at] >>> 0 <= low >>> 0 : rows[at + 1] >>> 0 < high >>> 0) first = middle + 1;
    else end = middle;
  }
  return first - 1;
}
