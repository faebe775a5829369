// Between plain uint64 voxels and packed blocks.
import { boxAt, originOfBlock, overlapOf, pointOf, sizeOf, type Box, type Point } from "../../formats/geometry.js";
import { gridOf, type LabelBlock } from "../../formats/labels/label-block.js";
import { inWorkspace } from "../../formats/simd.js";
import { copyVoxels, type VoxelArray } from "../../formats/voxel-array.js";
import { withPlainVoxels, type PlacedBlock } from "../cut.js";
import { packedBy } from "../pack.js";

const LABELS = { type: "uint64", channels: 1 } as const;

/** Writes the voxels of the blocks that lie in both `box` and the target. */
export function paintBlocks(blocks: readonly PlacedBlock[], blockSize: Point, box: Box, target: VoxelArray): void {
  const wanted = overlapOf(box, target.box);
  for (const placed of blocks) {
    const part = wanted && overlapOf(wanted, boxAt(originOfBlock(placed.coord, blockSize), blockSize));
    if (part)
      withPlainVoxels([placed], blockSize, part, (bytes) => copyVoxels({ ...LABELS, box: part, bytes }, target));
  }
}

/** A box as one block, its size rounded up to whole sub-blocks. What lies outside the voxels is background. */
export function packBox(voxels: VoxelArray, box: Box): LabelBlock {
  const grid = gridOf(sizeOf(box));
  const padded = boxAt(
    box.min,
    pointOf((axis) => 8 * grid[axis]),
  );
  const [rowBytes, planeBytes] = [64 * grid[0], 512 * grid[0] * grid[1]];
  return inWorkspace((space) => {
    const at = space.zeros(8 * planeBytes * grid[2]);
    copyVoxels(voxels, { ...LABELS, box: padded, bytes: space.bytesAt(at, 8 * planeBytes * grid[2]) });
    return packedBy(grid, () => {
      for (let sheet = 0; sheet < grid[2]; sheet++)
        space.kernels.pack(at + 8 * planeBytes * sheet, grid[0], grid[1], rowBytes, planeBytes);
    });
  });
}
