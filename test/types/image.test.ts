import { gunzipSync } from "node:zlib";
import { uncompressSync } from "lz4-napi";
import { describe, expect, it } from "vitest";
import { asBuffer } from "../../src/formats/bytes.js";
import type { Point } from "../../src/formats/geometry.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { hex, int32s } from "../support/wire.js";
import { decodePicture } from "./pictures.js";
import { insideOf, randomSpans } from "./spans.js";

const server = await TestServer.start();
const KINDS = { uint8blk: Uint8Array, uint16blk: Uint16Array, rgba8blk: Uint32Array };

const bytesOf = (voxels: Voxels, type: keyof typeof KINDS = "uint8blk") =>
  asBuffer(new KINDS[type](Array.from(voxels.labels, Number)));
const put = (image: Instance, voxels: Voxels, query = "") =>
  image.post(`raw/0_1_2/${voxels.box}${query}`, bytesOf(voxels));
const ramp = () => Voxels.painted([0, 0, 0], [16, 16, 16], (x, y, z) => 8 * x + 4 * y + 2 * z);
const samples = async (image: Instance, path: string) => [...(await decodePicture(await image.bytes(path))).samples];

async function withRamp(settings = {}): Promise<Instance> {
  const image = await server.create("uint8blk", { BlockSize: 8, ...settings });
  await put(image, ramp());
  return image;
}

it.each([
  ["uint8blk", "lz4"],
  ["uint16blk", "gzip:3"],
  ["rgba8blk", "none"],
] as const)("%s in %s keeps any box, masked or not, and cuts it any way", async (type, Compression) => {
  const dice = new Dice(SEED);
  const image = await server.create(type, { BlockSize: "8,4,6", Compression });
  const spans = randomSpans(dice, 4, 60);
  const inside = insideOf(spans, [5, 3, 4]);
  await (await image.node.create("roi", "region", { BlockSize: "5,3,4" })).post("roi", spans);
  const model = new Voxels([-21, -15, -17], [45, 37, 39]);
  const limit = 2 ** (8 * KINDS[type].BYTES_PER_ELEMENT);
  for (const [origin, size, masked] of [
    [[-16, -8, -6], [32, 16, 12], false],
    [[-19, -3, -1], [27, 18, 14], false],
    [[-13, -14, -15], [30, 25, 28], true],
  ] as const) {
    const posted = Voxels.painted(origin, size, () => dice.below(limit));
    await image.post(`raw/0_1_2/${posted.box}?roi=${masked ? "region" : ""}`, bytesOf(posted, type));
    model.paste(Voxels.painted(origin, size, (x, y, z) => (masked && !inside(x, y, z) ? model : posted).at(x, y, z)));
  }
  expect((await image.bytes(`raw/0_1_2/${model.box}`)).equals(bytesOf(model, type))).toBe(true);
  const shown = Voxels.painted(model.origin, model.size, (x, y, z) => (inside(x, y, z) ? model.at(x, y, z) : 0));
  expect((await image.bytes(`raw/0_1_2/${model.box}?roi=region`)).equals(bytesOf(shown, type))).toBe(true);

  const slices: Record<string, Point> = {
    "raw/xy/20_9/-7_-5_2": [20, 9, 1],
    "raw/0_2/20_9/-7_-5_2/tiff": [20, 1, 9],
    "isotropic/yz/20_9/-7_-5_2": [1, 20, 9],
    "arb/-56_-40_16/96_-40_16/-56_24_16/8": [20, 9, 1],
  };
  for (const [path, size] of Object.entries(slices)) {
    const picture = await decodePicture(await image.bytes(path));
    expect(picture).toMatchObject({ width: 20, height: 9 });
    expect(asBuffer(picture.samples), path).toEqual(bytesOf(model.cut([-7, -5, 2], size), type));
  }

  const blocks = await image.bytes("blocks/-1_0_0/2");
  expect(blocks).toEqual(Buffer.concat([-8, 0].map((x) => bytesOf(model.cut([x, 0, 0], [8, 4, 6]), type))));
  await image.post("blocks/9_9_9/2", blocks);
  expect(await image.bytes("raw/0_1_2/16_4_6/72_36_54")).toEqual(bytesOf(model.cut([-8, 0, 0], [16, 4, 6]), type));
});

