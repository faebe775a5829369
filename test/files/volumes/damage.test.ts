// Whatever has happened to a file, reading it ends, and a failure is a refusal that names it.
import { readFileSync } from "node:fs";
import { deflateSync, gzipSync } from "node:zlib";
import * as blosc from "numcodecs/blosc";
import * as zstd from "numcodecs/zstd";
import sharp from "sharp";
import { expect, it } from "vitest";
import { KnownError } from "../../../src/errors.js";
import { codecIn } from "../../../src/formats/arrays/decompress.js";
import { volumeOf } from "../../../src/formats/geometry.js";
import { Dice, SEED } from "../../support/dice.js";
import { freshFolder } from "../../support/folders.js";
import { openVolume } from "../../support/sources.js";
import { png, tiff } from "../pictures.js";
import { folderWith, hdf5, npy, zarray, type Files } from "./made.js";

const TRIES = Number(process.env.TEST_TRIES ?? 30);
const pixels = Uint8Array.from({ length: 32 * 24 }, (_, at) => 1 + (Math.imul(at >> 3, 0x9e3779b1) >>> 25));
const picture = () => sharp(pixels, { raw: { width: 32, height: 24, channels: 1 } }).toColourspace("b-w");
const zarr = (id: string) => ({ ".zarray": zarray([24, 32], [24, 32], { compressor: { id } }) });
const dataset = { name: "a", data: pixels, shape: [2, 12, 32], chunks: [1, 12, 16], compression: 4 };

it.each<[string, Uint8Array, Files?]>([
  ["PNG", png(32, pixels)],
  ["PNG with a palette", await picture().png({ palette: true }).toBuffer()],
  ["JPEG", await picture().jpeg().toBuffer()],
  ["plain TIFF", tiff(32, [pixels.slice(0, 64), pixels.slice(64, 128)])],
  ["TIFF with LZW", await picture().tiff({ compression: "lzw" }).toBuffer()],
  ["TIFF with JPEG", await picture().tiff({ compression: "jpeg" }).toBuffer()],
  [
    "tiled BigTIFF",
    await picture()
      .tiff({ compression: "deflate", tile: true, tileWidth: 16, tileHeight: 16, bigtiff: true })
      .toBuffer(),
  ],
  [".npy", npy(pixels.slice(0, 64), "|u1", "(2, 4, 8)")],
  ["HDF5", readFileSync(await hdf5(dataset))],
  ["Zarr with gzip", gzipSync(pixels), zarr("gzip")],
  ["Zarr with zlib", deflateSync(pixels), zarr("zlib")],
  ["Zarr with zstd", await codecIn(zstd).encode(pixels), zarr("zstd")],
  ["Zarr with blosc", await codecIn(blosc).encode(pixels), zarr("blosc")],
])("%s", async (_, file, beside) => {
  const [dice, folder] = [new Dice(SEED), freshFolder()];
  let [tries, refusals] = [0, 0];
  async function read(bytes: Uint8Array): Promise<Uint8Array | undefined> {
    const place = folderWith({ ...beside, "0.0": bytes }, `${folder}/${tries++}`);
    try {
      const volume = await openVolume(beside ? place : `${place}/0.0`);
      return volumeOf(volume.size) * volume.channels < 2 ** 22 ? await volume.bytes() : undefined;
    } catch (error) {
      if (!(error instanceof KnownError) || !error.message.includes(place)) throw error;
      refusals++;
      return undefined;
    }
  }
  const whole = await read(file);
  expect(whole).toBeDefined();
  for (let round = 0; round < TRIES; round++) {
    // What is cut off may be no part of the voxels.
    const length = dice.below(file.length);
    expect((await read(file.subarray(0, length))) ?? whole, `${length} bytes, seed ${SEED}`).toEqual(whole);
    await read(Uint8Array.from(file).with(dice.below(file.length), dice.below(256)));
  }
  expect(refusals).toBeGreaterThan(TRIES / 2);
});
