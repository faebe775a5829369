// Dividing a request into pieces of bounded size.
import { InvalidInputError } from "../../errors.js";
import {
  blocksTouching,
  pointOf,
  pointsOf,
  sizeOf,
  volumeOf,
  type Axis,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { LIMITS, refuseAbove } from "../../limits.js";

/** The voxels in one job for a worker: sixteen blocks of the usual size, or some ten milliseconds of work. */
const VOXELS_IN_JOB = 2 ** 22;

export function blocksInJob([x, y, z]: Point, voxels = VOXELS_IN_JOB): number {
  return Math.max(1, Math.min(Math.floor(voxels / (x * y * z)), 256));
}

export function refuseLargeBox(box: Box, blockSize: Point, voxelLimit = Infinity): void {
  refuseAbove(voxelLimit, volumeOf(sizeOf(box)), "voxels in one request");
  refuseAbove(LIMITS.blocksInRequest, volumeOf(sizeOf(blocksTouching(box, blockSize))), "blocks in one request");
}

export function requireAligned(box: Box, blockSize: Point): void {
  if (blockSize.some((side, axis) => box.min[axis] % side !== 0 || (box.max[axis] + 1) % side !== 0))
    throw new InvalidInputError(
      `offset ${box.min.join()} and size ${sizeOf(box).join()} must be multiples of the block size, ${blockSize.join()}`,
    );
}

/** The blocks of a box that is aligned to them. */
export function alignedBlocks(box: Box, blockSize: Point): Iterable<Point> {
  requireAligned(box, blockSize);
  refuseLargeBox(box, blockSize);
  return pointsOf(blocksTouching(box, blockSize));
}

export interface PieceLimits {
  readonly voxels: number;
  readonly blocks: number;
}

/** Cuts a box into pieces that follow each other in its plain bytes: layers of blocks if they fit, or planes, or rows. */
export function* piecesOf(box: Box, blockSize: Point, most: PieceLimits, axis: Axis = 2): Generator<Box> {
  const slab = (from: number, to: number): Box => ({
    min: pointOf((a) => (a === axis ? from : box.min[a])),
    max: pointOf((a) => (a === axis ? to : box.max[a])),
  });
  const side = blockSize[axis];
  const thin = slab(0, 0);
  const [voxels, blocks] = [volumeOf(sizeOf(thin)), volumeOf(sizeOf(blocksTouching(thin, blockSize)))];
  const thickness = Math.min(
    Math.floor(most.voxels / voxels),
    side * Math.floor(most.blocks / blocks),
    axis === 2 ? side : Infinity,
  );
  for (let from = box.min[axis]; from <= box.max[axis];) {
    if (thickness === 0) {
      yield* piecesOf(slab(from, from++), blockSize, most, (axis - 1) as Axis);
      continue;
    }
    // Ending where a block ends spares the next piece from inflating that block again.
    const blockEnd = Math.floor((from + thickness) / side) * side;
    const end = Math.min(blockEnd > from ? blockEnd : from + thickness, box.max[axis] + 1);
    yield slab(from, end - 1);
    from = end;
  }
}

/** The pieces of a volume of `length` bytes, in memory of their own, which a worker can be given. */
export async function joinPieces(pieces: AsyncIterable<Uint8Array>, length: number): Promise<Uint8Array> {
  const whole = new Uint8Array(length);
  let at = 0;
  for await (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}
