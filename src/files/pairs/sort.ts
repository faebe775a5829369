// Sorts more pairs of uint64 than memory holds: runs are sorted and put in a file, and then merged.
import { rm } from "node:fs/promises";
import { wordsOf } from "../../formats/labels/label.js";
import { sortRows } from "../../formats/sort.js";
import { appendWords, PAIR_WORDS, readWords } from "./words.js";

const BY_KEY = [
  { at: 1, unsigned: true },
  { at: 0, unsigned: true },
];
const RUN_WORDS = PAIR_WORDS * 2 ** 20;
const READ_WORDS = PAIR_WORDS * 2 ** 12;
const BATCH_WORDS = PAIR_WORDS * 2 ** 16;

export interface SortedPairs {
  readonly count: number;
  /** In the order of their keys, once. Each batch lies in the memory of the one before. */
  readonly batches: AsyncIterable<Int32Array>;
}

/** `path` is for a temporary file. */
export async function sortPairs(pairs: AsyncIterable<BigUint64Array>, path: string): Promise<SortedPairs> {
  const run = new Int32Array(RUN_WORDS);
  let [total, filled] = [0, 0];
  const spill = async (): Promise<void> => {
    await appendWords(path, sortRows(run.subarray(0, filled), PAIR_WORDS, BY_KEY));
    [total, filled] = [total + filled, 0];
  };
  for await (const batch of pairs)
    for (let words = wordsOf(batch); words.length > 0;) {
      const part = words.subarray(0, RUN_WORDS - filled);
      run.set(part, filled);
      words = words.subarray(part.length);
      if ((filled += part.length) === RUN_WORDS) await spill();
    }
  await spill();
  return { count: total / PAIR_WORDS, batches: merged(path, total) };
}

class Run {
  words: Int32Array = new Int32Array(READ_WORDS);
  at = READ_WORDS - PAIR_WORDS;

  constructor(
    private readonly path: string,
    private next: number,
    private readonly end: number,
  ) {
    this.advance();
  }

  /** False at the end. */
  advance(): boolean {
    if ((this.at += PAIR_WORDS) < this.words.length) return true;
    this.words = readWords(this.path, this.next, this.words.subarray(0, this.end - this.next));
    this.next += this.words.length;
    this.at = 0;
    return this.words.length > 0;
  }

  isBefore({ words, at }: Run): boolean {
    const word = this.words[this.at + 1] === words[at + 1] ? 0 : 1;
    return this.words[this.at + word] >>> 0 < words[at + word] >>> 0;
  }
}

async function* merged(path: string, total: number): AsyncGenerator<Int32Array> {
  const heap: Run[] = [];
  for (let start = 0; start < total; start += RUN_WORDS)
    heap.push(new Run(path, start, Math.min(start + RUN_WORDS, total)));
  for (let at = heap.length >> 1; at-- > 0;) siftDown(heap, at);
  const batch = new Int32Array(BATCH_WORDS);
  while (heap.length > 0) yield batch.subarray(0, fill(batch, heap));
  await rm(path);
}

function fill(batch: Int32Array, heap: Run[]): number {
  let filled = 0;
  while (filled < batch.length && heap.length > 0) {
    const run = heap[0];
    for (let word = 0; word < PAIR_WORDS; word++) batch[filled++] = run.words[run.at + word];
    if (!run.advance()) {
      heap[0] = heap[heap.length - 1];
      heap.pop();
    }
    siftDown(heap, 0);
  }
  return filled;
}

function siftDown(heap: Run[], at: number): void {
  for (let child = 2 * at + 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1].isBefore(heap[child])) child++;
    const run = heap[at];
    if (!heap[child].isBefore(run)) return;
    heap[at] = heap[child];
    heap[child] = run;
  }
}
