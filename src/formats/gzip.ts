// Whole buffers go through the kernels in assembly/deflate, and whatever is unusual or damaged through zlib.
import { pipeline, type Transform } from "node:stream";
import { createGunzip, createGzip, gunzipSync, gzipSync, constants, type Zlib } from "node:zlib";
import { crc32 } from "@node-rs/crc32";
import { codeOf, InvalidInputError, messageOf } from "../errors.js";
import { asBuffer } from "./bytes.js";
import { inWorkspace, type Address, type Workspace } from "./simd.js";

/** Label data is so repetitive that higher levels take three times as long to gain little. */
const LEVEL = 1;
const STREAM_CHUNK_BYTES = 2 ** 18;
/** No deflate stream expands by more than this. */
const MAX_RATIO = 1032;

/** Deflate, with no flags, no time and an unknown system. */
const HEADER = Buffer.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255);
const TRAILER_BYTES = 8;
/** Below, the kernel's longer block header would show. Above, the workspace would grow for little gain. */
const KERNEL_BYTES = { least: 4096, most: 2 ** 24 };

export function gzip(bytes: Uint8Array): Buffer {
  const { length } = bytes;
  if (length < KERNEL_BYTES.least || length > KERNEL_BYTES.most) return gzipSync(bytes, { level: LEVEL });
  const checksum = crc32(bytes);
  return inWorkspace((space) => {
    const [from, to] = [space.put(bytes), space.reserve(2 * length + 1024)];
    const end = space.kernels.deflate(from, length, to + HEADER.length);
    const zipped = Buffer.from(space.bytesAt(to, end + TRAILER_BYTES - to));
    zipped.set(HEADER);
    zipped.writeUInt32LE(length, zipped.writeUInt32LE(checksum, end - to));
    return zipped;
  });
}

/** The trailer's word for the length of the content. It may be wrong. */
function statedLength(bytes: Uint8Array): number {
  return bytes.length < 4 ? 0 : asBuffer(bytes).readUInt32LE(bytes.length - 4);
}

/** Gives the kernels a file to inflate, and tells where its content will be. Undefined if it is one for zlib. */
export function beginInflating(space: Workspace, bytes: Uint8Array): { at: Address; length: number } | undefined {
  const [length, streamBytes] = [statedLength(bytes), bytes.length - HEADER.length - TRAILER_BYTES];
  if (streamBytes < 0 || Math.max(length, streamBytes) > KERNEL_BYTES.most) return undefined;
  for (let at = 0; at < 4; at++) if (bytes[at] !== HEADER[at]) return undefined;
  const [from, at] = [space.put(bytes), space.reserve(length)];
  space.kernels.beginInflating(from + HEADER.length, streamBytes, at, length);
  return { at, length };
}

/**
 * Refuses damaged bytes, bytes after the end, and content longer than `maxLength`.
 * The result may lie in memory that `allocate` gives.
 */
export function gunzip(
  bytes: Uint8Array,
  maxLength: number,
  allocate = (length: number): Buffer => Buffer.allocUnsafe(length),
): Buffer {
  return inWorkspace((space) => {
    const content = statedLength(bytes) <= maxLength && beginInflating(space, bytes);
    if (!content || !space.kernels.inflateAll()) return gunzipWithZlib(bytes, maxLength);
    const result = allocate(content.length);
    result.set(space.bytesAt(content.at, content.length));
    const checksum = asBuffer(bytes).readUInt32LE(bytes.length - TRAILER_BYTES);
    return crc32(result) === checksum ? result : gunzipWithZlib(bytes, maxLength);
  });
}

function gunzipWithZlib(bytes: Uint8Array, maxLength: number): Buffer {
  // A right length saves joining chunks.
  const chunkSize = Math.max(
    Math.min(statedLength(bytes), maxLength, MAX_RATIO * bytes.length) + 1,
    constants.Z_MIN_CHUNK,
  );
  let result: { buffer: Buffer; engine: Zlib };
  try {
    result = gunzipSync(bytes, { chunkSize, maxOutputLength: maxLength, info: true }) as unknown as typeof result;
  } catch (cause) {
    const tooLong = codeOf(cause) === "ERR_BUFFER_TOO_LARGE";
    throw tooLong ? new InvalidInputError(`gzip data holds more than ${maxLength} bytes`, { cause }) : damaged(cause);
  }
  const extra = bytes.length - result.engine.bytesWritten;
  if (extra > 0) throw damaged(new Error(`${extra} bytes follow its end`));
  return result.buffer;
}

export function gzipStream(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Buffer> {
  return through(chunks, () => createGzip({ level: LEVEL, chunkSize: STREAM_CHUNK_BYTES }));
}

/** Is told how many bytes have come out so far, and may refuse. */
export type InflationCheck = (bytes: number) => void;

export async function* gunzipStream(chunks: AsyncIterable<Uint8Array>, check?: InflationCheck): AsyncGenerator<Buffer> {
  let bytes = 0;
  try {
    for await (const chunk of through(chunks, () => createGunzip({ chunkSize: STREAM_CHUNK_BYTES }))) {
      check?.((bytes += chunk.length));
      yield chunk;
    }
  } catch (error) {
    throw codeOf(error)?.startsWith("Z_") ? damaged(error) : error;
  }
}

async function* through(chunks: AsyncIterable<Uint8Array>, create: () => Transform): AsyncGenerator<Buffer> {
  // A failure on either side destroys the transform, which makes reading it throw.
  yield* pipeline(chunks, create(), () => undefined);
}

function damaged(cause: unknown): InvalidInputError {
  return new InvalidInputError(`damaged gzip data: ${messageOf(cause)}`, { cause });
}
