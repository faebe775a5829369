import { Int32List } from "../bytes.js";
import { hashLabel, labelsOf, wordsOf } from "./label.js";

/** Numbers distinct labels 0, 1, 2 ... in the order in which they are added. */
export class LabelTable {
  private readonly list = new Int32List(16);
  /** Open addressing: a label's number plus one, or 0 where the bucket is free. */
  private buckets = new Int32Array(16);

  static of(labels: BigUint64Array): LabelTable {
    const table = new LabelTable();
    table.addAll(labels);
    return table;
  }

  get size(): number {
    return this.list.length / 2;
  }

  /** Valid until the next label is added. */
  get words(): Int32Array {
    return this.list.values;
  }

  labels(): BigUint64Array {
    return labelsOf(this.list.toArray());
  }

  /** -1 if the label is absent. */
  indexOf(low: number, high: number): number {
    return this.buckets[this.bucketOf(low, high)] - 1;
  }

  add(low: number, high: number): number {
    const bucket = this.bucketOf(low, high);
    if (this.buckets[bucket] !== 0) return this.buckets[bucket] - 1;
    this.list.push(low);
    this.list.push(high);
    this.buckets[bucket] = this.size;
    if (2 * this.size > this.buckets.length) this.grow();
    return this.size - 1;
  }

  /** Gives the number of each label. */
  addAll(labels: BigUint64Array): Int32Array {
    return eachLabel(labels, (low, high) => this.add(low, high));
  }

  indicesOf(labels: BigUint64Array): Int32Array {
    return eachLabel(labels, (low, high) => this.indexOf(low, high));
  }

  /** 1 for each label that is in the table. */
  marksOf(labels: BigUint64Array): Uint8Array {
    const [words, marks] = [wordsOf(labels), new Uint8Array(labels.length)];
    for (let i = 0; i < marks.length; i++) marks[i] = this.indexOf(words[2 * i], words[2 * i + 1]) < 0 ? 0 : 1;
    return marks;
  }

  private bucketOf(low: number, high: number): number {
    const { buckets, words } = this;
    const mask = buckets.length - 1;
    // The labels in one index page share the low bits of their plain hash, so the words are swapped for another one.
    for (let bucket = hashLabel(high, low) & mask; ; bucket = (bucket + 1) & mask) {
      const entry = buckets[bucket];
      if (entry === 0 || (words[2 * entry - 2] === low && words[2 * entry - 1] === high)) return bucket;
    }
  }

  private grow(): void {
    this.buckets = new Int32Array(4 * this.buckets.length);
    for (let i = 0; i < this.size; i++) this.buckets[this.bucketOf(this.words[2 * i], this.words[2 * i + 1])] = i + 1;
  }
}

function eachLabel(labels: BigUint64Array, numberOf: (low: number, high: number) => number): Int32Array {
  const words = wordsOf(labels);
  const numbers = new Int32Array(labels.length);
  for (let i = 0; i < numbers.length; i++) numbers[i] = numberOf(words[2 * i], words[2 * i + 1]);
  return numbers;
}

/** Each label once, in the order of first appearance. */
export function distinctLabels(labels: BigUint64Array): BigUint64Array {
  return LabelTable.of(labels).labels();
}
