// Slices as picture files. See docs/formats/slices.md.
import { deflateSync } from "node:zlib";
import { InvalidInputError, quote } from "../errors.js";
import { asBuffer, concatBytes, viewAs } from "./bytes.js";

/** Red, green, blue and alpha, row by row. A 16-bit sample has its high byte first. */
export interface RgbaImage {
  readonly width: number;
  readonly height: number;
  readonly depth: 8 | 16;
  readonly bytes: Uint8Array;
}

export interface ImageFormat {
  readonly name: "png" | "jpeg" | "tiff" | "bmp";
  readonly quality: number;
}

const FORMAT_NAMES = new Map<string, ImageFormat["name"]>([
  ["png", "png"],
  ["jpg", "jpeg"],
  ["jpeg", "jpeg"],
  ["tif", "tiff"],
  ["tiff", "tiff"],
  ["bmp", "bmp"],
]);
const MAX_JPEG_SIDE = 65_535;

/** As in `png` or `jpg:80`. */
export function parseImageFormat(text = "png"): ImageFormat {
  const [, extension = "", quality = "80"] = /^(\w+)(?::(\d{1,3}))?$/.exec(text.toLowerCase()) ?? [];
  const name = FORMAT_NAMES.get(extension);
  if (!name) throw new InvalidInputError(`the image format is png, jpg, jpg:QUALITY, tiff or bmp, not ${quote(text)}`);
  return { name, quality: Math.min(Math.max(Number(quality), 1), 100) };
}

export async function encodeImage(image: RgbaImage, format: ImageFormat): Promise<Uint8Array> {
  const { width, height, depth } = image;
  switch (format.name) {
    case "png": {
      const { encode } = await import("fast-png");
      const data = depth === 8 ? image.bytes : viewAs(Uint16Array, Buffer.from(image.bytes).swap16());
      return encode({ width, height, depth, channels: 4, data }, { zlib: { level: 1 } });
    }
    case "jpeg": {
      if (Math.max(width, height) > MAX_JPEG_SIDE)
        throw new InvalidInputError(`a JPEG has at most ${MAX_JPEG_SIDE} pixels to a side`);
      const { encode } = await import("jpeg-js");
      return encode({ width, height, data: onBlack(image) }, format.quality).data;
    }
    case "tiff":
      return encodeTiff(image);
    case "bmp":
      return encodeBmp(image);
  }
}

/** Eight bits to a sample and no transparency, for the formats that hold no more. */
function onBlack({ width, height, depth, bytes }: RgbaImage): Uint8Array {
  const step = depth / 8;
  const pixels = new Uint8Array(4 * width * height).fill(255);
  for (let at = 0; at < pixels.length; at += 4) {
    const alpha = bytes[(at + 3) * step] / 255;
    for (let channel = 0; channel < 3; channel++) pixels[at + channel] = bytes[(at + channel) * step] * alpha;
  }
  return pixels;
}

/** Big-endian, with one deflated strip. */
function encodeTiff({ width, height, depth, bytes }: RgbaImage): Buffer {
  const [SHORT, LONG] = [3, 4];
  const [depthsAt, directoryAt, stripAt] = [8, 16, 160];
  const strip = deflateSync(bytes, { level: 1 });
  const entries = [
    [256, LONG, 1, width],
    [257, LONG, 1, height],
    [258, SHORT, 4, depthsAt],
    [259, SHORT, 1, 8], // deflate
    [262, SHORT, 1, 2], // RGB
    [273, LONG, 1, stripAt],
    [277, SHORT, 1, 4], // samples to a pixel
    [278, LONG, 1, height], // rows to a strip
    [279, LONG, 1, strip.length],
    [338, SHORT, 1, 2], // alpha is not premultiplied
  ];
  const header = Buffer.alloc(stripAt);
  header.write("MM\0*");
  header.writeUInt32BE(directoryAt, 4);
  for (let channel = 0; channel < 4; channel++) header.writeUInt16BE(depth, depthsAt + 2 * channel);
  let at = header.writeUInt16BE(entries.length, directoryAt);
  for (const [tag, type, count, value] of entries) {
    at = header.writeUInt32BE(count, header.writeUInt16BE(type, header.writeUInt16BE(tag, at)));
    at = header.writeUInt32BE(type === SHORT && count === 1 ? value << 16 : value, at);
  }
  return Buffer.concat([header, strip]);
}

/** 32 bits to a pixel, top row first. */
function encodeBmp(image: RgbaImage): Buffer {
  const pixels = onBlack(image);
  for (let at = 0; at < pixels.length; at += 4) [pixels[at], pixels[at + 2]] = [pixels[at + 2], pixels[at]];
  const [pixelsAt, infoBytes, planesAndBits] = [54, 40, 1 | (32 << 16)];
  const file = [pixelsAt + pixels.length, 0, pixelsAt];
  const info = [infoBytes, image.width, -image.height, planesAndBits, 0, pixels.length, 0, 0, 0, 0];
  return concatBytes([Buffer.from("BM"), asBuffer(Int32Array.of(...file, ...info)), pixels]);
}
