// To Neuroglancer's compressed segmentation. See docs/formats/compressed-segmentation.md.
import { bitsFor, gridX, gridY, gridZ, INDICES, labelCountOf, slotsOf, unpack } from "./block";

/** A cell's indices have a power of two of bits. */
function encodedBits(labelCount: i32): i32 {
  return labelCount === 1 ? 0 : 1 << bitsFor(bitsFor(labelCount));
}

/** The words of the tables of the cells that have several labels. */
export function tableWords(): i32 {
  let words = 0;
  for (let s = 0; s < gridX * gridY * gridZ; s++) if (labelCountOf(s) > 1) words += 2 * labelCountOf(s);
  return words;
}

export function valueWords(): i32 {
  let words = 0;
  for (let s = 0; s < gridX * gridY * gridZ; s++) words += 16 * encodedBits(labelCountOf(s));
  return words;
}

/** Writes the headers, tables and values of a channel that already holds the palette. Offsets count words from its start. */
export function transcode(channel: usize, palette: i32, tables: i32, values: i32): void {
  for (let s = 0; s < gridX * gridY * gridZ; s++) {
    const labelCount = labelCountOf(s);
    const slots = slotsOf(s);
    const bits = encodedBits(labelCount);
    const solid = palette + 2 * load<i32>(slots);
    store<i32>(channel + 8 * s, bits === 0 ? solid : tables | (bits << 24));
    store<i32>(channel + 8 * s, bits === 0 ? solid : values, 4);
    if (bits === 0) continue;
    for (let index = 0; index < labelCount; index++, tables += 2)
      store<u64>(channel + 4 * tables, load<u64>(channel + 4 * palette + 8 * load<i32>(slots + 4 * index)));
    unpack(s, 0, 64);
    narrowIndices(bits);
    memory.copy(channel + 4 * values, INDICES, 64 * bits);
    values += 16 * bits;
  }
}

/** Halves the width of `INDICES` until it is `bits`, with the first voxel in the lowest bits. */
function narrowIndices(bits: i32): void {
  const lowBytes = i16x8.splat(255);
  // Each pass joins the two bytes of a u16. At first the upper one is 0.
  for (let bytes = 1024, lowBits = 0; bytes > 64 * bits; bytes >>= 1, lowBits = lowBits === 0 ? bits : 2 * lowBits)
    for (let at = 0; at < bytes; at += 32) {
      const first = v128.load(at, INDICES);
      const second = v128.load(at + 16, INDICES);
      const left = v128.and(v128.or(first, i16x8.shr_u(first, 8 - lowBits)), lowBytes);
      const right = v128.and(v128.or(second, i16x8.shr_u(second, 8 - lowBits)), lowBytes);
      v128.store(at >> 1, i8x16.narrow_i16x8_u(left, right), INDICES);
    }
}
