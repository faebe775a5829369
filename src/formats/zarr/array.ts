// The metadata of a Zarr array, of version 2 or 3, in one form.
import * as z from "zod";
import { upTo } from "../../collections.js";
import { InvalidInputError, quote } from "../../errors.js";
import { productOf, stridesIn } from "../arrays/axes.js";
import { codingOf, decodeSamples, parseNumpyType, storedBytesOf, type SampleCoding } from "../arrays/samples.js";
import { isFloat, sampleBytesOf } from "../voxel-array.js";
import { BYTE_CODECS, type ByteCodec, type ChunkCoding } from "./chunk.js";
import { parseAs } from "./documents.js";

/** What a file, or a part of a shard, holds. */
export type Cell = { readonly shape: readonly number[] } & (
  | { readonly chunk: ChunkCoding }
  /** The index has the array's dimensions, and one more for an offset and a length. */
  | { readonly inner: Cell; readonly index: ChunkCoding; readonly indexAtEnd: boolean }
);

export interface ZarrArray {
  readonly shape: readonly number[];
  readonly names?: readonly (string | null)[];
  readonly file: Cell;
  /** A file's name is these parts and its coordinates, joined by a separator. */
  readonly keyStart: readonly string[];
  /** Old arrays do not say which they use. */
  readonly separators: readonly string[];
  /** The bytes of the sample that an absent chunk is full of. */
  readonly fill: readonly number[];
}

/** Each thread holds the index of the shard that it reads. */
const MAX_CHUNKS_IN_SHARD = 2 ** 20;

const lengths = z.array(z.int().min(0)).max(32);
const sides = z.array(z.int().min(1));
const separator = z.enum([".", "/"]);
const fillValue = z.union([z.number(), z.bigint(), z.boolean(), z.string()]).nullish();
const filter = z.looseObject({ id: z.string() });
const extension = z.preprocess(
  (value) => (typeof value === "string" ? { name: value } : value),
  z.object({ name: z.string(), configuration: z.looseObject({}).default({}) }),
);
type Codec = z.infer<typeof extension>;

const version2Schema = z.object({
  dtype: z.string("voxels are integers, floats or booleans"),
  shape: lengths,
  chunks: sides,
  order: z.enum(["C", "F"]).default("C"),
  compressor: filter.nullish(),
  filters: z.array(filter).nullish(),
  fill_value: fillValue,
  dimension_separator: separator.nullish(),
});

const version3Schema = z.object({
  shape: lengths,
  data_type: extension,
  chunk_grid: z.object({ name: z.literal("regular"), configuration: z.object({ chunk_shape: sides }) }),
  chunk_key_encoding: z.object({
    name: z.enum(["default", "v2"]),
    configuration: z.object({ separator: separator.optional() }).optional(),
  }),
  fill_value: fillValue,
  codecs: z.array(extension),
  dimension_names: z.array(z.string().nullable()).nullish(),
  storage_transformers: z.array(z.unknown()).max(0).optional(),
});

const shardingSchema = z.object({
  chunk_shape: sides,
  codecs: z.array(extension),
  index_codecs: z.array(extension),
  index_location: z.enum(["start", "end"]).default("end"),
});
const deltaSchema = z.object({ dtype: z.string(), astype: z.string().nullish() });
const shuffleSchema = z.object({
  elementsize: z
    .int()
    .max(2 ** 16)
    .nullish(),
});
const transposeSchema = z.object({ order: z.union([z.enum(["C", "F"]), z.array(z.int())]) });

/** From `.zarray`. */
export function parseVersion2(document: unknown): ZarrArray {
  const array = parseAs(version2Schema, document, "an array");
  const coding = parseNumpyType(array.dtype);
  const steps = [...(array.filters ?? []), ...(array.compressor ? [array.compressor] : [])];
  const codecs = [
    { name: "transpose", configuration: { order: array.order } },
    ...steps.map(({ id, ...configuration }) => ({ name: id, configuration })),
  ];
  return {
    shape: array.shape,
    file: cellOf(coding, array.chunks, upTo(array.shape.length), codecs),
    keyStart: [],
    separators: array.dimension_separator ? [array.dimension_separator] : [".", "/"],
    fill: fillOf(coding, array.fill_value),
  };
}

/** From `zarr.json`. */
export function parseVersion3(document: unknown): ZarrArray {
  const array = parseAs(version3Schema, document, "an array");
  const [coding, keys] = [codingOf(array.data_type.name, false), array.chunk_key_encoding];
  return {
    shape: array.shape,
    names: array.dimension_names ?? undefined,
    file: cellOf(coding, array.chunk_grid.configuration.chunk_shape, upTo(array.shape.length), array.codecs),
    keyStart: keys.name === "v2" ? [] : ["c"],
    separators: [keys.configuration?.separator ?? (keys.name === "v2" ? "." : "/")],
    fill: fillOf(coding, array.fill_value),
  };
}

