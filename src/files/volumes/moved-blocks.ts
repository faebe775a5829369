import {
  blocksTouching,
  boxAt,
  contains,
  originOfBlock,
  pointOf,
  pointsOf,
  shifted,
  alignedAround,
  type Point,
} from "../../formats/geometry.js";
import { cutPacked, type PlacedBlock } from "../../voxels/cut.js";
import type { BlockSource } from "./source.js";

/** The same voxels in another place. Unless that is whole blocks away, each block is cut from those that it overlaps. */
export function movedBlocks({ size, read }: BlockSource, by: Point): BlockSource {
  const [back, inBlocks] = [pointOf((axis) => 0 - by[axis]), pointOf((axis) => by[axis] / size[axis])];
  return {
    size,
    async read(box) {
      const blocks = await read(shifted(alignedAround(box, size), back));
      if (inBlocks.every(Number.isInteger))
        return blocks.map(({ coord, block }) => ({ coord: pointOf((axis) => coord[axis] + inBlocks[axis]), block }));
      return Array.from(pointsOf(blocksTouching(box, size))).flatMap((coord): PlacedBlock[] => {
        const own = shifted(boxAt(originOfBlock(coord, size), size), back);
        const touched = blocksTouching(own, size);
        const near = blocks.filter((each) => contains(touched, each.coord));
        return near.length > 0 ? [{ coord, block: cutPacked(near, size, own) }] : [];
      });
    },
  };
}
