import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InvalidInputError } from "../../src/errors.js";
import { boxAt, pointsOf } from "../../src/formats/geometry.js";
import { decodeBlockStream, encodeBlockStream, type StreamedBlock } from "../../src/formats/labels/block-stream.js";
import { withCompressedSegmentation } from "../../src/formats/labels/compressed-segmentation.js";
import { decodeBlock, encodeBlock } from "../../src/formats/labels/label-block.js";
import { withNewPalette, type AnyBlock } from "../../src/formats/labels/zipped-block.js";
import {
  decodeStoredBlock,
  deflateBlock,
  encodeStoredBlock,
  inflateBlock,
  zippedBlock,
} from "../../src/formats/stored/stored-block.js";
import { checkVoxels, countVoxels } from "../../src/voxels/count.js";
import { probeBlock } from "../../src/voxels/cut.js";
import * as arbitrary from "../support/arbitraries.js";
import { DVID, POSTED } from "../support/dvid-bytes.js";
import { BLOCK } from "../support/slabs.js";
import { chunked, collect } from "../support/streams.js";
import { Voxels } from "../support/voxels.js";
import { hex, packBlock, readCompressedSegmentation, streamed, unpackBlock } from "../support/wire.js";

const voxelsOf = (block: AnyBlock, size = BLOCK) =>
  probeBlock({ coord: [0, 0, 0], block }, size, Int32Array.from([...pointsOf(boxAt([0, 0, 0], size))].flat()));
const encodeCompressedSegmentation = (block: AnyBlock) =>
  withCompressedSegmentation(block, (bytes) => Buffer.from(bytes));
const altered = (at: number, bytes: string) => Buffer.from(DVID.block).fill(hex(bytes), at, at + hex(bytes).length);

describe("a label block", () => {
  it("reads what DVID wrote, and writes the same", () => {
    const block = decodeBlock(DVID.block, BLOCK);
    expect(voxelsOf(block)).toEqual(POSTED.labels);
    expect(encodeBlock(block)).toEqual(DVID.block);
    expect(unpackBlock(DVID.block)).toEqual(POSTED.labels);
  });

  it("is a header and a label when it is solid", () => {
    const bytes = hex("02000000 02000000 02000000 01000000 ffffffffffffffff");
    expect(new Set(voxelsOf(decodeBlock(bytes, BLOCK)))).toEqual(new Set([2n ** 64n - 1n]));
    expect(encodeBlock(decodeBlock(bytes, BLOCK))).toEqual(bytes);
  });

  it("takes a sub-block without labels as background", () => {
    const bytes = hex(
      `02000000 02000000 02000000 02000000 0500000000000000 0600000000000000 0000 0100 ${"0000".repeat(6)} 01000000`,
    );
    const expected = Voxels.painted([0, 0, 0], BLOCK, (x, y, z) => (x >= 8 && y < 8 && z < 8 ? 6 : 0));
    expect(voxelsOf(decodeBlock(bytes, BLOCK))).toEqual(expected.labels);
  });

  it("comes back from storage with the same voxels", () => {
    fc.assert(
      fc.property(arbitrary.block, (voxels) => {
        const stored = Buffer.concat(encodeStoredBlock(deflateBlock(decodeBlock(packBlock(voxels), voxels.size))));
        const block = inflateBlock(decodeStoredBlock(stored), voxels.size);
        expect(voxelsOf(block, voxels.size)).toEqual(voxels.labels);
        expect(unpackBlock(encodeBlock(block))).toEqual(voxels.labels);
      }),
    );
  });

  it.each([
    ["another size", altered(0, "04"), /its size is 32,16,16/],
    ["no labels", altered(12, "00"), /table is empty/],
    ["more labels than bytes", altered(12, "ffffffff"), /label table needs/],
    ["too many labels in a sub-block", altered(40, "0102"), /claims 513 labels/],
    ["a slot outside the table", altered(56, "03"), /entry 3 of a table of 3/],
    ["bytes after its end", Buffer.concat([DVID.block, hex("00")]), /1 bytes follow/],
  ])("is refused with %s", (_, bytes, reason) => {
    expect(() => decodeBlock(bytes, BLOCK)).toThrow(reason);
  });

  it("is refused wherever it is cut short", () => {
    for (let length = 0; length < DVID.block.length; length++)
      expect(() => decodeBlock(DVID.block.subarray(0, length), BLOCK)).toThrow(InvalidInputError);
  });

  it("is either refused or whole after any byte changes", () => {
    fc.assert(
      fc.property(arbitrary.block, fc.nat(), fc.nat(255), (voxels, at, byte) => {
        const bytes = packBlock(voxels);
        bytes[at % bytes.length] = byte;
        let counts;
        try {
          counts = countVoxels(decodeBlock(bytes, voxels.size));
        } catch (error) {
          expect(error).toBeInstanceOf(InvalidInputError);
          return;
        }
        expect(counts.reduce((a, b) => a + b)).toBe(voxels.labels.length);
      }),
    );
  });
});

