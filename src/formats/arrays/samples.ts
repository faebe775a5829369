// How files store samples, and how those become the samples of a VoxelArray.
import { InvalidInputError, quote } from "../../errors.js";
import { viewAs } from "../bytes.js";
import { SAMPLE_ARRAYS, sampleBytesOf, swapBytes, wordsIn, type SampleType } from "../voxel-array.js";

export interface SampleCoding {
  /** Once decoded. */
  readonly type: SampleType;
  readonly bigEndian: boolean;
  /** Stored as float16, which is read as float32. */
  readonly isHalf: boolean;
}

/** From a name such as `uint16`, `float16` or `bool`. */
export function codingOf(name: string, bigEndian: boolean): SampleCoding {
  const type = name === "bool" ? "uint8" : name === "float16" ? "float32" : name;
  if (!Object.hasOwn(SAMPLE_ARRAYS, type))
    throw new InvalidInputError(`its type is ${quote(name)}, and voxels are integers, floats or booleans`);
  return { type: type as SampleType, bigEndian, isHalf: name === "float16" };
}

/** From NumPy's name of a type, such as `<u2`. */
export function parseNumpyType(text: string): SampleCoding {
  const [, order, kind, bytes] = /^([<>|=]?)([uifb])([1248])$/.exec(text) ?? [];
  const name = text.endsWith("b1") ? "bool" : { u: "uint", i: "int", f: "float" }[kind]?.concat(String(8 * +bytes));
  return codingOf(name ?? text, order === ">");
}

export function storedBytesOf({ type, isHalf }: SampleCoding): number {
  return isHalf ? 2 : sampleBytesOf(type);
}

/** It may change `stored`, and give the same memory. */
export function decodeSamples({ type, bigEndian, isHalf }: SampleCoding, stored: Uint8Array): Uint8Array {
  if (bigEndian) swapBytes(isHalf ? "uint16" : type, stored);
  if (!isHalf) return stored;
  const halves = viewAs(Uint16Array, stored);
  const floats = new Float32Array(halves.length);
  for (let at = 0; at < halves.length; at++) floats[at] = valueOfHalf(halves[at]);
  return new Uint8Array(floats.buffer);
}

function valueOfHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
}

/**
 * In each row of `rowLength` little-endian integers, adds to each the one `step` before it.
 * It may change `bytes`, and give the same memory.
 */
export function sumDifferences(type: SampleType, bytes: Uint8Array, rowLength: number, step: number): Uint8Array {
  const words = wordsIn(type, bytes);
  if (sampleBytesOf(type) < 8)
    for (let row = 0; row < words.length; row += rowLength)
      for (let at = row + step; at < row + rowLength; at++) words[at] += words[at - step];
  else
    for (let row = 0; row < words.length; row += 2 * rowLength)
      for (let at = row + 2 * step; at < row + 2 * rowLength; at += 2) {
        const low = words[at] + words[at - 2 * step];
        words[at] = low;
        words[at + 1] += words[at + 1 - 2 * step] + (low >= 2 ** 32 ? 1 : 0);
      }
  return viewAs(Uint8Array, words);
}
