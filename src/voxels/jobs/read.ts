// Jobs that turn stored blocks into answers.
import { asBuffer, concatBytes, Int32List, viewAs } from "../../formats/bytes.js";
import { boxAt, originOfBlock, type Box, type Point } from "../../formats/geometry.js";
import { gzip } from "../../formats/gzip.js";
import { encodeImage, type ImageFormat } from "../../formats/images.js";
import { encodeBinaryBlock, type BlockMask } from "../../formats/labels/block-mask.js";
import { encodeCompressedSegmentation } from "../../formats/labels/compressed-segmentation.js";
import { gridOf, slotAt } from "../../formats/labels/label-block.js";
import { lz4, lz4Piece, type Lz4Piece } from "../../formats/lz4.js";
import { deflateBlock, inflateBlock, type StoredBlock } from "../../formats/stored/stored-block.js";
import { pseudocolour } from "../colour.js";
import { cutPacked, withPlainVoxels, type PlacedBlock } from "../cut.js";
import { leastDistances } from "../distance.js";
import { clipMask, maskOfBoxes, maskOfLabels, RunCollector } from "../masks.js";
import { relabelBlock } from "../split.js";

export interface LocatedBlock extends StoredBlock {
  readonly coord: Point;
}

export interface CutBlock extends LocatedBlock {
  /** If only these boxes of the block are to show. */
  readonly parts?: readonly Box[];
}

export interface Cut {
  readonly blocks: readonly CutBlock[];
  readonly blockSize: Point;
  readonly box: Box;
}

function* shownOf({ blocks, blockSize }: Cut): Generator<PlacedBlock> {
  for (const { coord, parts, ...stored } of blocks) {
    const block = inflateBlock(stored, blockSize);
    const mask = parts && maskOfBoxes(parts, originOfBlock(coord, blockSize), block.grid);
    yield {
      coord,
      block: mask ? relabelBlock(block, mask, block.labels, new BigUint64Array(block.labels.length)) : block,
    };
  }
}

/** The box as plain voxels. */
export function cutVoxels(cut: Cut): Uint8Array {
  return withPlainVoxels(shownOf(cut), cut.blockSize, cut.box, (voxels) => voxels.slice());
}

export function cutLz4(cut: Cut): Lz4Piece {
  return withPlainVoxels(shownOf(cut), cut.blockSize, cut.box, lz4Piece);
}

export function cutCompressedSegmentation(cut: Cut & { gzipped: boolean }): Uint8Array {
  const bytes = encodeCompressedSegmentation(cutPacked([...shownOf(cut)], cut.blockSize, cut.box));
  return cut.gzipped ? gzip(bytes) : bytes;
}

export interface Drawing {
  readonly voxels: Uint8Array;
  /** The width and height of the voxels, and of the picture into which they are stretched. */
  readonly from: readonly [number, number];
  readonly to: readonly [number, number];
  readonly coloured: boolean;
  readonly format: ImageFormat;
}

export function drawSlice({ voxels, from, to: [width, height], coloured, format }: Drawing): Promise<Uint8Array> {
  let words = viewAs<Int32Array>(Int32Array, voxels);
  if (from[0] !== width || from[1] !== height) {
    const source = words;
    words = new Int32Array(2 * width * height);
    for (let y = 0, at = 0; y < height; y++)
      for (let x = 0, row = Math.floor((y * from[1]) / height) * from[0]; x < width; x++) {
        const nearest = row + Math.floor((x * from[0]) / width);
        words[at++] = source[2 * nearest];
        words[at++] = source[2 * nearest + 1];
      }
  }
  // A PNG holds a sample's high byte first, and must hold a label's bytes in their order.
  const samples = coloured ? pseudocolour(words) : viewAs(Uint16Array, asBuffer(words).swap16());
  return encodeImage({ width, height, channels: 4, samples }, format);
}

export const BLOCK_ENCODINGS = ["blocks", "lz4", "gzip", "uncompressed"] as const;
export type BlockEncoding = (typeof BLOCK_ENCODINGS)[number];

export function recodeBlocks(input: {
  blocks: StoredBlock[];
  blockSize: Point;
  encoding: BlockEncoding;
}): Uint8Array[] {
  const { blockSize, encoding } = input;
  return input.blocks.map((stored) => {
    const block = inflateBlock(stored, blockSize);
    if (encoding === "blocks") return deflateBlock(block).gzip;
    const coord: Point = [0, 0, 0];
    return withPlainVoxels([{ coord, block }], blockSize, boxAt(coord, blockSize), (plain) =>
      encoding === "lz4" ? lz4(plain) : encoding === "gzip" ? gzip(plain) : plain.slice(),
    );
  });
}

export interface Probe {
  readonly stored: StoredBlock;
  /** x, y and z within the block, for one point after another. */
  readonly offsets: Int32Array;
}

/** The palette position at each point. */
export function probeBlocks({ probes, blockSize }: { probes: Probe[]; blockSize: Point }): Uint32Array[] {
  return probes.map(({ stored, offsets }) => {
    const block = inflateBlock(stored, blockSize);
    return new Uint32Array(offsets.length / 3).map((_, i) =>
      slotAt(block, offsets[3 * i], offsets[3 * i + 1], offsets[3 * i + 2]),
    );
  });
}

/** A block, and by palette position a 1 for each label that is part of the shape. */
export interface ShapeBlock extends LocatedBlock {
  readonly wanted: Uint8Array;
}

export interface Shape {
  readonly blocks: readonly ShapeBlock[];
  readonly blockSize: Point;
  readonly bounds: Box;
}

function* masksOf({ blocks, blockSize, bounds }: Shape): Generator<[BlockMask, Point]> {
  for (const stored of blocks) {
    const origin = originOfBlock(stored.coord, blockSize);
    const mask = maskOfLabels(inflateBlock(stored, blockSize), stored.wanted);
    clipMask(mask, gridOf(blockSize), origin, bounds);
    yield [mask, origin];
  }
}

export function shapeAsRuns(shape: Shape): Uint8Array {
  const runs = new Int32List(4096);
  const collector = new RunCollector(gridOf(shape.blockSize), runs);
  for (const [mask, origin] of masksOf(shape)) collector.add(mask, origin);
  return asBuffer(runs.toArray());
}

export function shapeAsBinaryBlocks(shape: Shape): Uint8Array {
  return concatBytes(Array.from(masksOf(shape), ([mask, origin]) => encodeBinaryBlock(origin, mask)));
}

/** The least distance from the first shape to each of the others. A shape is given as in `ShapeBlock.wanted`. */
export function measureDistances(input: { stored: StoredBlock; blockSize: Point; shapes: Uint8Array[] }): number[] {
  const block = inflateBlock(input.stored, input.blockSize);
  const [first, ...others] = input.shapes.map((wanted) => maskOfLabels(block, wanted));
  return leastDistances(first, others, block.grid);
}
