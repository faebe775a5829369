// Slices as picture files. See docs/formats/slices.md.
import type { Sharp } from "sharp";
import { InvalidInputError, quote } from "../errors.js";
import { concatBytes } from "./bytes.js";

export interface Picture {
  readonly width: number;
  readonly height: number;
  /** Gray, or red, green, blue and alpha. */
  readonly channels: 1 | 4;
  /** Row by row. */
  readonly samples: Uint8Array | Uint16Array;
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
/** What libjpeg and libpng take. */
const MAX_SIDE = { jpeg: 65_500, other: 1_000_000 };

/** As in `png` or `jpg:80`. */
export function parseImageFormat(text = "png"): ImageFormat {
  const [, extension = "", quality = "80"] = /^(\w+)(?::(\d{1,3}))?$/.exec(text.toLowerCase()) ?? [];
  const name = FORMAT_NAMES.get(extension);
  if (!name) throw new InvalidInputError(`the image format is png, jpg, jpg:QUALITY, tiff or bmp, not ${quote(text)}`);
  return { name, quality: Math.min(Math.max(Number(quality), 1), 100) };
}

export function refuseLongSide({ name }: ImageFormat, width: number, height: number): void {
  const most = name === "jpeg" ? MAX_SIDE.jpeg : MAX_SIDE.other;
  if (Math.max(width, height) > most)
    throw new InvalidInputError(
      `a ${name} has at most ${most} pixels to a side, and this would be ${width} by ${height}`,
    );
}

export async function encodeImage(picture: Picture, format: ImageFormat): Promise<Uint8Array> {
  refuseLongSide(format, picture.width, picture.height);
  switch (format.name) {
    case "png":
      return bytesOf((await open(picture)).png({ compressionLevel: 1 }));
    case "tiff":
      return bytesOf((await open(picture)).tiff({ compression: "deflate", predictor: "none" }));
    case "jpeg":
      return bytesOf((await open(onBlack(picture))).jpeg({ quality: format.quality }));
    case "bmp":
      return encodeBmp(onBlack(picture));
  }
}

export async function decodeGrayJpeg(bytes: Uint8Array): Promise<Uint8Array> {
  return bytesOf((await imageLibrary())(bytes).toColourspace("b-w").raw());
}

type Library = typeof import("sharp").default;
let loading: Promise<Library> | undefined;

export function imageLibrary(): Promise<Library> {
  return (loading ??= import("sharp").then(({ default: sharp }) => {
    // No picture is worked on twice, and the callers' own threads already fill the cores.
    sharp.cache(false);
    sharp.concurrency(1);
    return sharp;
  }));
}

/** Naming the colour space that the samples already have keeps sharp from converting them. */
async function open({ width, height, channels, samples }: Picture): Promise<Sharp> {
  const [gray, colour] = samples instanceof Uint16Array ? ["grey16", "rgb16"] : ["b-w", "srgb"];
  const sharp = await imageLibrary();
  return sharp(samples, { raw: { width, height, channels } }).toColourspace(channels === 1 ? gray : colour);
}

/** A copy, because sharp's own memory cannot be handed to another thread. */
async function bytesOf(pipeline: Sharp): Promise<Uint8Array> {
  return new Uint8Array(await pipeline.toBuffer());
}

/** Eight bits to a sample and no transparency, for the formats that hold no more. */
function onBlack(picture: Picture): Picture {
  const { channels, samples } = picture;
  const shift = 8 * (samples.BYTES_PER_ELEMENT - 1);
  if (channels === 1 && shift === 0) return picture;
  const opaque = new Uint8Array(samples.length).fill(255);
  for (let at = 0; at < opaque.length; at += channels) {
    const alpha = channels === 1 ? 1 : (samples[at + 3] >> shift) / 255;
    for (let i = at, end = at + Math.min(channels, 3); i < end; i++) opaque[i] = (samples[i] >> shift) * alpha;
  }
  return { ...picture, samples: opaque };
}

/** Top row first: gray as 8 bits with a palette, and colour as 32. sharp does not write this format. */
function encodeBmp({ width, height, channels, samples }: Picture): Buffer {
  const [rowBytes, stride] = [channels * width, 4 * Math.ceil((channels * width) / 4)];
  const pixels = new Uint8Array(stride * height);
  for (let y = 0; y < height; y++) pixels.set(samples.subarray(y * rowBytes, (y + 1) * rowBytes), y * stride);
  if (channels === 4)
    for (let at = 0; at < pixels.length; at += 4) [pixels[at], pixels[at + 2]] = [pixels[at + 2], pixels[at]];
  const palette = new Int32Array(channels === 1 ? 256 : 0).map((_, gray) => gray * 0x010101);
  const [pixelsAt, infoBytes, planesAndBits] = [54 + palette.byteLength, 40, 1 | ((8 * channels) << 16)];
  const file = [pixelsAt + pixels.length, 0, pixelsAt];
  const info = [infoBytes, width, -height, planesAndBits, 0, pixels.length, 0, 0, palette.length, 0];
  return concatBytes([Buffer.from("BM"), Int32Array.of(...file, ...info), palette, pixels]);
}
