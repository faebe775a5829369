// Reading and writing a volume piece by piece, so that memory does not grow with it.
import { extentsIn, type VolumeClient } from "../client/instance.js";
import { BadAnswerError } from "../client/transport.js";
import { InvalidInputError } from "../errors.js";
import { VOXEL_BYTES, type VoxelKind } from "../files/slices.js";
import {
  alignedAround,
  blocksTouching,
  MAX_BLOCK_COORD,
  sameBox,
  sizeOf,
  unionOf,
  volumeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../formats/geometry.js";
import { gunzip, gzip } from "../formats/gzip.js";

/** One is prepared while the server works on the other. */
export const PIECES_AT_ONCE = 2;
const VOXELS_IN_PIECE = 2 ** 22;

/** By the type of an instance. */
export const VOXEL_KINDS: Readonly<Record<string, VoxelKind>> = {
  labelmap: "label",
  labelarray: "label",
  uint8blk: "uint8",
  uint16blk: "uint16",
  rgba8blk: "rgba8",
};

export function refuseFarBox(box: Box, blockSize: Point, what: string): void {
  const [blocks, voxels] = [blocksTouching(box, blockSize), alignedAround(box, blockSize)];
  const reach = ({ min, max }: Box): number => Math.max(...[...min, ...max].map(Math.abs));
  if (reach(blocks) > MAX_BLOCK_COORD || reach(voxels) >= 2 ** 31)
    throw new InvalidInputError(
      `${what} would lie from ${box.min.join()} to ${box.max.join()}, which is too far from the origin`,
    );
}

/** Boxes of whole blocks, one block deep, that together cover `box`. */
export function* piecesOf(box: Box, blockSize: Point): Generator<Box> {
  const blocks = blocksTouching(box, blockSize);
  const most = Math.max(1, Math.floor(VOXELS_IN_PIECE / volumeOf(blockSize)));
  const across = Math.min(most, sizeOf(blocks)[0]);
  const down = Math.floor(most / across);
  const { min, max } = blocks;
  for (let z = min[2]; z <= max[2]; z++)
    for (let y = min[1]; y <= max[1]; y += down)
      for (let x = min[0]; x <= max[0]; x += across) {
        const last: Point = [Math.min(x + across - 1, max[0]), Math.min(y + down - 1, max[1]), z];
        yield voxelsOfBlocks({ min: [x, y, z], max: last }, blockSize);
      }
}

/** Labels travel gzipped, since they are eight bytes wide and mostly repeat. */
export async function readPiece(
  volume: VolumeClient,
  kind: VoxelKind,
  box: Box,
  supervoxels = false,
): Promise<Uint8Array> {
  const length = VOXEL_BYTES[kind] * volumeOf(sizeOf(box));
  const voxels =
    kind === "label"
      ? gunzip(await volume.readVoxels(box, { compression: "gzip", supervoxels }), length)
      : await volume.readVoxels(box);
  if (voxels.length !== length)
    throw new BadAnswerError(`the server sent ${voxels.length} bytes of voxels, not ${length}`);
  return voxels;
}

export function writePiece(volume: VolumeClient, kind: VoxelKind, box: Box, voxels: Uint8Array): Promise<void> {
  return kind === "label"
    ? volume.writeVoxels(box, gzip(voxels), { compression: "gzip" })
    : volume.writeVoxels(box, voxels);
}

/**
 * Writing widens the extents to whole blocks. This takes them back to the voxels that were meant,
 * unless someone else has widened them too. `before` is what they were before `written` was.
 */
export async function trimExtents(volume: VolumeClient, before: Box | undefined, written: Box): Promise<void> {
  const info = await volume.info();
  const withEarlier = (box: Box): Box => (before ? unionOf(before, box) : box);
  const [now, exact] = [extentsIn(info), withEarlier(written)];
  const widened = withEarlier(alignedAround(written, info.Extended.BlockSize));
  if (now && sameBox(now, widened) && !sameBox(now, exact)) await volume.setExtents(exact);
}
