// Boxes cut out of the blocks that they touch.
import {
  blockContaining,
  blocksTouching,
  boxAt,
  originOfBlock,
  pointOf,
  pointsOf,
  samePoint,
  sizeOf,
  type Box,
  type Point,
} from "../formats/geometry.js";
import { BACKGROUND_ID, BlockBuilder } from "../formats/labels/block-builder.js";
import { gridOf, SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";
import { wordsOf } from "../formats/labels/label.js";
import { packSubBlock } from "./pack.js";

export interface PlacedBlock {
  readonly coord: Point;
  readonly block: LabelBlock;
}

const SUB_BLOCK_SIZE: Point = [8, 8, 8];
const indices = new Uint16Array(SUB_BLOCK_VOXELS);
const subBlockLabels = new Int32Array(2 * SUB_BLOCK_VOXELS);

/** Writes the block's voxels that lie in `box` to `words`, which holds that box as plain voxels and begins as zeros. */
export function paintBlock(block: LabelBlock, origin: Point, box: Box, words: Int32Array): void {
  const { grid, slotStarts, slots } = block;
  const palette = wordsOf(block.labels);
  const [width, height] = sizeOf(box);
  // The box, and its overlap with the block, in the block's coordinates.
  const [boxX, boxY, boxZ] = pointOf((axis) => box.min[axis] - origin[axis]);
  const from = pointOf((axis) => Math.max(box.min[axis] - origin[axis], 0));
  const to = pointOf((axis) => Math.min(box.max[axis] - origin[axis] + 1, 8 * grid[axis]));

  for (let cornerZ = from[2] & ~7; cornerZ < to[2]; cornerZ += 8)
    for (let cornerY = from[1] & ~7; cornerY < to[1]; cornerY += 8)
      for (let cornerX = from[0] & ~7; cornerX < to[0]; cornerX += 8) {
        const s = ((cornerZ >> 3) * grid[1] + (cornerY >> 3)) * grid[0] + (cornerX >> 3);
        let anyLabel = 0;
        for (let slot = slotStarts[s], at = 0; slot < slotStarts[s + 1]; slot++) {
          anyLabel |= subBlockLabels[at++] = palette[2 * slots[slot]];
          anyLabel |= subBlockLabels[at++] = palette[2 * slots[slot] + 1];
        }
        if (anyLabel === 0) continue;
        if (slotStarts[s + 1] - slotStarts[s] === 1) indices.fill(0);
        else unpackSubBlock(block, s, indices);

        const firstX = Math.max(cornerX, from[0]);
        const length = Math.min(cornerX + 8, to[0]) - firstX;
        for (let z = Math.max(cornerZ, from[2]), endZ = Math.min(cornerZ + 8, to[2]); z < endZ; z++)
          for (let y = Math.max(cornerY, from[1]), endY = Math.min(cornerY + 8, to[1]); y < endY; y++) {
            let at = 2 * (((z - boxZ) * height + y - boxY) * width + firstX - boxX);
            for (let i = ((z & 7) << 6) | ((y & 7) << 3) | (firstX & 7), end = i + length; i < end; i++) {
              const label = 2 * indices[i];
              words[at++] = subBlockLabels[label];
              words[at++] = subBlockLabels[label + 1];
            }
          }
      }
}

/** The box as one packed block, its size rounded up to whole sub-blocks. Where there is no block it is background. */
export function cutPacked(blocks: readonly PlacedBlock[], blockSize: Point, box: Box): LabelBlock {
  const grid = gridOf(sizeOf(box));
  const only = blocks.length === 1 ? blocks[0] : undefined;
  if (only && samePoint(originOfBlock(only.coord, blockSize), box.min) && samePoint(only.block.grid, grid))
    return only.block;

  const builder = new BlockBuilder(grid);
  const sources = new Map(
    blocks.map(({ coord, block }) => [coord.join(), { block, ids: builder.table.addAll(block.labels) }]),
  );
  const aligned = box.min.every((value) => value % 8 === 0);
  const voxels = new Int32Array(2 * SUB_BLOCK_VOXELS);
  for (const place of pointsOf(boxAt([0, 0, 0], grid))) {
    const corner = pointOf((axis) => box.min[axis] + 8 * place[axis]);
    if (aligned) {
      const coord = blockContaining(corner, blockSize);
      const source = sources.get(coord.join());
      const [x, y, z] = pointOf((axis) => (corner[axis] - coord[axis] * blockSize[axis]) >> 3);
      if (source) builder.addCopy(source.block, (z * source.block.grid[1] + y) * source.block.grid[0] + x, source.ids);
      else builder.addSolid(BACKGROUND_ID);
      continue;
    }
    const subBlock = boxAt(corner, SUB_BLOCK_SIZE);
    voxels.fill(0);
    for (const coord of pointsOf(blocksTouching(subBlock, blockSize))) {
      const source = sources.get(coord.join());
      if (source) paintBlock(source.block, originOfBlock(coord, blockSize), subBlock, voxels);
    }
    packSubBlock(builder, voxels);
  }
  return builder.finish();
}
