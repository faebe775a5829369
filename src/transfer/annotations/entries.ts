// Temporary files of entries, which are dealt out by their keys and then sorted, in bounded memory however the keys fall.
// An entry is words of 32 bits: two of its key, one that counts all its words, and its content.
import { appendFileSync, closeSync, existsSync, fstatSync, openSync, readSync, rmSync, statSync } from "node:fs";
import { fileFailure } from "../../files/failures.js";
import { Int32List, viewAs } from "../../formats/bytes.js";
import { labelFromWords } from "../../formats/labels/label.js";
import { compareRows, sortedOrder } from "../../formats/sort.js";

export const [SIZE, CONTENT] = [2, 3];
const KEY = [
  { at: 1, unsigned: true },
  { at: 0, unsigned: true },
];
const READ_BYTES = 2 ** 21;
/** For all files of a dealer, and for each. */
const BUFFER_WORDS = { all: 2 ** 22, each: 2 ** 16 };
const SAMPLE_STEP = 1000;

/** Entries in memory, and where each begins, in the order in which they are to be taken. */
export interface Stretch {
  readonly words: Int32Array;
  readonly starts: Int32Array;
}

/** A file of entries that all have one key, and that is too large for memory. */
export interface Crowd {
  readonly path: string;
  readonly key: bigint;
  readonly count: number;
}

export function pileOf(prefix: string, pile: number): string {
  return `${prefix}-${pile}`;
}

/** Adds entries to the ends of some files, its piles. A pile that gets none has no file. */
export class Dealer {
  /** Where the entry that was begun last has to be filled in. */
  words = new Int32Array(0);
  private readonly buffers: Int32Array<ArrayBuffer>[];
  private readonly filled: Int32Array;
  private readonly capacity: number;

  constructor(
    private readonly prefix: string,
    piles: number,
  ) {
    this.buffers = Array.from({ length: piles }, () => this.words);
    this.filled = new Int32Array(piles);
    this.capacity = Math.min(BUFFER_WORDS.each, Math.ceil(BUFFER_WORDS.all / piles));
  }

  /** Gives the place in `words` for so many words of content. */
  begin(pile: number, low: number, high: number, length: number): number {
    const size = CONTENT + length;
    if (this.filled[pile] + size > this.buffers[pile].length) {
      this.flushPile(pile);
      if (size > this.buffers[pile].length) this.buffers[pile] = new Int32Array(Math.max(size, this.capacity));
    }
    const words = (this.words = this.buffers[pile]);
    const at = this.filled[pile];
    words[at] = low;
    words[at + 1] = high;
    words[at + SIZE] = size;
    this.filled[pile] = at + size;
    return at + CONTENT;
  }

  /** An entry whose content is `length` words of `source`. */
  copy(pile: number, low: number, high: number, source: Int32Array, from: number, length: number): void {
    const to = this.begin(pile, low, high, length);
    copyWords(source, from, this.words, to, length);
  }

  flush(): void {
    this.buffers.forEach((_, pile) => this.flushPile(pile));
  }

  private flushPile(pile: number): void {
    if (this.filled[pile] === 0) return;
    const path = pileOf(this.prefix, pile);
    try {
      appendFileSync(path, viewAs(Uint8Array, this.buffers[pile].subarray(0, this.filled[pile])));
    } catch (cause) {
      throw fileFailure("write the temporary file", path, cause);
    }
    this.filled[pile] = 0;
  }
}

/** For a few words, this is faster than `set`, which needs a view. */
export function copyWords(source: Int32Array, from: number, target: Int32Array, to: number, length: number): void {
  for (let at = 0; at < length; at++) target[to + at] = source[from + at];
}

export function keyAt(words: Int32Array, start: number): bigint {
  return labelFromWords(words[start], words[start + 1]);
}

/** In the order of the file. A stretch is good until the next is asked for. */
export function* entriesIn(path: string, readBytes = READ_BYTES): Generator<Stretch> {
  const file = openSync(path, "r");
  try {
    const total = fstatSync(file).size;
    const starts = new Int32List();
    let words = new Int32Array(Math.min(total, readBytes) / 4);
    for (let done = 0; done < total;) {
      const length = Math.floor(readSync(file, words, 0, words.byteLength, done) / 4);
      let end = 0;
      for (starts.length = 0; end + SIZE < length && end + words[end + SIZE] <= length; end += words[end + SIZE])
        starts.push(end);
      if (end > 0) yield { words: words.subarray(0, end), starts: starts.toArray() };
      else if (length === words.length) words = new Int32Array(2 * length);
      else throw new Error(`${path} is cut short`);
      done += 4 * end;
    }
  } finally {
    closeSync(file);
  }
}

/**
 * In the order of their keys, and with one key in the order of the file, which is removed. All of a key come together.
 * A file of over `sortBytes` is first split at the middle of its keys.
 */
export function* sortedEntries(path: string, sortBytes: number): Generator<Stretch | Crowd> {
  if (!existsSync(path)) return;
  const { size } = statSync(path);
  if (size <= sortBytes) {
    for (const stretch of entriesIn(path, size)) yield sorted(stretch);
    return rmSync(path);
  }
  const crowd = split(path);
  rmSync(path);
  yield* sortedEntries(pileOf(path, 0), sortBytes);
  if (crowd.count > 1 && statSync(crowd.path).size > sortBytes) yield crowd;
  else yield* sortedEntries(crowd.path, Infinity);
  rmSync(crowd.path, { force: true });
  yield* sortedEntries(pileOf(path, 2), sortBytes);
}

function sorted({ words, starts }: Stretch): Stretch {
  const keys = new Int32Array(2 * starts.length);
  for (let at = 0; at < starts.length; at++) copyWords(words, starts[at], keys, 2 * at, 2);
  const order = viewAs(Int32Array, sortedOrder(keys, 2, KEY));
  for (let at = 0; at < order.length; at++) order[at] = starts[order[at]];
  return { words, starts: order };
}

/** Into three piles: below a middling key, with it, and above it. Gives the second. */
function split(path: string): Crowd {
  const sample: bigint[] = [];
  for (const { words, starts } of entriesIn(path))
    for (let at = starts.length >> 1; at < starts.length; at += SAMPLE_STEP) sample.push(keyAt(words, starts[at]));
  const key = BigUint64Array.from(sample).sort()[sample.length >> 1];
  const [pivot, dealer] = [viewAs(Int32Array, BigUint64Array.of(key)), new Dealer(path, 3)];
  let count = 0;
  for (const { words, starts } of entriesIn(path))
    for (const start of starts) {
      const side = compareRows(words, start, pivot, 0, KEY);
      if (side === 0) count++;
      dealer.copy(1 + side, words[start], words[start + 1], words, start + CONTENT, words[start + SIZE] - CONTENT);
    }
  dealer.flush();
  return { path: pileOf(path, 1), key, count };
}
