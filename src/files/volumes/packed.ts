// What the sources that hold DVID's blocks have in common.
import { InvalidInputError } from "../../errors.js";
import { viewAs } from "../../formats/bytes.js";
import { blocksTouching, overlapOf, pointOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { decodeBlock, HEADER_BYTES, maxBlockBytes, type LabelBlock } from "../../formats/labels/label-block.js";
import { paintBlocks } from "../../voxels/arrays/plain-blocks.js";
import { checkVoxels } from "../../voxels/count.js";
import type { PlacedBlock } from "../../voxels/cut.js";
import type { Source } from "./source.js";

/** Each thread of a job holds a few blocks expanded. */
const LARGEST_BLOCK: Point = [256, 256, 256];
export const MAX_BLOCK_BYTES = maxBlockBytes(LARGEST_BLOCK);

/** From the header of a serialized block. */
export function blockSizeIn(bytes: Uint8Array): Point {
  const header = viewAs(Uint32Array, bytes.subarray(0, HEADER_BYTES));
  const size = pointOf((axis) => 8 * header[axis]);
  if (volumeOf(size) > 0 && volumeOf(size) <= volumeOf(LARGEST_BLOCK)) return size;
  throw new InvalidInputError(`it is no block of labels, or has more voxels than ${LARGEST_BLOCK.join(" x ")}`);
}

export function checkedBlock(bytes: Uint8Array, size: Point): LabelBlock {
  const own = blockSizeIn(bytes);
  if (own.join() !== size.join())
    throw new InvalidInputError(`its size is ${own.join()}, and that of the first block is ${size.join()}`);
  const block = decodeBlock(bytes, size);
  checkVoxels(block);
  return block;
}

/** `readBlocks` is given the coordinates of blocks that touch the box. */
export function packedSource(box: Box, size: Point, readBlocks: (coords: Box) => Promise<PlacedBlock[]>): Source {
  const read = async (wanted: Box): Promise<PlacedBlock[]> => {
    const part = overlapOf(wanted, box);
    return part ? readBlocks(blocksTouching(part, size)) : [];
  };
  return {
    type: "uint64",
    channels: 1,
    kind: "labels",
    box,
    grain: size,
    blocks: { size, read },
    paint: async (target) => paintBlocks(await read(target.box), size, box, target),
  };
}
