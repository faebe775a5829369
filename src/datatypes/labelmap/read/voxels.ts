// Boxes, slices, blocks and points of voxels.
import { batchesOf, mapAhead } from "../../../concurrency.js";
import { asBuffer } from "../../../formats/bytes.js";
import {
  blocksTouching,
  boxAt,
  pointAt,
  pointOf,
  pointsOf,
  sizeOf,
  volumeOf,
  type Axis,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import type { ImageFormat } from "../../../formats/images.js";
import { encodeBlockStream } from "../../../formats/labels/block-stream.js";
import { compareRows, sortedOrder, ZYX } from "../../../formats/sort.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import type { BlockEncoding, Cut } from "../../../voxels/jobs/read.js";
import { blocksInJob, readBlocks, requireAligned } from "../blocks.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";
import { readSource, type Source } from "./source.js";

/** A plain volume is made and sent in pieces of at most this many voxels, and this many blocks. */
const PIECE = { voxels: 2 ** 23, blocks: 4096 };

function refuseLargeBox({ blockSize }: Volume, box: Box, voxelLimit: number): void {
  refuseAbove(voxelLimit, volumeOf(sizeOf(box)), "voxels in one request");
  refuseAbove(LIMITS.blocksInRequest, volumeOf(sizeOf(blocksTouching(box, blockSize))), "blocks in one request");
}

async function cutOf(volume: Volume, source: Source, box: Box): Promise<Cut> {
  const { blockSize } = volume;
  return { box, blockSize, blocks: await readSource(volume, source, [...pointsOf(blocksTouching(box, blockSize))]) };
}

/** Cuts a box into pieces that follow each other in its plain bytes: layers of blocks if they fit, or planes, or rows. */
function* piecesOf(box: Box, blockSize: Point, axis: Axis = 2): Generator<Box> {
  const slab = (from: number, to: number): Box => ({
    min: pointOf((a) => (a === axis ? from : box.min[a])),
    max: pointOf((a) => (a === axis ? to : box.max[a])),
  });
  const side = blockSize[axis];
  const thin = slab(0, 0);
  const [voxels, blocks] = [volumeOf(sizeOf(thin)), volumeOf(sizeOf(blocksTouching(thin, blockSize)))];
  const thickness = Math.min(
    Math.floor(PIECE.voxels / voxels),
    side * Math.floor(PIECE.blocks / blocks),
    axis === 2 ? side : Infinity,
  );
  for (let from = box.min[axis]; from <= box.max[axis];) {
    if (thickness === 0) {
      yield* piecesOf(slab(from, from++), blockSize, (axis - 1) as Axis);
      continue;
    }
    // Ending where a block ends spares the next piece from inflating that block again.
    const blockEnd = Math.floor((from + thickness) / side) * side;
    const end = Math.min(blockEnd > from ? blockEnd : from + thickness, box.max[axis] + 1);
    yield slab(from, end - 1);
    from = end;
  }
}

/** The box as uint64, x fastest. */
export function readVoxels(volume: Volume, source: Source, box: Box): AsyncIterable<Buffer> {
  refuseLargeBox(volume, box, LIMITS.voxelsInVolume);
  return mapAhead(piecesOf(box, volume.blockSize), volume.workers.width, async (piece) =>
    asBuffer(await volume.workers.run("cutVoxels", await cutOf(volume, source, piece))),
  );
}

export async function readCompressedSegmentation(
  volume: Volume,
  source: Source,
  box: Box,
  gzipped: boolean,
): Promise<Uint8Array> {
  const inWholeCells = pointOf((axis) => 8 * Math.ceil(sizeOf(box)[axis] / 8));
  refuseLargeBox(volume, boxAt(box.min, inWholeCells), LIMITS.voxelsInOnePiece);
  return volume.workers.run("cutCompressedSegmentation", { ...(await cutOf(volume, source, box)), gzipped });
}

export interface Slice {
  /** The axes of the picture's width and height, in ascending order. */
  readonly axes: readonly [Axis, Axis];
  /** In pixels. */
  readonly size: readonly [number, number];
  readonly origin: Point;
  /** Whether to stretch the coarser axis, so that pixels are square. */
  readonly isotropic: boolean;
  readonly coloured: boolean;
  readonly format: ImageFormat;
}

export async function readSlice(volume: Volume, source: Source, slice: Slice): Promise<Uint8Array> {
  const { axes, size, coloured, format } = slice;
  refuseAbove(LIMITS.pixelsInSlice, size[0] * size[1], "pixels in one slice");
  const voxelSides = axes.map((axis) => (slice.isotropic ? volume.settings.voxelSize[axis] : 1));
  const [width, height] = size.map((pixels, i) =>
    Math.max(1, Math.round((pixels * Math.min(...voxelSides)) / voxelSides[i])),
  );
  const box = boxAt(
    slice.origin,
    pointOf((axis) => (axis === axes[0] ? width : axis === axes[1] ? height : 1)),
  );
  const pieces = readVoxels(volume, source, box);
  const voxels = new Uint8Array(8 * width * height);
  let at = 0;
  for await (const piece of pieces) at += piece.copy(voxels, at);
  return volume.workers.run("drawSlice", { voxels, from: [width, height], to: size, coloured, format }, [
    voxels.buffer,
  ]);
}

export function blocksIn({ blockSize }: Volume, box: Box): Iterable<Point> {
  requireAligned(box, blockSize);
  const blocks = blocksTouching(box, blockSize);
  refuseAbove(LIMITS.blocksInRequest, volumeOf(sizeOf(blocks)), "blocks in one request");
  return pointsOf(blocks);
}

/** A block stream of those of the blocks that exist. One whose labels are not remapped goes out as it is stored. */
export function streamBlocks(
  volume: Volume,
  source: Source,
  coords: Iterable<Point>,
  encoding: BlockEncoding,
): AsyncIterable<Buffer> {
  const { workers, blockSize } = volume;
  const asStored = encoding === "blocks";
  const inJob = blocksInJob(blockSize) * (asStored ? 2 : 1);
  return mapAhead(batchesOf(coords, inJob), workers.width, async (some) => {
    const found = await readSource(volume, source, some);
    const blocks = found.filter(({ remapped }) => remapped || !asStored);
    const recoded = blocks.length > 0 ? await workers.run("recodeBlocks", { blocks, blockSize, encoding }) : [];
    let next = 0;
    return encodeBlockStream(
      found.map(({ coord, gzip, remapped }) => ({ coord, bytes: remapped || !asStored ? recoded[next++] : gzip })),
    );
  });
}

/** The label at each point of a flat list of x, y, z. */
export async function readLabelsAt(volume: Volume, source: Source, points: Int32Array): Promise<BigUint64Array> {
  const { packs, view, workers, blockSize } = volume;
  const labels = new BigUint64Array(points.length / 3);
  const probing = mapAhead(
    batchesOf(pointsByBlock(points, blockSize), 2 * blocksInJob(blockSize)),
    workers.width,
    async (groups) => {
      const coords = groups.map(({ coord }) => coord);
      const blocks = await readBlocks(packs, view, source.scale, coords);
      const probes = groups.flatMap(({ coord, members }, index) => {
        const stored = blocks[index];
        if (!stored) return [];
        const offsets = new Int32Array(3 * members.length);
        for (let at = 0; at < offsets.length; at++) {
          const axis = at % 3;
          offsets[at] = points[3 * members[(at - axis) / 3] + axis] - coord[axis] * blockSize[axis];
        }
        return [{ stored, offsets, members }];
      });
      if (probes.length === 0) return [];
      const slots = await workers.run("probeBlocks", {
        probes: probes.map(({ stored, offsets }) => ({ stored, offsets })),
        blockSize,
      });
      return probes.map(({ stored, members }, index) => ({ palette: stored.labels, members, slots: slots[index] }));
    },
  );
  for await (const probed of probing)
    for (const { palette, members, slots } of probed)
      members.forEach((point, i) => (labels[point] = palette[slots[i]]));
  return source.supervoxels ? labels : bodiesOf(view, labels);
}

/** Each block that holds any of the points, with their numbers. */
function* pointsByBlock(points: Int32Array, blockSize: Point): Generator<{ coord: Point; members: Uint32Array }> {
  const blocks = points.map((value, at) => Math.floor(value / blockSize[at % 3]));
  const order = sortedOrder(blocks, 3, ZYX);
  for (let start = 0, end = 0; start < order.length; start = end) {
    while (end < order.length && compareRows(blocks, 3 * order[start], blocks, 3 * order[end], ZYX) === 0) end++;
    yield { coord: pointAt(blocks, order[start]), members: order.subarray(start, end) };
  }
}
