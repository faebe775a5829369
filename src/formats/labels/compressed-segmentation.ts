// Neuroglancer's compressed segmentation, with cells of 8x8x8. See docs/formats/compressed-segmentation.md.
import { InvalidInputError } from "../../errors.js";
import { volumeOf } from "../geometry.js";
import { bitsFor, SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "./label-block.js";
import { wordsOf } from "./label.js";

/** A cell's header has 24 bits for the offset of its table. */
const MAX_TABLE_OFFSET = 2 ** 24;
/** The width here, by the width in a label block. */
const ENCODED_BITS = [0, 1, 2, 4, 4, 8, 8, 8, 8, 16];

/** By width, each byte with the order of its fields reversed: DVID fills a byte from the top, Neuroglancer from the bottom. */
const REVERSED = new Map([1, 2, 4, 8].map((bits) => [bits, Uint8Array.from({ length: 256 }, reverseFields(bits))]));

function reverseFields(bits: number): (_: unknown, byte: number) => number {
  return (_, byte) => {
    let reversed = 0;
    for (let shift = 0; shift < 8; shift += bits) reversed = (reversed << bits) | ((byte >> shift) & ((1 << bits) - 1));
    return reversed;
  };
}

const indices = new Uint16Array(SUB_BLOCK_VOXELS);

/** Each sub-block becomes one cell. */
export function encodeCompressedSegmentation(block: LabelBlock): Uint8Array {
  const { slotStarts, slots } = block;
  const cells = volumeOf(block.grid);
  const palette = wordsOf(block.labels);

  // The headers come first, then the palette, into which solid cells point, then the other tables, then the values.
  const paletteAt = 2 * cells;
  let tableAt = paletteAt + palette.length;
  let valuesAt = tableAt;
  let valueWords = 0;
  for (let s = 0; s < cells; s++) {
    const count = slotStarts[s + 1] - slotStarts[s];
    if (count > 1) valuesAt += 2 * count;
    valueWords += 16 * ENCODED_BITS[bitsFor(count)];
  }
  if (valuesAt > MAX_TABLE_OFFSET)
    throw new InvalidInputError("this volume has too many labels for compressed segmentation; ask for a smaller one");

  const file = new Int32Array(1 + valuesAt + valueWords);
  file[0] = 1; // where the only channel begins
  const words = file.subarray(1);
  const bytes = new Uint8Array(file.buffer, 4);
  words.set(palette, paletteAt);
  for (let s = 0; s < cells; s++) {
    const bits = bitsFor(slotStarts[s + 1] - slotStarts[s]);
    if (bits === 0) {
      words[2 * s] = words[2 * s + 1] = paletteAt + 2 * slots[slotStarts[s]];
      continue;
    }
    words[2 * s] = tableAt | (ENCODED_BITS[bits] << 24);
    words[2 * s + 1] = valuesAt;
    for (let slot = slotStarts[s]; slot < slotStarts[s + 1]; slot++) {
      words[tableAt++] = palette[2 * slots[slot]];
      words[tableAt++] = palette[2 * slots[slot] + 1];
    }
    const reversed = REVERSED.get(bits);
    if (reversed) {
      for (let from = block.packedStarts[s], to = 4 * valuesAt; from < block.packedStarts[s + 1];)
        bytes[to++] = reversed[block.packed[from++]];
    } else {
      unpackSubBlock(block, s, indices);
      for (let i = 0, bit = 0; i < SUB_BLOCK_VOXELS; i++, bit += ENCODED_BITS[bits])
        words[valuesAt + (bit >> 5)] |= indices[i] << (bit & 31);
    }
    valuesAt += 16 * ENCODED_BITS[bits];
  }
  return new Uint8Array(file.buffer);
}
