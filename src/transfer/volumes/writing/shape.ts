// The form of a scale in files, from what the user asks for and what suits the voxels.
import { InvalidInputError } from "../../../errors.js";
import type { VolumeKind } from "../../../files/volumes/source.js";
import { sizeOf, type Point } from "../../../formats/geometry.js";
import { DEFAULT_CELL } from "../../../formats/precomputed/chunk.js";
import {
  checkScale,
  chooseSharding,
  gridOf,
  type Encoding,
  type ScaleInfo,
} from "../../../formats/precomputed/volume-info.js";
import { byteLengthOf, type SampleFormat } from "../../../formats/voxel-array.js";
import type { Level } from "./level.js";

export const CONTAINERS = ["precomputed", "zarr"] as const;
export const DEFAULT_CHUNK_SIZE: Point = [64, 64, 64];
/** Every thread holds a few copies of one, and a job stays under 1 GB. */
const MAX_CHUNK_BYTES = 2 ** 25;
/** A picture is a chunk's slices, one under the other. */
const MAX_JPEG_SIDE = 65_500;

export interface Shape {
  readonly container?: (typeof CONTAINERS)[number];
  readonly chunkSize?: Point;
  readonly encoding?: Encoding;
  readonly jpegQuality?: number;
  readonly unsharded?: boolean;
  /** Leaves out chunks of zeros. */
  readonly skipEmpty?: boolean;
}

/** What all scales of a volume have in common. */
export interface Content extends SampleFormat {
  readonly kind: VolumeKind;
}

/** Zarr's chunks and shards are described in the same terms as those of precomputed. */
export function scaleFor({ box, resolution }: Level, index: number, content: Content, shape: Shape): ScaleInfo {
  const isZarr = shape.container === "zarr";
  if (isZarr && shape.encoding !== undefined && shape.encoding !== "raw")
    throw new InvalidInputError(`Zarr does not have the encoding ${shape.encoding}; its chunks are raw, in zstd`);
  const isPacked = !isZarr && content.kind === "labels" && ["uint32", "uint64"].includes(content.type);
  const encoding = shape.encoding ?? (isPacked ? "compressed_segmentation" : "raw");
  if (encoding === "jpeg" && content.kind === "labels")
    throw new InvalidInputError("jpeg would change the labels; if this is an image, say so with --type image");
  const scale: ScaleInfo = {
    key: isZarr ? String(index) : resolution.join("_"),
    size: sizeOf(box),
    resolution,
    voxel_offset: box.min,
    chunk_sizes: [shape.chunkSize ?? DEFAULT_CHUNK_SIZE],
    encoding,
    ...(encoding === "compressed_segmentation" && { compressed_segmentation_block_size: DEFAULT_CELL }),
    ...(encoding === "jpeg" && shape.jpegQuality !== undefined && { jpeg_quality: shape.jpegQuality }),
  };
  return shape.unsharded ? scale : { ...scale, sharding: chooseSharding(gridOf(scale), encoding) };
}

/** The format lets a key lead out of the volume's folder, where nothing is written or deleted. */
export function checkKey({ key }: ScaleInfo): void {
  if (key.split(/[/\\]/).some((part) => ["", ".", ".."].includes(part)))
    throw new InvalidInputError(`scale ${JSON.stringify(key)} is not a folder within the volume`);
}

export function checkWritable(format: SampleFormat, scale: ScaleInfo): void {
  checkScale(format, scale);
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`scale ${JSON.stringify(scale.key)} ${reason}`);
  };
  const [chunk, ...others] = scale.chunk_sizes;
  checkKey(scale);
  if (others.length > 0) refuse("has several chunk sizes, and only one can be written");
  if (byteLengthOf(format, chunk) > MAX_CHUNK_BYTES)
    refuse(
      `has chunks of ${chunk.join(" x ")}, and a chunk that is written can have at most ${MAX_CHUNK_BYTES / 2 ** 20} MiB`,
    );
  if (scale.encoding === "jpeg" && Math.max(chunk[0], chunk[1] * chunk[2]) > MAX_JPEG_SIDE)
    refuse(`has chunks of ${chunk.join(" x ")}, and in jpeg neither x nor y times z can pass ${MAX_JPEG_SIDE}`);
}
