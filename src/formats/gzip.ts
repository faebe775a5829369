import { pipeline, type Transform } from "node:stream";
import { createGunzip, createGzip, gunzipSync, gzipSync, constants, type Zlib } from "node:zlib";
import { codeOf, InvalidInputError, messageOf } from "../errors.js";
import { asBuffer } from "./bytes.js";

/** Label data is so repetitive that higher levels take three times as long to gain little. */
const LEVEL = 1;
const STREAM_CHUNK_BYTES = 2 ** 18;
/** No deflate stream expands by more than this. */
const MAX_RATIO = 1032;

export function gzip(bytes: Uint8Array): Buffer {
  return gzipSync(bytes, { level: LEVEL });
}

/** Refuses damaged bytes, bytes after the end, and content longer than `maxLength`. */
export function gunzip(bytes: Uint8Array, maxLength: number): Buffer {
  // The trailer states the length. It is only a hint, but a right one saves joining chunks.
  const stated = bytes.length < 4 ? 0 : asBuffer(bytes).readUInt32LE(bytes.length - 4);
  const chunkSize = Math.max(Math.min(stated, maxLength, MAX_RATIO * bytes.length) + 1, constants.Z_MIN_CHUNK);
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

export async function* gunzipStream(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  try {
    yield* through(chunks, () => createGunzip({ chunkSize: STREAM_CHUNK_BYTES }));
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
