import { InvalidInputError } from "../../errors.js";
import { MAX_BLOCK_COORD, sizeOf, type Box, type Point } from "../../formats/geometry.js";
import { decodeStoredBlock, type StoredBlock } from "../../formats/stored/stored-block.js";
import type { View } from "../../versions/log/view.js";
import type { Packs } from "../../versions/payloads.js";
import type { LocatedBlock } from "../../voxels/jobs/read.js";
import { blockKey } from "./keys.js";

/** The voxels in one job for a worker: sixteen blocks of the usual size, or some ten milliseconds of work. */
const VOXELS_IN_JOB = 2 ** 22;

export function blocksInJob([x, y, z]: Point, voxels = VOXELS_IN_JOB): number {
  return Math.max(1, Math.min(Math.floor(voxels / (x * y * z)), 256));
}

export function canHoldBlock(coord: Point): boolean {
  return coord.every((value) => Math.abs(value) <= MAX_BLOCK_COORD);
}

/** Undefined where neither this version nor an ancestor has written a block. */
export async function readBlocks(
  packs: Packs,
  view: View,
  scale: number,
  coords: readonly Point[],
): Promise<(StoredBlock | undefined)[]> {
  const rows = await view.getMany(coords.map((coord) => blockKey(scale, coord)));
  const present = rows.flatMap((row, index) => (row && canHoldBlock(coords[index]) ? [{ row, index }] : []));
  const payloads = await packs.read(
    present.map(({ row }) => row),
    (i) => `block ${coords[present[i].index].join()} of scale ${scale}`,
  );
  const blocks = coords.map((): StoredBlock | undefined => undefined);
  present.forEach(({ index }, i) => (blocks[index] = decodeStoredBlock(payloads[i])));
  return blocks;
}

/** Those of the blocks that exist. */
export async function readLocatedBlocks(
  packs: Packs,
  view: View,
  scale: number,
  coords: readonly Point[],
): Promise<LocatedBlock[]> {
  const blocks = await readBlocks(packs, view, scale, coords);
  return blocks.flatMap((block, index) => (block ? [{ ...block, coord: coords[index] }] : []));
}

export function requireAligned(box: Box, blockSize: Point): void {
  if (blockSize.some((side, axis) => box.min[axis] % side !== 0 || (box.max[axis] + 1) % side !== 0))
    throw new InvalidInputError(
      `offset ${box.min.join()} and size ${sizeOf(box).join()} must be multiples of the block size, ${blockSize.join()}`,
    );
}