describe("a block stream", () => {
  const blocks: StreamedBlock[] = [
    { coord: [-1, 2, 3], bytes: gzipSync(DVID.block) },
    { coord: [0, 0, 0], bytes: hex("ab") },
  ];
  const bytes = Buffer.concat(blocks.map((block) => streamed(block.coord, block.bytes)));

  it("reads the same however it is cut into chunks", async () => {
    expect(encodeBlockStream(blocks)).toEqual(bytes);
    for (const size of [1, 7, 16, 1000])
      expect(await collect(decodeBlockStream(chunked(bytes, size), 1000))).toEqual(blocks);
  });

  it("is refused if it ends early or claims too much", async () => {
    const decode = (part: Buffer, most = 1000) => collect(decodeBlockStream(chunked(part, 9), most));
    await expect(decode(bytes.subarray(0, 10))).rejects.toThrow(/within a block's header/);
    await expect(decode(bytes.subarray(0, -1))).rejects.toThrow(/after 0 of the 1 bytes of block 0,0,0/);
    await expect(decode(bytes, 5)).rejects.toThrow(/block -1,2,3 claims/);
  });
});

/** One sub-block with this many labels, in a scrambled order. */
const withLabels = (count: number) =>
  Voxels.painted([0, 0, 0], [8, 8, 8], (x, y, z) => 1 + (((37 * (x + 8 * y + 64 * z)) % 512) % count));
const EVERY_WIDTH = [2, 3, 4, 5, 8, 9, 12, 13, 17, 33, 65, 129, 257, 512];

describe("a block that is still gzipped", () => {
  const spellings = (bytes: Buffer, cut: number) => [
    gzipSync(bytes),
    gzipSync(bytes, { level: 0 }),
    Buffer.concat([gzipSync(bytes.subarray(0, cut)), gzipSync(bytes.subarray(cut))]),
    Buffer.concat([gzipSync(bytes), gzipSync("")]),
  ];

  it("reads the same however it was gzipped, and takes another palette", () => {
    fc.assert(
      fc.property(arbitrary.block, fc.nat(), (voxels, cut) => {
        const bytes = packBlock(voxels);
        const labels = decodeBlock(bytes, voxels.size).labels.map((label) => label % 7n);
        const expected = voxels.map((label) => label % 7n).labels;
        for (const gzip of spellings(bytes, cut % bytes.length)) {
          const block = zippedBlock({ labels, gzip }, voxels.size);
          expect(voxelsOf(block, voxels.size)).toEqual(expected);
          expect(unpackBlock(gunzipSync(withNewPalette(block)))).toEqual(expected);
        }
      }),
      { numRuns: 15 },
    );
  });

  it("shows the background in a sub-block without labels", () => {
    const bytes = hex(`02000000 01000000 01000000 02000000 0700000000000000 0800000000000000 0000 0100 01000000`);
    const block = zippedBlock({ labels: decodeBlock(bytes, [16, 8, 8]).labels, gzip: gzipSync(bytes) }, [16, 8, 8]);
    const expected = Voxels.painted([0, 0, 0], [16, 8, 8], (x) => (x < 8 ? 0 : 8)).labels;
    expect(voxelsOf(block, [16, 8, 8])).toEqual(expected);
    expect(unpackBlock(gunzipSync(withNewPalette(block)))).toEqual(expected);
  });
});

it.each(EVERY_WIDTH)("probes, transcodes and checks a sub-block of %i labels", (count) => {
  const voxels = withLabels(count);
  const block = decodeBlock(packBlock(voxels), voxels.size);
  expect(voxelsOf(block, voxels.size)).toEqual(voxels.labels);
  expect(readCompressedSegmentation(encodeCompressedSegmentation(block), voxels.size)).toEqual(voxels.labels);
  checkVoxels(block);
  if (Number.isInteger(Math.log2(count))) return;
  for (const at of [0, block.packed.length - 3]) {
    const damaged = { ...block, packed: Buffer.from(block.packed).fill(255, at, at + 3) };
    for (const check of [checkVoxels, countVoxels]) expect(() => check(damaged)).toThrow(/points past/);
  }
});

describe("compressed segmentation", () => {
  it("points every cell of a solid block at one label", () => {
    const block = decodeBlock(hex("02000000 02000000 02000000 01000000 0700000000000000"), BLOCK);
    expect(Buffer.from(encodeCompressedSegmentation(block))).toEqual(
      hex(`01000000 ${"10000000".repeat(16)} 0700000000000000`),
    );
  });

  it("holds the voxels of any block", () => {
    fc.assert(
      fc.property(arbitrary.block, (voxels) => {
        const file = encodeCompressedSegmentation(decodeBlock(packBlock(voxels), voxels.size));
        expect(readCompressedSegmentation(Buffer.from(file), voxels.size)).toEqual(voxels.labels);
      }),
    );
  });
});
