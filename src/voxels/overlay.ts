import { volumeOf } from "../formats/geometry.js";
import { BACKGROUND_ID, BlockBuilder } from "../formats/labels/block-builder.js";
import { SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";
import { SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";

const indices = new Uint16Array(SUB_BLOCK_VOXELS);
const ids = new Int32Array(SUB_BLOCK_VOXELS);

/** The voxels of `top` within the mask, and elsewhere those of `base`, or the background. */
export function overlayBlock(base: LabelBlock | undefined, top: LabelBlock, mask: BlockMask): LabelBlock {
  const builder = new BlockBuilder(top.grid);
  const layers = [base, top].map((block) => block && { block, ids: builder.table.addAll(block.labels) });
  for (let s = 0; s < volumeOf(top.grid); s++) {
    const rows = mask.subarray(s * SUB_BLOCK_MASK_BYTES, (s + 1) * SUB_BLOCK_MASK_BYTES);
    if ((rows[0] === 0 || rows[0] === 255) && rows.every((row) => row === rows[0])) {
      const only = layers[rows[0] & 1];
      if (only) builder.addCopy(only.block, s, only.ids);
      else builder.addSolid(BACKGROUND_ID);
      continue;
    }
    ids.fill(BACKGROUND_ID);
    layers.forEach((layer, bit) => {
      if (!layer) return;
      const { slotStarts, slots } = layer.block;
      if (slotStarts[s + 1] - slotStarts[s] === 1) indices.fill(0);
      else unpackSubBlock(layer.block, s, indices);
      for (let i = 0; i < SUB_BLOCK_VOXELS; i++)
        if (((rows[i >> 3] >> (i & 7)) & 1) === bit) ids[i] = layer.ids[slots[slotStarts[s] + indices[i]]];
    });
    builder.addVoxels(ids);
  }
  return builder.finish();
}
