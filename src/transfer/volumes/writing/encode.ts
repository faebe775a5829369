// A thread's share of writing: from a box of a source to the bytes of its chunks.
import type { BlockSource, Source } from "../../../files/volumes/source.js";
import {
  alignedAround,
  boxAt,
  blocksTouching,
  contains,
  overlapOf,
  sameBox,
  samePoint,
  sizeOf,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import { gzip } from "../../../formats/gzip.js";
import { withCompressedSegmentation } from "../../../formats/labels/compressed-segmentation.js";
import type { AnyBlock } from "../../../formats/labels/zipped-block.js";
import { DEFAULT_CELL, encodeChunk, holdsSubBlocks } from "../../../formats/precomputed/chunk.js";
import { gridOf, type ScaleInfo } from "../../../formats/precomputed/volume-info.js";
import { copyVoxels, isAllZero, withZeros, type SampleFormat, type VoxelArray } from "../../../formats/voxel-array.js";
import { packBox, paintBlocks } from "../../../voxels/arrays/plain-blocks.js";
import { cutPacked } from "../../../voxels/cut.js";
import { openReading, type Reading } from "../../engine/reading.js";
import type { EncodedChunk } from "./layout.js";
import type { Target } from "./target.js";

export interface Coding {
  readonly scale: ScaleInfo;
  readonly container: Target["container"];
}

export interface Piece extends Coding {
  readonly reading: Reading;
  readonly chunks: Box;
  /** If this is given, it is the only chunk of zeros that is kept. */
  readonly skipEmptyBut?: Point;
}

/** Gives the bytes of the chunk that has these voxels, or nothing if they are all zeros. */
type Cutter = (box: Box) => Promise<Uint8Array | undefined>;

/** In the order of their ids. */
export async function encodePiece(piece: Piece): Promise<EncodedChunk[]> {
  const [source, grid] = [await openReading(piece.reading), gridOf(piece.scale)];
  const box = overlapOf(grid.voxelsOf(piece.chunks), source.box);
  const empties = new Map<string, Uint8Array>();
  const encodeAll = async (cut: Cutter): Promise<EncodedChunk[]> => {
    const encoded: EncodedChunk[] = [];
    for (const chunk of grid.inOrder(piece.chunks)) {
      const voxels = grid.voxelsOf(chunk);
      let bytes = await cut(voxels);
      if (!bytes && piece.skipEmptyBut && !samePoint(chunk, piece.skipEmptyBut)) continue;
      if (!bytes) {
        const size = sizeOf(voxels).join();
        empties.set(
          size,
          (bytes = empties.get(size) ?? (await withZeros(source, voxels, (none) => encodeVoxels(piece, none)))),
        );
      }
      encoded.push({ chunk, bytes });
    }
    return encoded;
  };
  if (!box) return encodeAll(() => Promise.resolve(undefined));
  if (source.blocks) return encodeAll(await cutterOfBlocks(piece, source, source.blocks, box));
  return withZeros(source, box, async (voxels) => {
    await source.paint(voxels);
    return encodeAll((chunk) => {
      if (!holdsSubBlocks(source, piece.scale))
        return encodePainted(piece, source, chunk, (part) => copyVoxels(voxels, part));
      return Promise.resolve(transcoded(piece, packBox(voxels, chunk)));
    });
  });
}

/** A chunk of whole sub-blocks is transcoded as it is. One at an edge is expanded, so that nothing beyond the edge gets in. */
async function cutterOfBlocks(coding: Coding, source: Source, { size, read }: BlockSource, box: Box): Promise<Cutter> {
  const blocks = await read(box);
  return (chunk) => {
    const touched = blocksTouching(chunk, size);
    const near = blocks.filter(({ coord }) => contains(touched, coord));
    if (near.length === 0) return Promise.resolve(undefined);
    const own = boxAt([0, 0, 0], sizeOf(chunk));
    const isWhole =
      sameBox(alignedAround(own, DEFAULT_CELL), own) &&
      contains(source.box, chunk.min) &&
      contains(source.box, chunk.max);
    return isWhole && holdsSubBlocks(source, coding.scale)
      ? Promise.resolve(transcoded(coding, cutPacked(near, size, chunk)))
      : encodePainted(coding, source, chunk, (part) => paintBlocks(near, size, source.box, part));
  };
}

function encodePainted(
  coding: Coding,
  format: SampleFormat,
  box: Box,
  paint: (chunk: VoxelArray) => void,
): Promise<Uint8Array | undefined> {
  return withZeros(format, box, (chunk) => {
    paint(chunk);
    return isAllZero(chunk) ? undefined : encodeVoxels(coding, chunk);
  });
}

/** The result has its own memory. */
export async function encodeVoxels(coding: Coding, chunk: VoxelArray): Promise<Uint8Array> {
  if (holdsSubBlocks(chunk, coding.scale))
    return withCompressedSegmentation(packBox(chunk, chunk.box), (bytes) => stored(coding, bytes));
  if (coding.container === "precomputed") return stored(coding, await encodeChunk(coding.scale, chunk));
  const { zstd } = await import("../../../formats/zstd.js");
  // Zarr's chunks have their full size even at an edge.
  return withZeros(chunk, boxAt(chunk.box.min, coding.scale.chunk_sizes[0]), (padded) => {
    copyVoxels(chunk, padded);
    return zstd(padded.bytes);
  });
}

function transcoded(coding: Coding, block: AnyBlock): Uint8Array | undefined {
  return block.labels.some(Boolean) ? withCompressedSegmentation(block, (bytes) => stored(coding, bytes)) : undefined;
}

/** A plain web server would not say that a file of its own is gzipped, so only chunks in shards are. */
function stored({ scale }: Coding, bytes: Uint8Array): Uint8Array {
  return scale.sharding?.data_encoding === "gzip" ? gzip(bytes) : new Uint8Array(bytes);
}