export function chunkOf(cell: Cell): ChunkCoding {
  return "chunk" in cell ? cell.chunk : chunkOf(cell.inner);
}

/** `dimensions` are the array's, in the order in which the first codec sees them. */
function cellOf(coding: SampleCoding, shape: readonly number[], dimensions: number[], codecs: Codec[]): Cell {
  if (shape.length !== dimensions.length)
    throw new InvalidInputError(`it has ${dimensions.length} dimensions, and its chunks have ${shape.length}`);
  let [order, bigEndian, differences] = [dimensions, coding.bigEndian, false];
  const steps: ByteCodec[] = [];
  for (const [at, { name: fullName, configuration }] of codecs.entries()) {
    const name = fullName.replace(/^numcodecs\./, "");
    const isFirst = steps.length === 0 && !differences;
    if (name === "transpose" && isFirst) order = transposed(order, configuration);
    else if (name === "bytes" || name === "endian") bigEndian = configuration.endian === "big";
    else if (name === "sharding_indexed" && isFirst && at === codecs.length - 1)
      return shardOf(coding, shape, order, configuration);
    else if (name === "delta" && isFirst && keepsIntegers(coding, configuration)) differences = true;
    else if (Object.hasOwn(BYTE_CODECS, name))
      steps.push({ name: name as ByteCodec["name"], itemBytes: itemBytesIn(configuration) });
    // Rounding leaves nothing to undo.
    else if (name !== "bitround")
      throw new InvalidInputError(`its codec ${quote(fullName)} cannot be read; write it with blosc, zstd or gzip`);
  }
  return {
    shape,
    chunk: { ...coding, bigEndian, shape, strides: stridesIn(shape, order), differences, codecs: steps },
  };
}

function keepsIntegers({ type }: SampleCoding, configuration: unknown): boolean {
  const { dtype, astype } = parseAs(deltaSchema, configuration, "a delta filter");
  return (
    !isFloat(type) && [dtype, astype ?? dtype].every((name) => name === type || parseNumpyType(name).type === type)
  );
}

function itemBytesIn(configuration: unknown): number {
  return Math.max(1, parseAs(shuffleSchema, configuration, "a shuffle").elementsize ?? 4);
}

function transposed(dimensions: number[], configuration: unknown): number[] {
  const { order } = parseAs(transposeSchema, configuration, "a transposition");
  if (typeof order === "string") return order === "C" ? dimensions : dimensions.toReversed();
  if (order.toSorted((a, b) => a - b).join() !== upTo(dimensions.length).join())
    throw new InvalidInputError(`[${order.join(", ")}] is no order of its ${dimensions.length} dimensions`);
  return order.map((position) => dimensions[position]);
}

function shardOf(coding: SampleCoding, shape: readonly number[], order: number[], configuration: unknown): Cell {
  const sharding = parseAs(shardingSchema, configuration, "a sharding");
  const innerShape = shape.map((_, dimension) => sharding.chunk_shape[order.indexOf(dimension)]);
  const grid = shape.map((length, dimension) => length / innerShape[dimension]);
  if (sharding.chunk_shape.length !== shape.length || !grid.every(Number.isInteger))
    throw new InvalidInputError(`chunks of (${innerShape.join(", ")}) do not fill a shard of (${shape.join(", ")})`);
  const index = cellOf(codingOf("uint64", false), [...grid, 2], [...order, shape.length], sharding.index_codecs);
  if (!("chunk" in index) || index.chunk.codecs.some(({ name }) => name !== "crc32c"))
    throw new InvalidInputError("the index of its shards has no fixed length");
  if (productOf(grid) > MAX_CHUNKS_IN_SHARD)
    throw new InvalidInputError(`its shards have ${productOf(grid)} chunks, and the limit is ${MAX_CHUNKS_IN_SHARD}`);
  const inner = cellOf(coding, innerShape, order, sharding.codecs);
  return { shape, inner, index: index.chunk, indexAtEnd: sharding.index_location === "end" };
}

function fillOf(coding: SampleCoding, value: z.infer<typeof fillValue>): number[] {
  const [{ type }, bytes] = [coding, Buffer.alloc(8)];
  const isBits = typeof value === "string" && /^0x[\da-f]+$/i.test(value);
  const isExact = isBits || typeof value === "bigint" || (typeof value === "string" && /^-?\d+$/.test(value));
  if (isFloat(type) && !isBits) bytes[type === "float32" ? "writeFloatLE" : "writeDoubleLE"](Number(value ?? 0));
  else if (!Number.isInteger(Number(value ?? 0)))
    throw new InvalidInputError(`its fill_value is ${quote(String(value))}, which ${type} cannot hold`);
  else bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(isExact ? value : Number(value ?? 0))));
  const stored = bytes.subarray(0, isBits ? storedBytesOf(coding) : sampleBytesOf(type));
  return [...(isBits ? decodeSamples({ ...coding, bigEndian: false }, stored) : stored)];
}
