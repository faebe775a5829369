import { mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { encode } from "fast-png";
import sharp from "sharp";
import { describe, expect, it } from "vitest";
import { findFiles } from "../../src/files/file-names.js";
import { readSlices, type VoxelKind } from "../../src/files/slices.js";
import { decodeLzw } from "../../src/formats/tiff/lzw.js";
import { freshFolder } from "../support/folders.js";
import { png, tiff } from "./pictures.js";

const folder = freshFolder();
let files = 0;

/** The value of each pixel, slice by slice. The file's name does not tell its format. */
async function read(file: Uint8Array, kind: VoxelKind = "label"): Promise<bigint[][]> {
  const path = join(folder, `picture-${files++}`);
  writeFileSync(path, file);
  const slices = [];
  for await (const { width, height, values } of readSlices([path], kind)) {
    const size = values.length / (width * height);
    const valueAt = (pixel: number) => Buffer.from(values.subarray(pixel * size, (pixel + 1) * size)).reverse();
    slices.push(Array.from({ length: width * height }, (_, pixel) => BigInt(`0x${valueAt(pixel).toString("hex")}`)));
  }
  return slices;
}

const noise = Uint8Array.from({ length: 200 * 100 }, (_, at) =>
  at % 50 < 20 ? 7 : Math.imul(at * at, 0x9e3779b1) >>> 24,
);
const noisePicture = () => sharp(noise, { raw: { width: 200, height: 100, channels: 1 } }).toColourspace("b-w");

describe("values are exact", () => {
  const palette = [
    [90, 90, 90],
    [3, 3, 3],
  ];
  it.each<[string, Uint8Array, VoxelKind, bigint[][]]>([
    ["8-bit PNG", png(2, Uint8Array.of(0, 255)), "label", [[0n, 255n]]],
    ["16-bit PNG", png(3, Uint16Array.of(1, 258, 65535)), "uint16", [[1n, 258n, 65535n]]],
    ["small 16-bit values as 8 bits", png(2, Uint16Array.of(1, 255)), "uint8", [[1n, 255n]]],
    ["16-bit gray with alpha", png(2, Uint16Array.of(513, 0, 9, 77), 2), "label", [[513n, 9n]]],
    ["gray saved as RGB", png(2, Uint8Array.of(5, 5, 5, 6, 6, 6), 3), "uint8", [[5n, 6n]]],
    [
      "a palette of grays",
      encode({ width: 2, height: 1, channels: 1, data: Uint8Array.of(1, 0), palette }),
      "label",
      [[3n, 90n]],
    ],
    [
      "labels in RGBA, red highest",
      png(2, Uint8Array.of(1, 2, 3, 4, 255, 9, 9, 0), 4),
      "label",
      [[0x01020304n, 0xff090900n]],
    ],
    [
      "labels in 16-bit RGBA",
      png(1, Uint16Array.of(0x0102, 0x0304, 0x0506, 0x07f8), 4),
      "label",
      [[0xf807060504030201n]],
    ],
    ["RGB as opaque RGBA", png(1, Uint8Array.of(1, 2, 3), 3), "rgba8", [[0xff030201n]]],
    ["gray as opaque RGBA", png(1, Uint8Array.of(9)), "rgba8", [[0xff090909n]]],
    [
      "the pages of a 32-bit TIFF",
      tiff(1, [Uint32Array.of(2 ** 32 - 1), Uint32Array.of(2 ** 24 + 1)]),
      "label",
      [[2n ** 32n - 1n], [2n ** 24n + 1n]],
    ],
    [
      "a big-endian TIFF with a predictor",
      tiff(3, [Uint16Array.of(255, 1, 65535)], { 317: 2 }),
      "label",
      [[255n, 256n, 255n]],
    ],
    ["a 64-bit TIFF", tiff(1, [BigUint64Array.of(2n ** 64n - 1n)]), "label", [[2n ** 64n - 1n]]],
    ["a signed TIFF", tiff(1, [Int32Array.of(70_000)]), "label", [[70_000n]]],
    ["whole floats", tiff(1, [Float32Array.of(70_000)]), "label", [[70_000n]]],
  ])("in %s", async (_, file, kind, values) => expect(await read(file, kind)).toEqual(values));

  it.each([
    { compression: "lzw" },
    { compression: "deflate", tile: true, tileWidth: 64, tileHeight: 64, pyramid: true },
  ] as const)("in a TIFF with %j", async (options) =>
    expect(await read(await noisePicture().tiff(options).toBuffer())).toEqual([Array.from(noise, BigInt)]),
  );

  it("in a gray JPEG", async () => {
    const file = await sharp(Buffer.alloc(64, 128), { raw: { width: 8, height: 8, channels: 1 } })
      .toColourspace("b-w")
      .jpeg()
      .toBuffer();
    expect(await read(file, "uint8")).toEqual([Array(64).fill(128n)]);
  });
});

describe("a refusal names the file and the cause", () => {
  const twoPages = tiff(2, [Uint8Array.of(1, 2), Uint8Array.of(3, 4)]);
  const circular = Buffer.from(twoPages);
  circular.writeUInt32BE(8, 8 + 2 + 12 * 10);
  it.each<[Uint8Array, VoxelKind, RegExp]>([
    [Buffer.alloc(0), "label", /is empty/],
    [Buffer.from("1,2,3"), "label", /not a PNG, JPEG or TIFF/],
    [png(200, noise).subarray(0, 3000), "label", /damaged/],
    [twoPages.subarray(0, -1), "label", /cut short/],
    [twoPages.subarray(0, 210), "label", /cut short/],
    [circular, "label", /circle/],
    [tiff(1, [Uint8Array.of(1), Uint8Array.of(1, 2)]), "label", /has 1 x 2 pixels, and .* has 1 x 1/],
    [png(1, Uint16Array.of(256)), "uint8", /voxel 0,0,0 is 256, which uint8 cannot hold/],
    [tiff(1, [Int32Array.of(-1)]), "label", /is -1, and a label cannot be negative/],
    [tiff(1, [Float32Array.of(0.5)]), "label", /is 0.5, and a label is a whole number/],
    [tiff(1, [Uint8Array.of(1)], { 256: 60_000, 257: 60_000, 259: 8, 278: 60_000 }), "label", /too many bytes/],
    [png(1, Uint8Array.of(1, 2, 3), 3), "label", /several ways/],
    [png(1, Uint8Array.of(1, 2, 3), 3), "uint8", /in colour/],
  ])("case %#", async (file, kind, reason) => {
    await expect(read(file, kind)).rejects.toThrow(
      new RegExp(`^cannot read (page \\d of )?".*picture-\\d+": .*${reason.source}`),
    );
  });

  it("for a JPEG that is cut short", async () => {
    await expect(read((await noisePicture().jpeg().toBuffer()).subarray(0, 3000), "uint8")).rejects.toThrow(/damaged/);
  });

  it("for an LZW code that is not yet in the table", () => {
    expect(() => decodeLzw(Buffer.from("8001ffff", "hex"), 100)).toThrow(/LZW data is damaged/);
  });
});

describe("files are found", () => {
  const place = join(freshFolder(), "scan (2)");
  mkdirSync(place);
  for (const name of ["s1.png", "s2.png", "s10.png", "._s1.png", "[x].tif"]) writeFileSync(join(place, name), "");
  const find = async (...names: string[]) =>
    (await findFiles(names.map((name) => join(place, name)))).map((path) => basename(path));

  it("in natural order, whether or not a shell expanded the glob", async () => {
    for (const names of [["*.png"], ["s1.png", "s10.png", "s2.png"], ["s10.png", "s1.png", "s2.png"]])
      expect(await find(...names)).toEqual(["s1.png", "s2.png", "s10.png"]);
  });

  it("in the order given, if that was chosen", async () => {
    expect(await find("s2.png", "[x].tif", "s1*.png")).toEqual(["s2.png", "[x].tif", "s1.png", "s10.png"]);
    expect(await find("s10.png", "s2.png", "s1.png")).toEqual(["s10.png", "s2.png", "s1.png"]);
  });

  it("or refused", async () => {
    await expect(find("*.png", "*.jpg")).rejects.toThrow(/no file matches ".*\*\.jpg"/);
    await expect(find("")).rejects.toThrow(/is a folder/);
  });
});
