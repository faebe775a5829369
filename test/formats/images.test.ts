import { inflateSync } from "node:zlib";
import { decode as decodePng } from "fast-png";
import { decode as decodeJpeg } from "jpeg-js";
import { expect, it } from "vitest";
import { encodeImage, parseImageFormat, type RgbaImage } from "../../src/formats/images.js";
import { hex } from "../support/wire.js";

const image: RgbaImage = { width: 2, height: 1, depth: 16, bytes: hex("ff01 0002 0003 ffff  0004 0005 ff06 0000") };
const encoded = async (format: string) => Buffer.from(await encodeImage(image, parseImageFormat(format)));

it("keeps every bit in a PNG and a TIFF", async () => {
  expect([...decodePng(await encoded("png")).data]).toEqual([0xff01, 2, 3, 0xffff, 4, 5, 0xff06, 0]);
  const tiff = await encoded("TIF");
  expect(tiff.subarray(0, 4)).toEqual(hex("4d4d002a"));
  expect(inflateSync(tiff.subarray(160))).toEqual(image.bytes);
});

it("lays the picture on black for a BMP and a JPEG", async () => {
  expect((await encoded("bmp")).subarray(54)).toEqual(hex("0000ffff 000000ff"));
  expect(decodeJpeg(await encoded("jpg:95"))).toMatchObject({ width: 2, height: 1 });
});

it("refuses other formats", () => expect(() => parseImageFormat("gif")).toThrow(/png, jpg/));
