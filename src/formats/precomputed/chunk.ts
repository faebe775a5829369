// One chunk of a precomputed volume, in each encoding. See docs/formats/precomputed.md.
import { InvalidInputError, KnownError, messageOf } from "../../errors.js";
import { viewAs } from "../bytes.js";
import { samePoint, sizeOf, volumeOf, type Box, type Point } from "../geometry.js";
import { imageLibrary } from "../images.js";
import {
  byteLengthOf,
  copyVoxels,
  interleavedIn,
  stridesOf,
  wordsIn,
  type SampleFormat,
  type VoxelArray,
} from "../voxel-array.js";
import { encodeSegmentation, paintSegmentation } from "./segmentation-chunk.js";
import type { ScaleInfo } from "./volume-info.js";

export const DEFAULT_CELL: Point = [8, 8, 8];
const DEFAULT_JPEG_QUALITY = 85;

/** Whether the cells of a chunk are what a label block has as sub-blocks. */
export function holdsSubBlocks({ type, channels }: SampleFormat, scale: ScaleInfo): boolean {
  const cell = scale.encoding === "compressed_segmentation" && scale.compressed_segmentation_block_size;
  return type === "uint64" && channels === 1 && !!cell && samePoint(cell, DEFAULT_CELL);
}

/** No encoding of a chunk is longer. */
export function maxChunkBytes(format: SampleFormat, scale: ScaleInfo): number {
  const cell = scale.compressed_segmentation_block_size ?? DEFAULT_CELL;
  const [x, y, z] = scale.chunk_sizes[0].map((side, axis) => side + cell[axis]);
  return Math.min(2 ** 31, 5 * byteLengthOf(format, [x, y, z]) + 2 ** 16);
}

/** Writes the voxels of the chunk that lie in the target, which holds zeros there. */
export async function paintChunk(scale: ScaleInfo, bytes: Uint8Array, box: Box, target: VoxelArray): Promise<void> {
  if (scale.encoding === "compressed_segmentation")
    return paintSegmentation(bytes, box, scale.compressed_segmentation_block_size ?? DEFAULT_CELL, target);
  const length = byteLengthOf(target, sizeOf(box));
  const samples = scale.encoding === "raw" ? bytes : await decodePicture(bytes, box, target);
  if (samples.length !== length) throw new InvalidInputError(`it has ${samples.length} bytes of voxels, not ${length}`);
  const planar = { box, bytes: samples, strides: stridesOf(box) };
  copyVoxels(scale.encoding === "raw" ? planar : interleavedIn(box, samples, target.channels), target);
}

/** The result may share the memory of the voxels. */
export async function encodeChunk(scale: ScaleInfo, chunk: VoxelArray): Promise<Uint8Array> {
  if (scale.encoding === "raw") return chunk.bytes;
  if (scale.encoding === "compressed_segmentation")
    return encodeSegmentation(chunk, scale.compressed_segmentation_block_size ?? DEFAULT_CELL);
  const [width, height, depth] = sizeOf(chunk.box);
  const raw = { width, height: height * depth, channels: chunk.channels as 1 | 2 | 3 | 4 };
  const sharp = await imageLibrary();
  const picture = sharp(interleaved(chunk), { raw, limitInputPixels: false }).toColourspace(colourSpaceOf(chunk));
  const quality = Math.max(1, scale.jpeg_quality ?? DEFAULT_JPEG_QUALITY);
  const encoder =
    scale.encoding === "png"
      ? picture.png({ compressionLevel: 3 })
      : picture.jpeg({ quality, chromaSubsampling: "4:4:4" });
  return new Uint8Array(await encoder.toBuffer());
}

function colourSpaceOf({ type, channels }: SampleFormat): string {
  const [gray, colour] = type === "uint16" ? ["grey16", "rgb16"] : ["b-w", "srgb"];
  return channels < 3 ? gray : colour;
}

/** The pixels are the voxels in order, whatever the picture's own width. */
async function decodePicture(bytes: Uint8Array, box: Box, format: SampleFormat): Promise<Uint8Array> {
  const sharp = await imageLibrary();
  try {
    return await sharp(bytes, { ignoreIcc: true, limitInputPixels: volumeOf(sizeOf(box)) })
      .toColourspace(colourSpaceOf(format))
      .raw({ depth: format.type === "uint16" ? "ushort" : "uchar" })
      .toBuffer();
  } catch (cause) {
    if (cause instanceof KnownError) throw cause;
    throw new InvalidInputError(`its picture is damaged (${messageOf(cause).split("\n")[0]})`, { cause });
  }
}

function interleaved({ type, channels, bytes }: VoxelArray): Uint8Array | Uint16Array {
  const planar = wordsIn(type, bytes);
  const pixels = channels === 1 ? planar : planar.slice();
  const count = planar.length / channels;
  for (let channel = 0; channels > 1 && channel < channels; channel++)
    for (let at = 0; at < count; at++) pixels[at * channels + channel] = planar[channel * count + at];
  return type === "uint16" ? viewAs(Uint16Array, pixels) : viewAs(Uint8Array, pixels);
}
