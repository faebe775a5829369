// Each kernel works on the packed form, and is held against the same work done voxel by voxel.
import fc from "fast-check";
import { expect, it } from "vitest";
import { asBuffer } from "../../src/formats/bytes.js";
import { boxAt, type Point } from "../../src/formats/geometry.js";
import { encodeBinaryBlock, encodeBinaryBlocksHeader } from "../../src/formats/labels/block-mask.js";
import { wordsOf } from "../../src/formats/labels/label.js";
import { decodeBlock, encodeBlock, gridOf, type LabelBlock } from "../../src/formats/labels/label-block.js";
import { encodeSegmentation } from "../../src/formats/precomputed/segmentation-chunk.js";
import { countMaskedVoxels, countVoxels } from "../../src/voxels/count.js";
import { cutPacked, withPlainVoxels } from "../../src/voxels/cut.js";
import { leastDistances } from "../../src/voxels/distance.js";
import { halveBlock, spliceOctants } from "../../src/voxels/halve.js";
import { clipMask, maskOfLabels, maskOfRuns, runsOfMasks } from "../../src/voxels/masks.js";
import { packSegmentation, packSheet, stackSheets } from "../../src/voxels/pack.js";
import { relabelBlock } from "../../src/voxels/split.js";
import * as arbitrary from "../support/arbitraries.js";
import { BLOCK } from "../support/slabs.js";
import { pooled } from "../support/volumes.js";
import { pointFrom, Voxels } from "../support/voxels.js";
import { packBlock, readBinaryBlocks, readRuns, unpackBlock } from "../support/wire.js";

const packed = (voxels: Voxels) => decodeBlock(packBlock(voxels), voxels.size);
const plain = (block: LabelBlock) => unpackBlock(encodeBlock(block));
const isOdd = (label: bigint) => label % 2n === 1n;
const byLabel = (block: LabelBlock, counts: Uint32Array) =>
  new Map([...block.labels].flatMap((label, i) => (label && counts[i] ? [[label, counts[i]] as const] : [])));
const triple = (min: number, max: number) =>
  fc.tuple(...[0, 1, 2].map(() => fc.integer({ min, max }))).map((p) => pointFrom((a) => p[a]));

it("packs sheets into blocks", () => {
  fc.assert(
    fc.property(arbitrary.block, (voxels) => {
      const size: Point = [16, voxels.size[1], 16];
      const sheets = [0, 8].map((z) =>
        packSheet(wordsOf(voxels.cut([0, 0, z], [voxels.size[0], size[1], 8]).labels), size),
      );
      voxels
        .blocks(size)
        .forEach((block, x) =>
          expect(plain(stackSheets(sheets.map((parts) => parts[x])))).toEqual(block.voxels.labels),
        );
    }),
  );
});

it("counts voxels", () => {
  fc.assert(
    fc.property(arbitrary.block, (voxels) => {
      expect(byLabel(packed(voxels), countVoxels(packed(voxels)))).toEqual(voxels.counts());
    }),
  );
});

it("halves to the commonest label, with a tie to the smallest and the background last", () => {
  const cells = [
    [0, 0, 0, 0, 0, 0, 0, 9],
    [7, 7, 3, 3, 0, 0, 0, 0],
    [5, 6, 6, 6, 4, 4, 1, 2],
  ];
  const voxels = Voxels.painted(
    [0, 0, 0],
    BLOCK,
    (x, y, z) => cells[x >> 1]?.[(x & 1) + 2 * (y & 1) + 4 * (z & 1)] ?? 0,
  );
  expect([...plain(halveBlock(packed(voxels))).subarray(0, 4)]).toEqual([9n, 3n, 6n, 0n]);
  fc.assert(
    fc.property(arbitrary.block, (block) => {
      expect(plain(halveBlock(packed(block)))).toEqual(block.halved().labels);
    }),
  );
});

