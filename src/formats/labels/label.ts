// A label is a uint64. One label is a bigint, and many are a BigUint64Array, which inner loops read as pairs of words.
import { InvalidInputError, quote } from "../../errors.js";
import { viewAs } from "../bytes.js";

export const MAX_LABEL = 2n ** 64n - 1n;

/** The same memory: the low word of label `i` is at `2 * i`, and its high word follows. */
export function wordsOf(labels: BigUint64Array): Int32Array {
  return viewAs(Int32Array, labels);
}

export function labelsOf(words: Int32Array): BigUint64Array {
  return viewAs(BigUint64Array, words);
}

const scratch = new BigUint64Array(1);
const scratchWords = wordsOf(scratch);

export function labelFromWords(low: number, high: number): bigint {
  scratchWords[0] = low;
  scratchWords[1] = high;
  return scratch[0];
}

/** Whether label number `a` of `words` is below label number `b`. */
export function isBelow(words: Int32Array, a: number, b: number): boolean {
  const word = words[2 * a + 1] === words[2 * b + 1] ? 0 : 1;
  return words[2 * a + word] >>> 0 < words[2 * b + word] >>> 0;
}

/** 0 if there are none. */
export function highestLabel(labels: BigUint64Array): bigint {
  const words = wordsOf(labels);
  let highest = 0;
  for (let i = 1; i < labels.length; i++) if (isBelow(words, highest, i)) highest = i;
  return labels.at(highest) ?? 0n;
}

/** Spreads labels evenly over a uint32. Stored mappings and indices are laid out by it, so it can never change. */
export function hashLabel(low: number, high: number): number {
  let hash = low ^ Math.imul(high, 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** Undoes `hashLabel`. */
export function lowWordOf(hash: number, high: number): number {
  let mixed = Math.imul(hash ^ (hash >>> 16), 0x7ed1b41d);
  mixed = Math.imul(mixed ^ (mixed >>> 13) ^ (mixed >>> 26), 0xa5cb9243);
  return mixed ^ (mixed >>> 16) ^ Math.imul(high, 0x9e3779b1);
}

export function hashOfLabel(label: bigint): number {
  scratch[0] = label;
  return hashLabel(scratchWords[0], scratchWords[1]);
}

export function parseUint64(text: string, what: string): bigint {
  if (/^\d{1,30}$/.test(text) && BigInt(text) <= MAX_LABEL) return BigInt(text);
  throw new InvalidInputError(`${what} must be a whole number from 0 to 2^64 - 1, not ${quote(text)}`);
}

export function refuseBackground(label: bigint): bigint {
  if (label === 0n) throw new InvalidInputError("label 0 is the background, and cannot be a body or a supervoxel");
  return label;
}

/** Copies label `i` of `from` to position `places[i]` of `to`. */
export function scatterLabels(from: BigUint64Array, places: Uint32Array, to: BigUint64Array): void {
  const [source, target] = [wordsOf(from), wordsOf(to)];
  for (let i = 0; i < places.length; i++) {
    target[2 * places[i]] = source[2 * i];
    target[2 * places[i] + 1] = source[2 * i + 1];
  }
}
