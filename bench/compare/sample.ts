// The segmentation that the rows upload and read.
import { createReadStream } from "node:fs";
import { groupBy, upTo } from "../../dist/collections.js";
import { boundsOf, boxAt, originOfBlock, pointsOf, type Box, type Point } from "../../dist/formats/geometry.js";
import { gunzip } from "../../dist/formats/gzip.js";
import { decodeBlockStream, encodeBlockStream, type StreamedBlock } from "../../dist/formats/labels/block-stream.js";
import { decodeBlock, maxBlockBytes, type LabelBlock } from "../../dist/formats/labels/label-block.js";
import { hashLabel } from "../../dist/formats/labels/label.js";
import { deflateBlock } from "../../dist/formats/stored/stored-block.js";
import { countVoxels } from "../../dist/voxels/count.js";
import { withPlainVoxels } from "../../dist/voxels/cut.js";
import { packSheet, stackSheets } from "../../dist/voxels/pack.js";

export const BLOCK: Point = [64, 64, 64];

export interface Sample {
  /** Moved so that their bounds begin at the origin. */
  readonly blocks: readonly StreamedBlock[];
  /** In blocks. */
  readonly extent: Point;
  /** Block streams of up to 4x4x4 blocks. */
  readonly cubes: readonly Buffer[];
  /** Those that are not background. */
  readonly voxels: number;
}

export async function readSample(path: string): Promise<Sample> {
  const blocks: StreamedBlock[] = [];
  for await (const block of decodeBlockStream(createReadStream(path), 2 * maxBlockBytes(BLOCK))) blocks.push(block);
  return sampleOf(blocks);
}

/** 512³ voxels of slanted cells, around one large body. */
export function makeSample(): Sample {
  const labelAt = (x: number, y: number, z: number): number => {
    const cell = Math.floor((x + y / 3) / 37) + 32 * Math.floor((y + z / 2) / 29) + 1024 * Math.floor((z + x / 5) / 43);
    return hashLabel(cell, 0) % 4 === 0 ? 1 : 2 + cell;
  };
  const words = new Int32Array(2 * 64 * 64 * 8);
  return sampleOf(
    Array.from(pointsOf(boxAt([0, 0, 0], [8, 8, 8])), (coord) => {
      const [x, y, z] = originOfBlock(coord, BLOCK);
      const sheets = upTo(8).map((sheet) => {
        for (let i = 0; 2 * i < words.length; i++)
          words[2 * i] = labelAt(x + (i & 63), y + ((i >> 6) & 63), z + 8 * sheet + (i >> 12));
        return packSheet(words, BLOCK)[0];
      });
      return { coord, bytes: deflateBlock(stackSheets(sheets)).gzip };
    }),
  );
}

function sampleOf(found: readonly StreamedBlock[]): Sample {
  const { min, max } = boundsOf(found.map(({ coord }) => coord));
  const moved = ([x, y, z]: Point): Point => [x - min[0], y - min[1], z - min[2]];
  const blocks = found.map(({ coord, bytes }) => ({ coord: moved(coord), bytes }));
  const cubes = groupBy(blocks, ({ coord }) => coord.map((value) => value >> 2).join());
  return {
    blocks,
    extent: moved([max[0] + 1, max[1] + 1, max[2] + 1]),
    cubes: [...cubes.values()].map(encodeBlockStream),
    voxels: blocks.reduce((sum, { bytes }) => sum + labelledVoxels(unzip(bytes)), 0),
  };
}

function labelledVoxels(block: LabelBlock): number {
  return countVoxels(block).reduce((sum, voxels, at) => (block.labels[at] === 0n ? sum : sum + voxels), 0);
}

export function unzip(bytes: Uint8Array): LabelBlock {
  return decodeBlock(gunzip(bytes, maxBlockBytes(BLOCK)), BLOCK);
}

export function plainVoxels(blocks: readonly StreamedBlock[], box: Box): Uint8Array {
  const placed = blocks.map(({ coord, bytes }) => ({ coord, block: unzip(bytes) }));
  return withPlainVoxels(placed, BLOCK, box, (voxels) => voxels.slice());
}

/** `count` blocks, made by repeating the sample along x, as streams of 64. */
export function repeated({ blocks, extent }: Sample, count: number): Buffer[] {
  const blockAt = (i: number): StreamedBlock => {
    const { coord, bytes } = blocks[i % blocks.length];
    return { coord: [coord[0] + extent[0] * Math.floor(i / blocks.length), coord[1], coord[2]], bytes };
  };
  return upTo(count / 64).map((stream) => encodeBlockStream(upTo(64).map((i) => blockAt(64 * stream + i))));
}
