// Boxes, slices and blocks of voxels.
import { batchesOf, mapAhead } from "../../../concurrency.js";
import { blocksTouching, boxAt, pointOf, pointsOf, sizeOf, type Box, type Point } from "../../../formats/geometry.js";
import { encodeBlockStream } from "../../../formats/labels/block-stream.js";
import { joinLz4 } from "../../../formats/lz4.js";
import { LIMITS } from "../../../limits.js";
import type { BlockEncoding, Cut } from "../../../voxels/jobs/read.js";
import { alignedBlocks, blocksInJob, joinPieces, piecesOf, refuseLargeBox } from "../../grid/pieces.js";
import type { Slice } from "../../grid/slices.js";
import type { Volume } from "../volume.js";
import { readSource, type Source } from "./source.js";

/** A plain volume is made and sent in pieces of at most this many voxels, and this many blocks. */
const PIECE = { voxels: 2 ** 23, blocks: 4096 };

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
  refuseLargeBox(box, volume.blockSize);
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
