import type { Point } from "../formats/geometry.js";
import { BACKGROUND_ID, BlockBuilder } from "../formats/labels/block-builder.js";
import { gridOf, SUB_BLOCK_VOXELS, type LabelBlock } from "../formats/labels/label-block.js";

const ids = new Int32Array(SUB_BLOCK_VOXELS);

/** Packs the block that begins at `firstX` in a volume of plain voxels that is one block high and deep. */
export function packBlock(words: Int32Array, width: number, firstX: number, size: Point): LabelBlock {
  const builder = new BlockBuilder(gridOf(size));
  const planeStep = width * size[1];
  for (let z = 0; z < size[2]; z += 8)
    for (let y = 0; y < size[1]; y += 8)
      for (let x = 0; x < size[0]; x += 8)
        packSubBlock(builder, words, z * planeStep + y * width + firstX + x, width, planeStep);
  return builder.finish();
}

/** Adds the 8x8x8 voxels that begin at voxel `corner` of `words`. The steps are in voxels. */
export function packSubBlock(
  builder: BlockBuilder,
  words: Int32Array,
  corner: number,
  rowStep: number,
  planeStep: number,
): void {
  // Neighbours mostly agree, so the table is asked only where the label changes.
  let low = 0;
  let high = 0;
  let id = BACKGROUND_ID;
  let solid = true;
  for (let row = 0, i = 0; row < 64; row++)
    for (let at = 2 * (corner + (row >> 3) * planeStep + (row & 7) * rowStep), end = at + 16; at < end; at += 2) {
      if (words[at] !== low || words[at + 1] !== high) {
        id = builder.table.add((low = words[at]), (high = words[at + 1]));
        solid &&= i === 0;
      }
      ids[i++] = id;
    }
  if (solid) builder.addSolid(id);
  else builder.addVoxels(ids);
}
