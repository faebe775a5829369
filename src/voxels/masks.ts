// Between blocks, masks and runs.
import { Int32List } from "../formats/bytes.js";
import { volumeOf, type Box, type Point } from "../formats/geometry.js";
import { maskRowAt, SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";
import { addRun, RUN, type Runs } from "../formats/labels/runs.js";
import { select, type AnyBlock } from "../formats/labels/zipped-block.js";
import { inWorkspace } from "../formats/simd.js";

/** The voxels of the labels for which `wanted`, by palette position, is 1. `to` is a mask to reuse. */
export function maskOfLabels(block: AnyBlock, wanted: Uint8Array, to?: BlockMask): BlockMask {
  return inWorkspace((space) => {
    const length = volumeOf(block.grid) * SUB_BLOCK_MASK_BYTES;
    const maskAt = space.zeros(length);
    select(space, block);
    space.kernels.mask(space.put(wanted), maskAt);
    const mask = to ?? new Uint8Array(length);
    mask.set(space.bytesAt(maskAt, length));
    return mask;
  });
}

/** The runs are in the block's own coordinates, and lie within it. */
export function maskOfRuns(runs: Runs, grid: Point): BlockMask {
  const mask = new Uint8Array(volumeOf(grid) * SUB_BLOCK_MASK_BYTES);
  for (let at = 0; at < runs.length; at += RUN) {
    const row = maskRowAt(grid, runs[at + 1], runs[at + 2]);
    for (let x = runs[at], end = x + runs[at + 3]; x < end; x = (x | 7) + 1)
      mask[row + (x >> 3) * SUB_BLOCK_MASK_BYTES] |= ~(-1 << Math.min(end - x, 8)) << (x & 7);
  }
  return mask;
}

/** The boxes lie within the block that begins at `origin`. */
export function maskOfBoxes(boxes: readonly Box[], origin: Point, grid: Point): BlockMask {
  const runs = new Int32List();
  for (const { min, max } of boxes)
    for (let z = min[2]; z <= max[2]; z++)
      for (let y = min[1]; y <= max[1]; y++)
        addRun(runs, min[0] - origin[0], y - origin[1], z - origin[2], max[0] - min[0] + 1);
  return maskOfRuns(runs.toArray(), grid);
}

/** Clears the voxels outside `bounds`. */
export function clipMask(mask: BlockMask, grid: Point, origin: Point, bounds: Box): void {
  const inside = (axis: number, offset: number): boolean =>
    origin[axis] + offset >= bounds.min[axis] && origin[axis] + offset <= bounds.max[axis];
  if (grid.every((subBlocks, axis) => inside(axis, 0) && inside(axis, 8 * subBlocks - 1))) return;
  const keptInRow = new Uint8Array(grid[0]);
  for (let x = 0; x < 8 * grid[0]; x++) if (inside(0, x)) keptInRow[x >> 3] |= 1 << (x & 7);
  for (let z = 0; z < 8 * grid[2]; z++)
    for (let y = 0; y < 8 * grid[1]; y++) {
      const kept = inside(1, y) && inside(2, z);
      for (let i = 0, at = maskRowAt(grid, y, z); i < grid[0]; i++, at += SUB_BLOCK_MASK_BYTES)
        mask[at] &= kept ? keptInRow[i] : 0;
    }
}

/** The runs of masks, each with the origin of its block. Those that cross from a block into the next along x are joined. */
export function runsOfMasks(masks: Iterable<[BlockMask, Point]>, grid: Point): Runs {
  return inWorkspace((space) => {
    const [latest, runs] = [space.zeros(4 * 64 * grid[1] * grid[2]), space.reserve(0)];
    let end = runs;
    space.kernels.beginRuns(runs, latest);
    for (const [mask, origin] of masks) {
      // The runs are the last thing in the workspace, and grow by what this block can add: one for every other voxel.
      space.top = end + 4 * RUN * 4 * mask.length;
      end = space.kernels.addRuns(space.put(mask), ...grid, ...origin);
      space.top = end;
    }
    return new Int32Array(space.copyOf(runs, end - runs));
  });
}
