import { InvalidInputError } from "../errors.js";
import { SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";
import { SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";
import { LabelTable } from "../formats/labels/label-table.js";
import { select } from "../formats/labels/zipped-block.js";
import { inWorkspace } from "../formats/simd.js";

const indices = new Uint16Array(SUB_BLOCK_VOXELS);

/**
 * Voxels by palette position. A label that stands there twice has all its voxels at the first place.
 * Refuses a block in which a voxel points past its sub-block's labels.
 */
export function countVoxels(block: LabelBlock): Uint32Array {
  return inWorkspace((space) => {
    const countsAt = space.zeros(4 * block.labels.length);
    select(space, block);
    refuseStray(block, space.kernels.count(countsAt));
    return gatherRepeats(block.labels, new Uint32Array(space.copyOf(countsAt, 4 * block.labels.length)));
  });
}

/** The check of `countVoxels` alone. */
export function checkVoxels(block: LabelBlock): void {
  inWorkspace((space) => {
    select(space, block);
    refuseStray(block, space.kernels.findStray());
  });
}

function refuseStray({ slotStarts }: LabelBlock, s: number): void {
  if (s < 0) return;
  const labelCount = slotStarts[s + 1] - slotStarts[s];
  throw new InvalidInputError(`a voxel of sub-block ${s} points past that sub-block's ${labelCount} labels`);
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
