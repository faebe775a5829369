import { volumeOf } from "../formats/geometry.js";
import { SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";
import { LabelTable } from "../formats/labels/label-table.js";

const [left, right] = [new Uint16Array(SUB_BLOCK_VOXELS), new Uint16Array(SUB_BLOCK_VOXELS)];

/** How many voxels have different labels in two blocks of one size, however each is packed. */
export function countDiffering(a: LabelBlock, b: LabelBlock): number {
  const table = new LabelTable();
  const [idsA, idsB] = [table.addAll(a.labels), table.addAll(b.labels)];
  let differing = 0;
  for (let s = 0; s < volumeOf(a.grid); s++) {
    const [startA, startB] = [a.slotStarts[s], b.slotStarts[s]];
    if (a.slotStarts[s + 1] === startA + 1 && b.slotStarts[s + 1] === startB + 1) {
      if (idsA[a.slots[startA]] !== idsB[b.slots[startB]]) differing += SUB_BLOCK_VOXELS;
      continue;
    }
    unpackSubBlock(a, s, left);
    unpackSubBlock(b, s, right);
    for (let i = 0; i < SUB_BLOCK_VOXELS; i++)
      if (idsA[a.slots[startA + left[i]]] !== idsB[b.slots[startB + right[i]]]) differing++;
  }
  return differing;
}
