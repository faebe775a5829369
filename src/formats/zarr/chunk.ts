// The bytes of a Zarr chunk. zarrita is not used, since it checks neither checksums nor lengths.
import { crc32c } from "@node-rs/crc32";
import { InvalidInputError } from "../../errors.js";
import { productOf } from "../arrays/axes.js";
import { unblosc } from "../arrays/blosc.js";
import { unshuffle, unzlib, unzstd } from "../arrays/decompress.js";
import { decodeSamples, storedBytesOf, sumDifferences, type SampleCoding } from "../arrays/samples.js";
import { asBuffer } from "../bytes.js";
import { gunzip } from "../gzip.js";
import { unlz4 } from "../lz4.js";

export const CHECKSUM_BYTES = 4;

/** A step from bytes to bytes. */
export interface ByteCodec {
  readonly name: keyof typeof BYTE_CODECS;
  /** For `shuffle`. */
  readonly itemBytes: number;
}

export interface ChunkCoding extends SampleCoding {
  readonly shape: readonly number[];
  /** In samples, for each dimension. */
  readonly strides: readonly number[];
  /** Whether each sample is stored as its difference from the one before. */
  readonly differences: boolean;
  /** In the order of writing. */
  readonly codecs: readonly ByteCodec[];
}

type Decoder = (bytes: Uint8Array, maxLength: number, itemBytes: number) => Uint8Array | Promise<Uint8Array>;

export const BYTE_CODECS = {
  blosc: unblosc,
  zstd: unzstd,
  zlib: unzlib,
  gzip: (bytes, maxLength) => gunzip(bytes, maxLength),
  lz4: (bytes, maxLength) =>
    unlz4(bytes.subarray(4), Math.min(maxLength, bytes.length < 4 ? 1 : asBuffer(bytes).readUInt32LE())),
  shuffle: (bytes, _, itemBytes) => unshuffle(bytes, itemBytes),
  crc32c(bytes) {
    const content = bytes.subarray(0, -CHECKSUM_BYTES);
    if (content.length === 0 || crc32c(content) !== asBuffer(bytes).readUInt32LE(content.length))
      throw new InvalidInputError("it is damaged: its checksum is wrong");
    return content;
  },
} satisfies Record<string, Decoder>;

export function plainLengthOf(coding: ChunkCoding): number {
  return productOf(coding.shape) * storedBytesOf(coding);
}

/** No step adds more than this. */
export function maxStoredLengthOf(coding: ChunkCoding): number {
  return Math.ceil(1.25 * plainLengthOf(coding)) + 4096;
}

/** Gives little-endian samples. It may change `stored`. */
export async function decodeChunk(coding: ChunkCoding, stored: Uint8Array): Promise<Uint8Array> {
  let bytes = stored;
  for (const { name, itemBytes } of coding.codecs.toReversed())
    bytes = await (BYTE_CODECS[name] as Decoder)(bytes, maxStoredLengthOf(coding), itemBytes);
  if (bytes.length !== plainLengthOf(coding))
    throw new InvalidInputError(`it is cut short or damaged: it has ${bytes.length} of ${plainLengthOf(coding)} bytes`);
  bytes = decodeSamples(coding, bytes);
  return coding.differences ? sumDifferences(coding.type, bytes, productOf(coding.shape), 1) : bytes;
}
