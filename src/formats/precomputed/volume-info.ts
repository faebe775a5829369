// The `info` file of a precomputed volume. Fields that are not named here are kept. See docs/formats/precomputed.md.
import * as z from "zod";
import { InvalidInputError, messageOf } from "../../errors.js";
import { boxAt, pointOf, sizeOf, type Box, type Point } from "../geometry.js";
import { decodeText } from "../json.js";
import { byteLengthOf, type SampleFormat } from "../voxel-array.js";
import { ChunkGrid } from "./chunk-grid.js";
import { shardingSchema, type Sharding } from "./sharding.js";

export const DATA_TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "float32"] as const;
export const ENCODINGS = ["raw", "compressed_segmentation", "jpeg", "png"] as const;
export type DataType = (typeof DATA_TYPES)[number];
export type Encoding = (typeof ENCODINGS)[number];

/** A chunk is decoded whole, by each thread. */
const MAX_CHUNK_BYTES = 2 ** 28;

const triple = (value: z.ZodNumber | z.ZodInt): z.ZodType<Point> => z.tuple([value, value, value]);
const lowerCase = (text: unknown): unknown => (typeof text === "string" ? text.toLowerCase() : text);
const sides = triple(z.int32().min(1));

export const scaleSchema = z.looseObject({
  key: z.string().min(1),
  size: sides,
  resolution: triple(z.number().positive()),
  voxel_offset: triple(z.int32()).default([0, 0, 0]),
  chunk_sizes: z.array(sides).min(1),
  encoding: z.preprocess(lowerCase, z.enum(ENCODINGS)),
  compressed_segmentation_block_size: sides.nullish(),
  jpeg_quality: z.int().min(0).max(100).nullish(),
  sharding: shardingSchema.nullish(),
});

const infoSchema = z.looseObject({
  "@type": z.literal("neuroglancer_multiscale_volume").optional(),
  type: z.enum(["image", "segmentation"]),
  data_type: z.preprocess(lowerCase, z.enum(DATA_TYPES)),
  num_channels: z.int().min(1),
  scales: z.array(scaleSchema).min(1),
});

export type VolumeInfo = z.infer<typeof infoSchema>;
export type ScaleInfo = z.infer<typeof scaleSchema>;

export function parseVolumeInfo(bytes: Uint8Array): VolumeInfo {
  const info = parseInfoAs(infoSchema, bytes);
  for (const scale of info.scales) checkScale(formatOf(info), scale);
  return info;
}

export function parseInfoAs<Info>(schema: z.ZodType<Info>, bytes: Uint8Array): Info {
  let json: unknown;
  try {
    json = JSON.parse(decodeText(bytes));
  } catch (cause) {
    throw new InvalidInputError(`it is not JSON (${messageOf(cause)})`, { cause });
  }
  const { data: info, error } = schema.safeParse(json);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InvalidInputError(`it does not describe a volume: ${z.core.toDotPath(path) || "its top"}: ${message}`);
  }
  return info;
}

export function encodeVolumeInfo(info: VolumeInfo): Uint8Array {
  return Buffer.from(`${JSON.stringify(infoSchema.parse(info), undefined, 2)}\n`);
}

export function checkScale(format: SampleFormat, scale: ScaleInfo): void {
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`scale ${JSON.stringify(scale.key)} ${reason}`);
  };
  const { type, channels } = format;
  const {
    encoding,
    chunk_sizes: [chunkSize],
  } = scale;
  const fits = {
    raw: true,
    compressed_segmentation: type === "uint32" || type === "uint64",
    jpeg: type === "uint8" && (channels === 1 || channels === 3),
    png: (type === "uint8" || type === "uint16") && channels <= 4,
  };
  if (!fits[encoding]) refuse(`has the encoding ${encoding}, which cannot hold ${describeFormat(format)}`);
  if (encoding === "compressed_segmentation" && !scale.compressed_segmentation_block_size)
    refuse("lacks compressed_segmentation_block_size");
  if (byteLengthOf(format, sizeOf(gridOf(scale).voxelsOf([0, 0, 0]))) > MAX_CHUNK_BYTES)
    refuse(`has chunks of ${chunkSize.join(" x ")}, and a chunk can have at most ${MAX_CHUNK_BYTES / 2 ** 20} MiB`);
  if (scale.sharding && gridOf(scale).idBits > 64) refuse("has more chunks than 64 bits can number");
}

export function describeFormat({ type, channels }: SampleFormat): string {
  return channels === 1 ? type : `${channels} channels of ${type}`;
}

export function formatOf(info: Pick<VolumeInfo, "data_type" | "num_channels">): SampleFormat {
  return { type: info.data_type, channels: info.num_channels };
}

export function boxOf(scale: Pick<ScaleInfo, "voxel_offset" | "size">): Box {
  return boxAt(scale.voxel_offset, scale.size);
}

/** Of several chunk sizes, each has all the voxels, so the first is enough. */
export function gridOf(scale: ScaleInfo): ChunkGrid {
  return new ChunkGrid(boxOf(scale), scale.chunk_sizes[0]);
}

/** The name of an unsharded chunk. */
export function chunkFileOf({ min, max }: Box): string {
  return min.map((first, axis) => `${first}-${max[axis] + 1}`).join("_");
}

/** Undefined unless the name is that of some voxels, whose coordinates have 32 bits. */
export function boxOfChunkFile(name: string): Box | undefined {
  const ends = /^(-?\d+)-(-?\d+)_(-?\d+)-(-?\d+)_(-?\d+)-(-?\d+)$/.exec(name)?.slice(1).map(Number);
  if (!ends) return undefined;
  const [min, max] = [pointOf((axis) => ends[2 * axis]), pointOf((axis) => ends[2 * axis + 1] - 1)];
  return min.every((first, axis) => first >= -(2 ** 31) && first <= max[axis] && max[axis] < 2 ** 31)
    ? { min, max }
    : undefined;
}

/** Whether this is the name of a shard, or of a chunk with or without the ending of a compression. */
export function isChunkFile(name: string): boolean {
  return /^([0-9a-f]+\.shard|-?\d+--?\d+(_-?\d+--?\d+){2}(\.[a-z]+)?)$/.test(name);
}

const SHARD_BITS = { least: 9, most: 15 };
/** Shards grow from the least size to the most to keep their number within this many bits. */
const FILE_BITS = 14;

/** The low bits of a chunk's id that tell it from the others in its shard. */
export function shardBitsFor({ idBits }: ChunkGrid): number {
  return Math.min(idBits, Math.max(SHARD_BITS.least, Math.min(SHARD_BITS.most, idBits - FILE_BITS)));
}

/** Each shard and each minishard is a box, and every bit of an id is used once, so no shard holds far-apart chunks. */
export function chooseSharding(grid: ChunkGrid, encoding: Encoding): Sharding {
  const inShard = shardBitsFor(grid);
  const inMinishard = Math.min(inShard, Math.max(6, inShard - 6));
  return {
    "@type": "neuroglancer_uint64_sharded_v1",
    hash: "identity",
    preshift_bits: inMinishard,
    minishard_bits: inShard - inMinishard,
    shard_bits: grid.idBits - inShard,
    minishard_index_encoding: "gzip",
    data_encoding: encoding === "jpeg" || encoding === "png" ? "raw" : "gzip",
  };
}
