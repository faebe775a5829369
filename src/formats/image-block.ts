// A block of an image, as it is stored and as block streams carry it. See docs/types/images.md.
import { gzipSync } from "node:zlib";
import { uncompressSync } from "lz4-napi";
import { asBuffer, concatBytes } from "./bytes.js";
import { volumeOf, type Point } from "./geometry.js";
import { gunzip } from "./gzip.js";
import { decodeGrayJpeg, encodeImage, type ImageFormat } from "./images.js";
import { lz4WithLength } from "./lz4.js";

export const COMPRESSIONS = ["lz4", "gzip", "jpeg", "snappy", "none"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

export interface VoxelFormat {
  readonly channels: 1 | 4;
  readonly sampleBytes: 1 | 2;
}

export interface BlockLayout extends VoxelFormat {
  readonly blockSize: Point;
  readonly compression: Compression;
  /** For gzip. */
  readonly level: number;
}

export const BLOCK_JPEG: ImageFormat = { name: "jpeg", quality: 80 };

export function voxelBytesOf({ channels, sampleBytes }: VoxelFormat): number {
  return channels * sampleBytes;
}

export function sampleFormatOf({ channels, sampleBytes }: VoxelFormat): { type: "uint8" | "uint16"; channels: number } {
  return { type: sampleBytes === 1 ? "uint8" : "uint16", channels };
}

export function blockBytesOf(layout: BlockLayout): number {
  return voxelBytesOf(layout) * volumeOf(layout.blockSize);
}

/** Blocks that clients get as Snappy are stored as LZ4. */
export function storedCompression({ compression }: BlockLayout): Compression {
  return compression === "snappy" ? "lz4" : compression;
}

/** `voxels` are plain, x fastest. The result may be the same memory. */
export async function encodeImageBlock(
  voxels: Uint8Array,
  layout: BlockLayout,
  compression = storedCompression(layout),
): Promise<Uint8Array> {
  const [width, height, depth] = layout.blockSize;
  switch (compression) {
    case "none":
      return voxels;
    case "lz4":
      // A copy, because the library's own memory cannot be handed to another thread.
      return new Uint8Array(lz4WithLength(voxels));
    case "gzip":
      return gzipSync(voxels, { level: layout.level });
    case "jpeg":
      return encodeImage({ width, height: height * depth, channels: 1, samples: voxels }, BLOCK_JPEG);
    case "snappy":
      return asSnappyLiteral(voxels);
  }
}

/** Of a stored block. The result may be the same memory. */
export async function decodeImageBlock(bytes: Uint8Array, layout: BlockLayout): Promise<Uint8Array> {
  switch (layout.compression) {
    case "none":
      return bytes;
    case "lz4":
    case "snappy":
      return uncompressSync(asBuffer(bytes));
    case "gzip":
      return gunzip(bytes, blockBytesOf(layout));
    case "jpeg":
      return decodeGrayJpeg(bytes);
  }
}

/** The length as a varint, and one literal with a four-byte length. Any Snappy decoder reads it. */
function asSnappyLiteral(bytes: Uint8Array): Uint8Array {
  const varint: number[] = [];
  for (let rest = bytes.length; rest > 0; rest >>>= 7) varint.push((rest & 127) | (rest > 127 ? 128 : 0));
  return concatBytes([Uint8Array.of(...varint, 63 << 2), Uint32Array.of(bytes.length - 1), bytes]);
}