describe("a block stream", () => {
  const block = bytesOf(ramp().cut([8, 0, 0], [8, 8, 8]));
  it.each<[string, string, (bytes: Buffer) => Buffer]>([
    ["lz4", "LZ4 compression, level -1", uncompressSync],
    ["GZIP:9", "gzip compression, level 9", gunzipSync],
    ["none", "No compression, level -1", (bytes) => bytes],
    [
      "snappy",
      "Go Snappy compression, level -1",
      (bytes) => (expect(bytes.subarray(0, 7)).toEqual(hex("8004 fc ff010000")), bytes.subarray(7)),
    ],
  ])("carries %s", async (Compression, described, decode) => {
    const image = await withRamp({ Compression });
    expect((await image.get("info")).Base).toMatchObject({ Compression: described });
    const stream = await image.bytes("specificblocks?blocks=7,7,7,1,0,0");
    expect(stream.subarray(0, 16)).toEqual(int32s(1, 0, 0, stream.length - 16));
    expect(decode(stream.subarray(16))).toEqual(block);
    expect(await image.bytes("subvolblocks/16_8_8/8_0_0")).toEqual(stream);
    expect((await image.bytes("subvolblocks/8_8_8/8_0_0?compression=uncompressed")).subarray(16)).toEqual(block);
  });

  it("carries tall gray JPEGs, as a volume does", async () => {
    const [jpeg, exact] = [await withRamp({ Compression: "jpeg" }), await withRamp()];
    expect((await jpeg.get("info")).Base).toMatchObject({ Compression: "jpeg compression, level 8" });
    const file = await exact.bytes("raw/0_1_2/8_8_8/8_0_0/jpeg");
    const picture = await decodePicture(file);
    expect(picture).toMatchObject({ width: 8, height: 64, channels: 1 });
    expect(Math.max(...picture.samples.map((sample, at) => Math.abs(sample - block[at])))).toBeLessThan(4);
    expect((await jpeg.bytes("subvolblocks/8_8_8/8_0_0")).subarray(16)).toEqual(file);
    expect((await exact.bytes("subvolblocks/8_8_8/8_0_0?compression=jpeg")).subarray(16)).toEqual(file);
    expect(await jpeg.bytes("raw/0_1_2/8_8_8/8_0_0")).toEqual(asBuffer(picture.samples));
  });
});

it("interpolates isotropic and oblique slices", async () => {
  const image = await withRamp({ VoxelSize: "8,8,20" });
  expect(await samples(image, "isotropic/xz/1_5/0_0_1")).toEqual([2, 2, 3, 4, 4]);
  // From voxel (6.5, 7, 7) in steps of (0.75, 1, 0) across and (0, 0, 0.5) down, over the edges of blocks.
  expect(await samples(image, "arb/52_56_140/64_72_140/52_56_150/10")).toEqual([94, 104, 114, 95, 105, 115]);
});

it("dims or hides what lies outside a region, and gives the background where DVID does", async () => {
  const image = await withRamp({ Background: 9 });
  await (await image.node.create("roi", "region", { BlockSize: 1 })).post("roi", [[0, 0, 14, 14]]);
  const row = "raw/0_1_2/4_1_1/13_0_0";
  expect([...(await image.bytes(`${row}?roi=region&attenuation=2`))]).toEqual([26, 112, 30, 0]);
  expect([...(await image.bytes(`${row}?roi=region`))]).toEqual([9, 112, 9, 0]);
  expect(await image.bytes("blocks/5_5_5/1")).toEqual(Buffer.alloc(512, 9));
  expect(await samples(image, "arb/-8_0_0/8_0_0/-8_0_0/8")).toEqual([9, 0, 8]);
});

it("describes its settings and extents", async () => {
  const image = await server.create("uint16blk", { MinPoint: "0,0,0", MaxPoint: "9,9,9" });
  await image.post("info", { BlockSize: 8, VoxelUnits: "microns" });
  await image.post("resolution", [1, 2, 3.5]);
  await image.post("raw/0_1_2/1_1_1/-1_3_20", hex("0102"));
  expect((await image.get("info")).Extended).toMatchObject({
    Values: [{ DataType: "uint16", Label: "uint16" }],
    MinPoint: [-1, 0, 0],
    MaxPoint: [9, 9, 20],
    MinIndex: [-1, 0, 0],
    MaxIndex: [1, 1, 2],
  });
  expect((await image.get<{ Axes: object[] }>("metadata")).Axes[2]).toEqual({
    Label: "Z",
    Resolution: 3.5,
    Units: "microns",
    Size: 21,
    Offset: 0,
  });
});

