// What each kind of voxel work costs for the blocks of a file, on one thread, beside copying their bytes.
import { createReadStream } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { boxAt, volumeOf, type Point } from "../dist/formats/geometry.js";
import { gunzip, gzip } from "../dist/formats/gzip.js";
import { decodeBlockStream } from "../dist/formats/labels/block-stream.js";
import { withCompressedSegmentation } from "../dist/formats/labels/compressed-segmentation.js";
import { decodeBlock, maxBlockBytes } from "../dist/formats/labels/label-block.js";
import { checkVoxels, countVoxels } from "../dist/voxels/count.js";
import { withPlainVoxels } from "../dist/voxels/cut.js";
import { halveBlock } from "../dist/voxels/halve.js";
import { maskOfLabels, runsOfMasks } from "../dist/voxels/masks.js";
import { packSheetAt, stackSheets } from "../dist/voxels/pack.js";

const SIZE: Point = [64, 64, 64];
const SHEETS = [0, 1, 2, 3, 4, 5, 6, 7];
const SHEET_BYTES = 8 * 64 * 64 * 8;
const ROUNDS = 5;

const path = process.argv.at(2);
if (!path) throw new Error("usage: npm run bench:kernels -- FILE.blocks (a block stream of 64^3 blocks)");

const zipped: Uint8Array[] = [];
for await (const { bytes } of decodeBlockStream(createReadStream(path), maxBlockBytes(SIZE))) zipped.push(bytes);
const inflated = zipped.map((bytes) => gunzip(bytes, maxBlockBytes(SIZE)));
const blocks = inflated.map((bytes) => decodeBlock(bytes, SIZE));
const [plain, copy] = [0, 1].map((value) => new Uint8Array(8 * volumeOf(SIZE)).fill(value));

function withVoxels<T>(i: number, use: (voxels: Uint8Array) => T): T {
  return withPlainVoxels([{ coord: [0, 0, 0], block: blocks[i] }], SIZE, boxAt([0, 0, 0], SIZE), use);
}

function maskOf(i: number): Uint8Array {
  return maskOfLabels(
    blocks[i],
    new Uint8Array(blocks[i].labels.length).map((_, at) => at % 2),
  );
}

const masks = blocks.map((_, i) => maskOf(i));

const kernels: Record<string, (block: number) => unknown> = {
  "copy the packed bytes": (i) => copy.set(inflated[i]),
  "copy the plain voxels": () => copy.set(plain),
  gunzip: (i) => gunzip(zipped[i], maxBlockBytes(SIZE)),
  "gunzip with node:zlib": (i) => gunzipSync(zipped[i]),
  gzip: (i) => gzip(inflated[i]),
  "gzip with node:zlib, level 1": (i) => gzipSync(inflated[i], { level: 1 }),
  "check the tables": (i) => decodeBlock(inflated[i], SIZE),
  "check the voxels": (i) => checkVoxels(blocks[i]),
  "count voxels": (i) => countVoxels(blocks[i]),
  halve: (i) => halveBlock(blocks[i]),
  "to compressed segmentation": (i) => withCompressedSegmentation(blocks[i], () => undefined),
  "to plain voxels": (i) => withVoxels(i, () => undefined),
  "to plain voxels and back": (i) =>
    withVoxels(i, (voxels) =>
      stackSheets(SHEETS.map((z) => packSheetAt(voxels.byteOffset + z * SHEET_BYTES, 64, 64, 64))),
    ),
  "to a mask of every second label": maskOf,
  "from that mask to runs": (i) => runsOfMasks([[masks[i], [0, 0, 0]]], blocks[i].grid),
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
console.log("| work | µs for a block | times a packed copy | times a plain copy |\n| --- | --: | --: | --: |");
for (const { name, micros } of times)
  console.log(
    `| ${name} | ${micros.toFixed(0)} | ${(micros / times[0].micros).toFixed(1)} | ${(micros / times[1].micros).toFixed(1)} |`,
  );

const bytesOf = (zip: (bytes: Uint8Array) => Uint8Array): number =>
  Math.round(inflated.reduce((sum, bytes) => sum + zip(bytes).length, 0) / inflated.length);
console.log(
  `\nA block has ${bytesOf((bytes) => bytes)} bytes, and ${bytesOf(gzip)} gzipped (${bytesOf((bytes) => gzipSync(bytes, { level: 1 }))} with node:zlib).`,
);
