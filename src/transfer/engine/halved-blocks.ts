// Lower scales of labels that stay packed: each block of the source becomes one smaller block.
import type { BlockSource, Source } from "../../files/volumes/source.js";
import {
  boxAt,
  contains,
  originOfBlock,
  overlapOf,
  pointOf,
  voxelsOfBlocks,
  type Box,
} from "../../formats/geometry.js";
import { withZeros } from "../../formats/voxel-array.js";
import { downsample, type Pooling } from "../../voxels/arrays/downsample.js";
import { packBox, paintBlocks } from "../../voxels/arrays/plain-blocks.js";
import type { PlacedBlock } from "../../voxels/cut.js";
import { halveBlock } from "../../voxels/halve.js";
import { tilesOf } from "./tiles.js";

/** Of the source's, along each axis. */
const BLOCKS_READ_AT_ONCE = 4;

/** Undefined unless the kernel can do this pooling on this source's blocks. */
export function halvedBlocks(source: Source, pooling: Pooling): BlockSource | undefined {
  const [{ blocks }, { factor, method, sparse }] = [source, pooling];
  const [, , depth] = factor;
  if (!blocks || method !== "mode" || factor[0] !== 2 || factor[1] !== 2 || (depth !== 1 && depth !== 2))
    return undefined;
  const size = pointOf((axis) => blocks.size[axis] / factor[axis]);
  if (size.some((side) => side % 8 !== 0)) return undefined;

  /** What a block at an edge holds beyond the source must not vote. */
  const halved = async (placed: PlacedBlock): Promise<PlacedBlock["block"]> => {
    const whole = boxAt(originOfBlock(placed.coord, blocks.size), blocks.size);
    if (contains(source.box, whole.min) && contains(source.box, whole.max))
      return halveBlock(placed.block, depth, sparse);
    return withZeros(source, overlapOf(whole, source.box) as Box, (fine) =>
      withZeros(source, boxAt(originOfBlock(placed.coord, size), size), (coarse) => {
        paintBlocks([placed], blocks.size, source.box, fine);
        downsample(fine, coarse, pooling);
        return packBox(coarse, coarse.box);
      }),
    );
  };
  return {
    size,
    async read(box) {
      const [cells, result] = [overlapOf(voxelsOfBlocks(box, factor), source.box), [] as PlacedBlock[]];
      for (const tile of cells
        ? tilesOf(
            cells,
            [0, 0, 0],
            pointOf((axis) => BLOCKS_READ_AT_ONCE * blocks.size[axis]),
          )
        : [])
        for (const placed of await blocks.read(tile)) result.push({ coord: placed.coord, block: await halved(placed) });
      return result;
    },
  };
}
