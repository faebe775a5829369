import { pointOf, type Point } from "../formats/geometry.js";
import { BACKGROUND_ID, BlockBuilder } from "../formats/labels/block-builder.js";
import type { LabelBlock } from "../formats/labels/label-block.js";
import { LabelTable } from "../formats/labels/label-table.js";
import { packedBy } from "./pack.js";
import { select, type AnyBlock } from "../formats/labels/zipped-block.js";
import { inWorkspace } from "../formats/simd.js";

/**
 * The block at half the resolution, and so half the size: one octant of its parent.
 * Each 2x2x2 cell takes its commonest label other than 0, and a tie goes to the smallest.
 * Cells may instead be 1 deep, and 0 may be allowed to win one in which it is commoner than any other label.
 */
export function halveBlock(block: AnyBlock, depth: 1 | 2 = 2, sparse = true): LabelBlock {
  // A label's priority is its number here: the background first, then from the largest label down.
  const byPriority = LabelTable.of(BigUint64Array.of(0n));
  byPriority.addAll(block.labels.toSorted().reverse());
  return inWorkspace((space) => {
    const [priorities, labels] = [space.put(byPriority.indicesOf(block.labels)), space.put(byPriority.labels())];
    const zeros = space.zeros(2 * byPriority.size);
    select(space, block);
    return packedBy(
      pointOf((axis) => block.grid[axis] / (axis === 2 ? depth : 2)),
      () => space.kernels.halve(priorities, labels, zeros, depth, sparse),
    );
  });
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

/** The octants, with background for each that is missing, unless its bit in `kept` is set. */
export function withBackground(
  grid: Point,
  octants: readonly (LabelBlock | undefined)[],
  kept: number,
): (LabelBlock | undefined)[] {
  let background: LabelBlock | undefined;
  const half = pointOf((axis) => grid[axis] / 2);
  return octants.map((patch, octant) =>
    patch || kept & (1 << octant) ? patch : (background ??= spliceOctants(half, undefined, [])),
  );
}