it("halves in flat cells too, and with a background that can win", () => {
  fc.assert(
    fc.property(arbitrary.block, fc.constantFrom<(1 | 2)[]>(1, 2), fc.boolean(), (voxels, depth, sparse) => {
      expect(plain(halveBlock(packed(voxels), depth, sparse))).toEqual(
        pooled(voxels, [2, 2, depth], "mode", sparse).labels,
      );
    }),
  );
});

it("packs compressed segmentation, or declines it if it is cut short", () => {
  fc.assert(
    fc.property(arbitrary.block, fc.nat(), ({ origin, size, bytes, labels }, cut) => {
      const file = encodeSegmentation({ type: "uint64", channels: 1, box: boxAt(origin, size), bytes }, [8, 8, 8]);
      expect(plain(packSegmentation(file, gridOf(size))!)).toEqual(labels);
      const short = packSegmentation(file.subarray(0, cut % file.length), gridOf(size));
      expect(short).toBeUndefined();
    }),
  );
});

it("counts and halves a block whose palette repeats labels, as mapping leaves it", () => {
  const body = (label: bigint) => label % 5n;
  fc.assert(
    fc.property(arbitrary.block, (voxels) => {
      const block = { ...packed(voxels), labels: packed(voxels).labels.map(body) };
      expect(byLabel(block, countVoxels(block))).toEqual(voxels.map(body).counts());
      expect(plain(halveBlock(block))).toEqual(voxels.map(body).halved().labels);
    }),
  );
});

it("halves sub-blocks of any number of labels", () => {
  for (const labels of [2, 4, 5, 15, 16, 17, 100, 511, 512]) {
    // Neighbours along x often agree, so that there are ties of one vote and of two.
    const labelAt = (at: number) => ((37 * (labels < 511 && at % 6 === 1 ? at - 1 : at)) % 512) % labels;
    const voxels = Voxels.painted(
      [0, 0, 0],
      BLOCK,
      (x, y, z) => labelAt((x & 7) + 8 * (y & 7) + 64 * (z & 7)) + (x >> 3),
    );
    for (const depth of [1, 2] as const)
      for (const sparse of [true, false])
        expect(plain(halveBlock(packed(voxels), depth, sparse))).toEqual(
          pooled(voxels, [2, 2, depth], "mode", sparse).labels,
        );
  }
});

it("packs, counts and masks a sub-block of every width of index", () => {
  for (const labels of [2, 3, 4, 5, 9, 12, 13, 17, 33, 65, 129, 257, 512]) {
    const voxels = Voxels.painted(
      [0, 0, 0],
      [8, 8, 8],
      (x, y, z) => 1 + (((37 * (x + 8 * y + 64 * z)) % 512) % labels),
    );
    const [block] = packSheet(voxels.labels, voxels.size);
    expect(block.labels.length).toBe(labels);
    expect(plain(block)).toEqual(voxels.labels);
    expect(byLabel(block, countVoxels(block))).toEqual(voxels.counts());
    const mask = maskOfLabels(
      block,
      Uint8Array.from(block.labels, (label) => Number(isOdd(label))),
    );
    expect(Array.from(voxels.labels, (_, i) => ((mask[i >> 3] >> (i & 7)) & 1) === 1)).toEqual(
      Array.from(voxels.labels, isOdd),
    );
  }
});

it("replaces one octant and keeps the others", () => {
  fc.assert(
    fc.property(arbitrary.block, fc.nat(7), fc.boolean(), (voxels, octant, hasBase) => {
      const [block, half] = [packed(voxels), voxels.halved()];
      const octants = Array.from({ length: 8 }, (_, i) => (i === octant ? halveBlock(block) : undefined));
      const expected = voxels.map((label) => (hasBase ? label : 0n));
      expected.paste(
        new Voxels(
          pointFrom((a) => ((octant >> a) & 1) * half.size[a]),
          half.size,
          half.labels,
        ),
      );
      expect(plain(spliceOctants(block.grid, hasBase ? block : undefined, octants))).toEqual(expected.labels);
    }),
  );
});

