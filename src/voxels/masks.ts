// Between blocks, masks and runs.
import { Int32List } from "../formats/bytes.js";
import { volumeOf, type Box, type Point } from "../formats/geometry.js";
import { maskRowAt, SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";
import type { LabelBlock } from "../formats/labels/label-block.js";
import { addRun, RUN, type Runs } from "../formats/labels/runs.js";
import { inWorkspace } from "./simd.js";

/** The voxels of the labels for which `wanted`, by palette position, is 1. */
export function maskOfLabels(block: LabelBlock, wanted: Uint8Array): BlockMask {
  return inWorkspace((space) => {
    const length = volumeOf(block.grid) * SUB_BLOCK_MASK_BYTES;
    const maskAt = space.zeros(length);
    space.select(block);
    space.kernels.mask(space.put(wanted), maskAt);
    return new Uint8Array(space.copyOf(maskAt, length));
  });
}

/** The runs are in the block's own coordinates, and lie within it. */
export function maskOfRuns(runs: Runs, grid: Point): BlockMask {
  const mask = new Uint8Array(volumeOf(grid) * SUB_BLOCK_MASK_BYTES);
  for (let at = 0; at < runs.length; at += RUN) {
    const row = maskRowAt(grid, runs[at + 1], runs[at + 2]);
    for (let x = runs[at], end = x + runs[at + 3]; x < end; x++)
      mask[row + (x >> 3) * SUB_BLOCK_MASK_BYTES] |= 1 << (x & 7);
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

/** Collects the runs of one block after another, and joins those that cross from a block into the next along x. */
export class RunCollector {
  /** For each row of a block, where the latest run in such a row is in `runs`, or -1. */
  private readonly latest: Int32Array;

  constructor(
    private readonly grid: Point,
    private readonly runs: Int32List,
  ) {
    this.latest = new Int32Array(64 * grid[1] * grid[2]).fill(-1);
  }

  add(mask: BlockMask, origin: Point): void {
    const { grid } = this;
    for (let z = 0, row = 0; z < 8 * grid[2]; z++)
      for (let y = 0; y < 8 * grid[1]; y++, row++) {
        let start = -1;
        for (let x = 0, at = maskRowAt(grid, y, z); x < 8 * grid[0]; x += 8, at += SUB_BLOCK_MASK_BYTES) {
          // A bit is set where a voxel differs from the one before it.
          let edges = (mask[at] ^ ((mask[at] << 1) | (start < 0 ? 0 : 1))) & 255;
          for (; edges !== 0; edges &= edges - 1) {
            const edge = x + 31 - Math.clz32(edges & -edges);
            if (start >= 0) this.addRun(row, origin[0] + start, origin[1] + y, origin[2] + z, edge - start);
            start = start < 0 ? edge : -1;
          }
        }
        if (start >= 0) this.addRun(row, origin[0] + start, origin[1] + y, origin[2] + z, 8 * grid[0] - start);
      }
  }

  private addRun(row: number, x: number, y: number, z: number, length: number): void {
    const { values } = this.runs;
    const at = this.latest[row];
    if (at >= 0 && values[at] + values[at + 3] === x && values[at + 1] === y && values[at + 2] === z)
      values[at + 3] += length;
    else this.latest[row] = addRun(this.runs, x, y, z, length);
  }
}
