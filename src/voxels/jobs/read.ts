// Jobs that turn stored blocks into answers.
import { asBuffer, concatBytes, viewAs } from "../../formats/bytes.js";
import { boxAt, originOfBlock, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { gzip } from "../../formats/gzip.js";
import { encodeImage, type ImageFormat } from "../../formats/images.js";
import { encodeBinaryBlock, SUB_BLOCK_MASK_BYTES, type BlockMask } from "../../formats/labels/block-mask.js";
import { withCompressedSegmentation } from "../../formats/labels/compressed-segmentation.js";
import { gridOf } from "../../formats/labels/label-block.js";
import { unzipped, withNewPalette } from "../../formats/labels/zipped-block.js";
import { lz4, lz4Piece, type Lz4Piece } from "../../formats/lz4.js";
import { inflateBlock, zippedBlock, type StoredBlock } from "../../formats/stored/stored-block.js";
import { pseudocolour } from "../colour.js";
import { cutPacked, probeBlock, withPlainVoxels, type PlacedBlock } from "../cut.js";
import { leastDistances } from "../distance.js";
import { clipMask, maskOfBoxes, maskOfLabels, runsOfMasks } from "../masks.js";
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
    const block = zippedBlock(stored, blockSize);
    const mask = parts && maskOfBoxes(parts, originOfBlock(coord, blockSize), block.grid);
    yield {
      coord,
      block: mask ? relabelBlock(unzipped(block), mask, block.labels, new BigUint64Array(block.labels.length)) : block,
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
  const block = cutPacked([...shownOf(cut)], cut.blockSize, cut.box);
  return withCompressedSegmentation(block, (bytes) => (cut.gzipped ? gzip(bytes) : Buffer.from(bytes)));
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
    const block = zippedBlock(stored, blockSize);
    if (encoding === "blocks") return withNewPalette(block);
    const coord: Point = [0, 0, 0];
    return withPlainVoxels([{ coord, block }], blockSize, boxAt(coord, blockSize), (plain) =>
      encoding === "lz4" ? lz4(plain) : encoding === "gzip" ? gzip(plain) : plain.slice(),
    );
  });
}

export interface Probe extends LocatedBlock {
  /** A flat list of x, y, z. */
  readonly points: Int32Array;
}

/** The label at each point. */
export function probeBlocks({ probes, blockSize }: { probes: Probe[]; blockSize: Point }): BigUint64Array[] {
  return probes.map((probe) =>
    probeBlock({ coord: probe.coord, block: zippedBlock(probe, blockSize) }, blockSize, probe.points),
  );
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

/** Each mask is valid until the next. */
function* masksOf({ blocks, blockSize, bounds }: Shape): Generator<[BlockMask, Point]> {
  const mask = new Uint8Array(volumeOf(gridOf(blockSize)) * SUB_BLOCK_MASK_BYTES);
  for (const stored of blocks) {
    const origin = originOfBlock(stored.coord, blockSize);
    maskOfLabels(zippedBlock(stored, blockSize), stored.wanted, mask);
    clipMask(mask, gridOf(blockSize), origin, bounds);
    yield [mask, origin];
  }
}

export function shapeAsRuns(shape: Shape): Uint8Array {
  return asBuffer(runsOfMasks(masksOf(shape), gridOf(shape.blockSize)));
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