describe("an upload", () => {
  it("loses none of several parts of one block", async () => {
    const image = await server.create("uint8blk");
    const values = [1, 2, 3, 4, 5, 6];
    await Promise.all(values.map((x) => image.post(`raw/0_1_2/1_1_1/${x}_0_0`, Buffer.of(x))));
    expect([...(await image.bytes("raw/0_1_2/6_1_1/1_0_0"))]).toEqual(values);
  });

  it("is one commit up to 1,024 blocks, and then a series", async () => {
    const image = await server.create("uint8blk", { BlockSize: 2 });
    const dice = new Dice(SEED);
    for (const [depth, commits] of [
      [2, 1],
      [6, 3],
    ]) {
      const [before, voxels] = [
        await image.node.mutationId(),
        Voxels.painted([0, 0, 0], [64, 64, depth], () => dice.below(256)),
      ];
      await put(image, voxels);
      expect((await image.node.mutationId()) - before).toBe(commits);
      expect((await image.bytes(`raw/0_1_2/${voxels.box}`)).equals(bytesOf(voxels))).toBe(true);
    }
  });

  it.each([4095, 4097])("stores nothing if it comes in chunks of %d bytes instead of 4096", async (length) => {
    const image = await server.create("uint8blk", { BlockSize: 8 });
    for (const path of ["raw/0_1_2/16_16_16/0_0_0", "blocks/0_0_0/8"]) {
      const body = new Blob([new Uint8Array(length)]).stream();
      const answer = await fetch(`${server.url}${image.path}/${path}`, { method: "POST", body, duplex: "half" });
      expect([answer.status, await answer.text()]).toEqual([400, expect.stringMatching(/expected 4096 bytes/)]);
    }
    expect(await image.bytes("subvolblocks/64_16_16/0_0_0")).toHaveLength(0);
  });
});

it("merges versions block by block", async () => {
  const image = await withRamp();
  const sides = [];
  for (const [branch, x, value] of [
    ["a", -8, 1],
    ["b", 16, 2],
    ["c", -8, 3],
  ] as const) {
    const side = await image.child(branch);
    await side.post("raw/0_1_2/1_1_1/0_0_0", Buffer.of(77));
    await side.post(`raw/0_1_2/1_1_1/${x}_0_0`, Buffer.of(value));
    sides.push(side.node);
  }
  const [a, b, c] = sides;
  const merged = image.in(await a.mergeWith(b));
  expect((await merged.get("info")).Extents).toEqual({ MinPoint: [-8, 0, 0], MaxPoint: [16, 15, 15] });
  const row = await merged.bytes("raw/0_1_2/25_1_1/-8_0_0");
  expect([row[0], row[8], row[24]]).toEqual([1, 77, 2]);
  await expect(a.mergeWith(c)).rejects.toThrow(/block -1,0,0/);
  const { child } = await a.repo.post<{ child: string }>("resolve", { data: ["data"], parents: [a.uuid, c.uuid] });
  expect(await server.api.bytes(`api/node/${child}/data/raw/0_1_2/1_1_1/-8_0_0`)).toEqual(Buffer.of(1));
});

const refusing = await withRamp();
it.each<[string, string, RegExp, (Buffer | object)?]>([
  ["POST", "raw/0_1_2/8_8_8/0_0_0", /expected 512 bytes/, Buffer.alloc(511)],
  ["POST", "raw/xy/8_8/0_0_0", /as a volume/, Buffer.alloc(64)],
  ["POST", "raw/0_1_2/1_1_1/0_0_0?roi=absent", /invalid data instance name/, Buffer.alloc(1)],
  ["POST", "blocks/2147483647_0_0/1", /coordinates go up to/, Buffer.alloc(512)],
  ["POST", "info", /Compression cannot change/, { Compression: "gzip" }],
  ["POST", "info", /Compression must be one of/, { Compression: "zip" }],
  ["POST", "info", /from 0 to 255/, { Background: 256 }],
  ["GET", "raw/0_1_2/9999_9999_9999/0_0_0", /too many voxels/],
  ["GET", "raw/0_1_2/8_256_256/0_0_0/jpg", /at most 65500/],
  ["GET", "raw/xy/2000000_1/0_0_0", /at most 1000000/],
  ["GET", "subvolblocks/8_8_8/1_0_0", /multiples of the block size/],
  ["GET", "arb/0_0_0/9_0_0/0_9_0/0", /above 0/],
  ["GET", "arb/0_0_0/9_0_0/0_9_0/1e-300", /too many pixels/],
  ["GET", "arb/0_0_0/1e9_0_0/0_1e9_0/2e5", /too many blocks/],
  ["GET", "arb/0_0_0/1e300_0_0/0_9_0/1e299", /lies beyond/],
  ["GET", "arb/0_0/9_0_0/0_9_0/1", /3 numbers/],
])("refuses %s %s with %s, and changes nothing", async (method, path, reason, body) => {
  const before = await refusing.node.mutationId();
  expect(await refusing.refusal(method, path, body)).toMatch(reason);
  expect(await refusing.node.mutationId()).toBe(before);
});

it("refuses JPEG blocks for voxels that they would damage", () =>
  expect(server.create("uint16blk", { Compression: "jpeg" })).rejects.toThrow(/only the blocks of a uint8blk/));
