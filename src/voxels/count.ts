import { InvalidInputError } from "../errors.js";
import { volumeOf } from "../formats/geometry.js";
import { SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";
import { SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";
import { LabelTable } from "../formats/labels/label-table.js";

const ONES_IN_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll("0", "").length);
const indices = new Uint16Array(SUB_BLOCK_VOXELS);
const histogram = new Uint16Array(SUB_BLOCK_VOXELS);

/**
 * Voxels by palette position. A label that stands there twice has all its voxels at the first place.
 * Refuses a block in which a voxel points past its sub-block's labels.
 */
export function countVoxels(block: LabelBlock): Uint32Array {
  const { slotStarts, slots, packed, packedStarts } = block;
  const counts = new Uint32Array(block.labels.length);
  for (let s = 0, subBlocks = volumeOf(block.grid); s < subBlocks; s++) {
    const first = slotStarts[s];
    const labelCount = slotStarts[s + 1] - first;
    if (labelCount === 1) counts[slots[first]] += SUB_BLOCK_VOXELS;
    else if (labelCount === 2) {
      let ones = 0;
      for (let at = packedStarts[s], end = at + 64; at < end; at++) ones += ONES_IN_BYTE[packed[at]];
      counts[slots[first]] += SUB_BLOCK_VOXELS - ones;
      counts[slots[first + 1]] += ones;
    } else {
      if (labelCount <= 4) tallyTwoBitIndices(packed, packedStarts[s]);
      else tallyIndices(block, s, labelCount);
      let counted = 0;
      for (let index = 0; index < labelCount; index++) {
        counts[slots[first + index]] += histogram[index];
        counted += histogram[index];
      }
      if (counted < SUB_BLOCK_VOXELS)
        throw new InvalidInputError(`a voxel of sub-block ${s} points past that sub-block's ${labelCount} labels`);
    }
  }
  return gatherRepeats(block.labels, counts);
}

function tallyTwoBitIndices(packed: Uint8Array, start: number): void {
  let lowOnes = 0;
  let highOnes = 0;
  let threes = 0;
  for (let at = start; at < start + 128; at++) {
    const low = packed[at] & 0x55;
    const high = (packed[at] >> 1) & 0x55;
    lowOnes += ONES_IN_BYTE[low];
    highOnes += ONES_IN_BYTE[high];
    threes += ONES_IN_BYTE[low & high];
  }
  histogram[0] = SUB_BLOCK_VOXELS - lowOnes - highOnes + threes;
  histogram[1] = lowOnes - threes;
  histogram[2] = highOnes - threes;
  histogram[3] = threes;
}

function tallyIndices(block: LabelBlock, s: number, labelCount: number): void {
  unpackSubBlock(block, s, indices);
  histogram.fill(0, 0, labelCount);
  for (let i = 0; i < SUB_BLOCK_VOXELS; i++) histogram[indices[i]]++;
}

/** As `countVoxels`, for the voxels in a mask. */
export function countMaskedVoxels(block: LabelBlock, mask: BlockMask): Uint32Array {
  const counts = new Uint32Array(block.labels.length);
  for (let s = 0, at = 0; at < mask.length; s++, at += SUB_BLOCK_MASK_BYTES) {
    if (mask.subarray(at, at + SUB_BLOCK_MASK_BYTES).every((row) => row === 0)) continue;
    unpackSubBlock(block, s, indices);
    for (let i = 0; i < SUB_BLOCK_VOXELS; i++)
      counts[block.slots[block.slotStarts[s] + indices[i]]] += (mask[at + (i >> 3)] >> (i & 7)) & 1;
  }
  return gatherRepeats(block.labels, counts);
}

function gatherRepeats(labels: BigUint64Array, counts: Uint32Array): Uint32Array {
  const firstPlaces: number[] = [];
  new LabelTable().addAll(labels).forEach((number, place) => {
    if (number === firstPlaces.length) firstPlaces.push(place);
    else {
      counts[firstPlaces[number]] += counts[place];
      counts[place] = 0;
    }
  });
  return counts;
}
