// Exact Euclidean distances within a block, by the separable transform of Felzenszwalb and Huttenlocher.
import { pointOf, volumeOf, type Point } from "../formats/geometry.js";
import { maskRowAt, SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";

/** Above any squared distance in a block, and small enough to add to exactly. */
const FAR = 2 ** 28;

/** For each of `others`, the least distance in voxels from one of its voxels to one of `mask`. Infinity if either is empty. */
export function leastDistances(mask: BlockMask, others: readonly BlockMask[], grid: Point): number[] {
  const [width, height, depth] = pointOf((axis) => 8 * grid[axis]);
  const squared = new Int32Array(volumeOf([width, height, depth])).fill(FAR);
  eachVoxel(mask, grid, (voxel) => (squared[voxel] = 0));
  spreadAlong(squared, 1, width);
  spreadAlong(squared, width, height);
  spreadAlong(squared, width * height, depth);
  return others.map((other) => {
    let least = FAR;
    eachVoxel(other, grid, (voxel) => (least = Math.min(least, squared[voxel])));
    return least === FAR ? Infinity : Math.sqrt(least);
  });
}

function eachVoxel(mask: BlockMask, grid: Point, visit: (voxel: number) => void): void {
  for (let z = 0, voxel = 0; z < 8 * grid[2]; z++)
    for (let y = 0; y < 8 * grid[1]; y++)
      for (let x = 0, row = maskRowAt(grid, y, z); x < 8 * grid[0]; x++, voxel++)
        if ((mask[row + (x >> 3) * SUB_BLOCK_MASK_BYTES] >> (x & 7)) & 1) visit(voxel);
}

/** On each line, replaces the values by the lower envelope of the parabolas that stand on them. */
function spreadAlong(squared: Int32Array, step: number, length: number): void {
  const heights = new Int32Array(length);
  const apexes = new Int32Array(length);
  const lowestFrom = new Float64Array(length);
  const crossing = (a: number, b: number): number => (heights[b] + b * b - heights[a] - a * a) / (2 * (b - a));
  for (let line = 0; line < squared.length / length; line++) {
    const start = (line % step) + Math.floor(line / step) * step * length;
    for (let i = 0; i < length; i++) heights[i] = squared[start + i * step];
    let last = 0;
    lowestFrom[0] = -Infinity;
    for (let i = 1; i < length; i++) {
      while (crossing(apexes[last], i) <= lowestFrom[last]) last--;
      lowestFrom[last + 1] = crossing(apexes[last], i);
      apexes[++last] = i;
    }
    for (let i = length - 1; i >= 0; i--) {
      while (lowestFrom[last] > i) last--;
      squared[start + i * step] = (i - apexes[last]) ** 2 + heights[apexes[last]];
    }
  }
}
