import { pointOf, type Point } from "../formats/geometry.js";
import { BACKGROUND_ID, BlockBuilder } from "../formats/labels/block-builder.js";
import { SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";
import { isBelow } from "../formats/labels/label.js";

const indices = new Uint16Array(SUB_BLOCK_VOXELS);
const halved = new Int32Array(SUB_BLOCK_VOXELS);
const cell = new Int32Array(8);
/** From the first voxel of a 2x2x2 cell to each of its voxels. */
const CELL_STEPS = Uint8Array.of(0, 1, 8, 9, 64, 65, 72, 73);

/**
 * The block at half the resolution, and so half the size: one octant of its parent.
 * Each 2x2x2 cell takes its commonest label other than 0, and a tie goes to the smallest.
 */
export function halveBlock(block: LabelBlock): LabelBlock {
  const [gx, gy, gz] = block.grid;
  const builder = new BlockBuilder([gx / 2, gy / 2, gz / 2]);
  const idAtPosition = builder.table.addAll(block.labels);
  const ids = new Int32Array(block.slots.length);
  for (let slot = 0; slot < ids.length; slot++) ids[slot] = idAtPosition[block.slots[slot]];

  for (let z = 0; z < gz; z += 2)
    for (let y = 0; y < gy; y += 2)
      for (let x = 0; x < gx; x += 2) {
        for (let octant = 0; octant < 8; octant++) {
          const [dx, dy, dz] = [octant & 1, (octant >> 1) & 1, octant >> 2];
          const s = ((z + dz) * gy + y + dy) * gx + x + dx;
          halveSubBlock(block, s, ids, builder.table.words, 4 * (dx + 8 * dy + 64 * dz));
        }
        builder.addVoxels(halved);
      }
  return builder.finish();
}

/** Fills the 4x4x4 corner of `halved` that begins at `corner`. */
function halveSubBlock(block: LabelBlock, s: number, ids: Int32Array, labels: Int32Array, corner: number): void {
  const first = block.slotStarts[s];
  if (block.slotStarts[s + 1] === first + 1) {
    for (let row = 0; row < 16; row++) {
      const to = corner + 64 * (row >> 2) + 8 * (row & 3);
      halved[to] = halved[to + 1] = halved[to + 2] = halved[to + 3] = ids[first];
    }
    return;
  }
  unpackSubBlock(block, s, indices);
  for (let i = 0; i < 64; i++) {
    const offset = 64 * (i >> 4) + 8 * ((i >> 2) & 3) + (i & 3);
    const from = 2 * offset;
    const index = indices[from];
    const differing =
      (index ^ indices[from + 1]) |
      (index ^ indices[from + 8]) |
      (index ^ indices[from + 9]) |
      (index ^ indices[from + 64]) |
      (index ^ indices[from + 65]) |
      (index ^ indices[from + 72]) |
      (index ^ indices[from + 73]);
    if (differing === 0) halved[corner + offset] = ids[first + index];
    else {
      for (let voxel = 0; voxel < 8; voxel++) cell[voxel] = ids[first + indices[from + CELL_STEPS[voxel]]];
      halved[corner + offset] = commonestInCell(labels);
    }
  }
}

function commonestInCell(labels: Int32Array): number {
  let best = BACKGROUND_ID;
  let bestVotes = 0;
  // The loop ends once too few voxels are left to draw level.
  for (let i = 0; i < 8 && 8 - i >= bestVotes; i++) {
    const id = cell[i];
    if (id === BACKGROUND_ID || id === best) continue;
    let votes = 1;
    for (let j = i + 1; j < 8; j++) votes += cell[j] === id ? 1 : 0;
    if (votes > bestVotes || (votes === bestVotes && isBelow(labels, id, best))) {
      best = id;
      bestVotes = votes;
    }
  }
  return best;
}

/** A block with some octants replaced by halved blocks. The others come from `base`, or are background without it. */
export function spliceOctants(
  grid: Point,
  base: LabelBlock | undefined,
  octants: readonly (LabelBlock | undefined)[],
): LabelBlock {
  const builder = new BlockBuilder(grid);
  const [hx, hy, hz] = pointOf((axis) => grid[axis] / 2);
  const withIds = (block?: LabelBlock): { block: LabelBlock; ids: Int32Array } | undefined =>
    block && { block, ids: builder.table.addAll(block.labels) };
  const [kept, patches] = [withIds(base), octants.map(withIds)];
  for (let z = 0, s = 0; z < grid[2]; z++)
    for (let y = 0; y < grid[1]; y++)
      for (let x = 0; x < grid[0]; x++, s++) {
        const patch = patches[(x < hx ? 0 : 1) | (y < hy ? 0 : 2) | (z < hz ? 0 : 4)];
        if (patch) builder.addCopy(patch.block, ((z % hz) * hy + (y % hy)) * hx + (x % hx), patch.ids);
        else if (kept) builder.addCopy(kept.block, s, kept.ids);
        else builder.addSolid(BACKGROUND_ID);
      }
  return builder.finish();
}