it("cuts any box, plain or packed", () => {
  const origins = fc.oneof(
    triple(-9, 20),
    triple(-1, 2).map((p) => pointFrom((a) => 8 * p[a])),
  );
  fc.assert(
    fc.property(arbitrary.block, origins, triple(1, 20), (voxels, origin, size) => {
      const cut = new Voxels(origin, size);
      withPlainVoxels([{ coord: [0, 0, 0], block: packed(voxels) }], voxels.size, boxAt(origin, size), (bytes) =>
        new Uint8Array(cut.labels.buffer).set(bytes),
      );
      expect(cut.labels).toEqual(voxels.cut(origin, size).labels);
      const inSubBlocks = cutPacked([{ coord: [0, 0, 0], block: packed(voxels) }], voxels.size, boxAt(origin, size));
      expect(plain(inSubBlocks)).toEqual(
        voxels.cut(
          origin,
          pointFrom((a) => 8 * Math.ceil(size[a] / 8)),
        ).labels,
      );
    }),
  );
});

it("gives the voxels of labels within bounds, as runs and as binary blocks", () => {
  fc.assert(
    fc.property(arbitrary.block, triple(-9, 9), triple(1, 60), (voxels, origin, size) => {
      const block = packed(voxels);
      const mask = maskOfLabels(
        block,
        Uint8Array.from(block.labels, (label) => Number(isOdd(label))),
      );
      clipMask(mask, block.grid, [0, 0, 0], boxAt(origin, size));
      const runs = runsOfMasks([[mask, [0, 0, 0]]], block.grid);
      const expected = voxels.cut(origin, size).runs(isOdd);
      expect(readRuns(asBuffer(runs))).toEqual(expected);
      expect(
        readBinaryBlocks(Buffer.concat([encodeBinaryBlocksHeader(block.grid, 1n), encodeBinaryBlock([0, 0, 0], mask)])),
      ).toEqual(expected);
    }),
  );
});

it("joins runs across wide blocks, from one to the next", () => {
  const size: Point = [88, 8, 8];
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 200 }), (period) => {
      const voxels = Voxels.painted([-88, 0, 0], [176, 8, 8], (x, y, z) => Math.floor((100 + x + y + 3 * z) / period));
      const masks = voxels.blocks(size).map(({ voxels: part }): [Uint8Array, Point] => {
        const block = packed(part);
        return [
          maskOfLabels(
            block,
            Uint8Array.from(block.labels, (label) => Number(isOdd(label))),
          ),
          part.origin,
        ];
      });
      const runs = runsOfMasks(masks, [11, 1, 1]);
      expect(readRuns(asBuffer(runs))).toEqual(voxels.runs(isOdd));
      expect(runs.length / 4).toBe(voxels.runs(isOdd).length);
    }),
    { numRuns: 20 },
  );
});

it("counts and relabels under a mask", () => {
  fc.assert(
    fc.property(arbitrary.block, triple(1, 16), (voxels, size) => {
      const [block, under] = [packed(voxels), voxels.cut([0, 0, 0], size)];
      const mask = maskOfRuns(Int32Array.from(under.runs(() => true).flat()), block.grid);
      expect(byLabel(block, countMaskedVoxels(block, mask))).toEqual(under.counts());
      const [inside, outside] = [7n, 8n].map((id) => (label: bigint) => (isOdd(label) ? id : label));
      const expected = voxels.map(outside);
      expected.paste(under.map(inside));
      expect(plain(relabelBlock(block, mask, block.labels.map(inside), block.labels.map(outside)))).toEqual(
        expected.labels,
      );
    }),
  );
});

it("finds the least distance between two sets of voxels", () => {
  const points = fc.array(triple(0, 15), { minLength: 1 });
  const maskOf = (set: Point[]) => maskOfRuns(Int32Array.from(set.flatMap((point) => [...point, 1])), [2, 2, 2]);
  fc.assert(
    fc.property(points, points, (first, second) => {
      const distances = first.flatMap((a) => second.map((b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2])));
      expect(leastDistances(maskOf(first), [maskOf(second)], [2, 2, 2])[0]).toBeCloseTo(Math.min(...distances), 9);
    }),
  );
});
