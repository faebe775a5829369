// What each kind of voxel work costs for the blocks of a file, on one thread, as a ratio to inflating them.
import { createReadStream } from "node:fs";
import { boxAt, volumeOf, type Point } from "../dist/formats/geometry.js";
import { gunzip, gzip } from "../dist/formats/gzip.js";
import { decodeBlockStream } from "../dist/formats/labels/block-stream.js";
import { encodeCompressedSegmentation } from "../dist/formats/labels/compressed-segmentation.js";
import { decodeBlock, maxBlockBytes } from "../dist/formats/labels/label-block.js";
import { countVoxels } from "../dist/voxels/count.js";
import { paintBlock } from "../dist/voxels/cut.js";
import { halveBlock } from "../dist/voxels/halve.js";

const SIZE: Point = [64, 64, 64];
const ROUNDS = 5;

const path = process.argv.at(2);
if (!path) throw new Error("usage: npm run bench:kernels -- FILE.blocks (a block stream of 64^3 blocks)");

const zipped: Uint8Array[] = [];
for await (const { bytes } of decodeBlockStream(createReadStream(path), maxBlockBytes(SIZE))) zipped.push(bytes);
const inflated = zipped.map((bytes) => gunzip(bytes, maxBlockBytes(SIZE)));
const blocks = inflated.map((bytes) => decodeBlock(bytes, SIZE));
const voxels = new Int32Array(2 * volumeOf(SIZE));

const kernels: Record<string, (block: number) => unknown> = {
  gunzip: (i) => gunzip(zipped[i], maxBlockBytes(SIZE)),
  gzip: (i) => gzip(inflated[i]),
  "check the tables": (i) => decodeBlock(inflated[i], SIZE),
  "count voxels": (i) => countVoxels(blocks[i]),
  halve: (i) => halveBlock(blocks[i]),
  "to compressed segmentation": (i) => encodeCompressedSegmentation(blocks[i]),
  "to plain voxels": (i) => paintBlock(blocks[i], [0, 0, 0], boxAt([0, 0, 0], SIZE), voxels),
};

/** The median round's microseconds for a block. */
function time(kernel: (block: number) => unknown): number {
  const rounds = Array.from({ length: ROUNDS }, () => {
    const began = performance.now();
    blocks.forEach((_, index) => kernel(index));
    return (1000 * (performance.now() - began)) / blocks.length;
  });
  return rounds.sort((a, b) => a - b)[ROUNDS >> 1];
}

const times = Object.entries(kernels).map(([name, kernel]) => ({ name, micros: time(kernel) }));
console.log("| work | µs for a block | times gunzip |\n| --- | --: | --: |");
for (const { name, micros } of times)
  console.log(`| ${name} | ${micros.toFixed(0)} | ${(micros / times[0].micros).toFixed(2)} |`);
