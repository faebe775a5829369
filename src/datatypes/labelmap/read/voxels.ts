// Boxes, slices, blocks and points of voxels.
import { batchesOf, mapAhead } from "../../../concurrency.js";
import {
  blocksTouching,
  boxAt,
  pointAt,
  pointOf,
  pointsOf,
  sizeOf,
  volumeOf,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import { encodeBlockStream } from "../../../formats/labels/block-stream.js";
import { joinLz4 } from "../../../formats/lz4.js";
import { compareRows, sortedOrder, ZYX } from "../../../formats/sort.js";
import { LIMITS } from "../../../limits.js";
import { probeBlocks, type BlockEncoding, type Cut } from "../../../voxels/jobs/read.js";
import { alignedBlocks, blocksInJob, joinPieces, piecesOf, refuseLargeBox } from "../../grid/pieces.js";
import type { Slice } from "../../grid/slices.js";
import { readBlocks } from "../blocks.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";
import { readSource, type Source } from "./source.js";

/** A plain volume is made and sent in pieces of at most this many voxels, and this many blocks. */
const PIECE = { voxels: 2 ** 23, blocks: 4096 };
/** Inflating one block of up to this size takes less than the trip to a worker and back. */
const VOXELS_PROBED_IN_PLACE = 64 ** 3;

async function cutOf(volume: Volume, source: Source, box: Box): Promise<Cut> {
  const { blockSize } = volume;
  const { region, scale } = source;
  const coords = [...pointsOf(blocksTouching(box, blockSize))];
  if (!region) return { box, blockSize, blocks: await readSource(volume, source, coords) };
  const shown = coords.filter((coord) => region.partsOfBlock(coord, blockSize, scale)?.length !== 0);
  const blocks = await readSource(volume, source, shown);
  return {
    box,
    blockSize,
    blocks: blocks.map((block) => ({ ...block, parts: region.partsOfBlock(block.coord, blockSize, scale) })),
  };
}

function cutInPieces<T>(volume: Volume, source: Source, box: Box, work: (cut: Cut) => Promise<T>): AsyncIterable<T> {
  refuseLargeBox(box, volume.blockSize, LIMITS.voxelsInVolume);
  return mapAhead(piecesOf(box, volume.blockSize, PIECE), volume.workers.width, async (piece) =>
    work(await cutOf(volume, source, piece)),
  );
}

/** The box as uint64, x fastest. */
export function readVoxels(volume: Volume, source: Source, box: Box): AsyncIterable<Uint8Array> {
  return cutInPieces(volume, source, box, (cut) => volume.workers.run("cutVoxels", cut));
}

/** As `readVoxels`, as one LZ4 block. */
export function readLz4Voxels(volume: Volume, source: Source, box: Box): AsyncIterable<Uint8Array> {
  return joinLz4(cutInPieces(volume, source, box, (cut) => volume.workers.run("cutLz4", cut)));
}

export async function readCompressedSegmentation(
  volume: Volume,
  source: Source,
  box: Box,
  gzipped: boolean,
): Promise<Uint8Array> {
  const inWholeCells = pointOf((axis) => 8 * Math.ceil(sizeOf(box)[axis] / 8));
  refuseLargeBox(boxAt(box.min, inWholeCells), volume.blockSize, LIMITS.voxelsInOnePiece);
  return volume.workers.run("cutCompressedSegmentation", { ...(await cutOf(volume, source, box)), gzipped });
}

export async function readSlice(volume: Volume, source: Source, slice: Slice, coloured: boolean): Promise<Uint8Array> {
  const { box, from, to, format } = slice;
  const voxels = await joinPieces(readVoxels(volume, source, box), 8 * from[0] * from[1]);
  return volume.workers.run("drawSlice", { voxels, from, to, coloured, format }, [voxels.buffer]);
}

export function blocksIn({ blockSize }: Volume, box: Box): Iterable<Point> {
  return alignedBlocks(box, blockSize);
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
  const inJob = blocksInJob(blockSize) * (asStored ? (source.supervoxels ? 8 : 2) : 1);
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

export type LabelReader = Pick<Volume, "packs" | "view" | "workers" | "blockSize">;

/** The label at each point of a flat list of x, y, z. */
export async function readLabelsAt(volume: LabelReader, source: Source, points: Int32Array): Promise<BigUint64Array> {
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
      const job = { probes: probes.map(({ stored, offsets }) => ({ stored, offsets })), blockSize };
      const inPlace = labels.length === 1 && volumeOf(blockSize) <= VOXELS_PROBED_IN_PLACE;
      const slots = inPlace ? probeBlocks(job) : await workers.run("probeBlocks", job);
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
