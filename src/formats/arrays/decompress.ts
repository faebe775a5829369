// The compressions that arrays and pictures share. Each refuses damaged bytes.
import { inflateSync } from "node:zlib";
import { InvalidInputError, messageOf } from "../../errors.js";
import { asBuffer } from "../bytes.js";
import { measureZstd } from "./zstd-frames.js";

const BLOSC_HEADER_BYTES = 16;
/** Where a frame does not state its length, only its number of blocks bounds that, and those need not be full. */
const ZSTD_SLACK_BYTES = 2 ** 27;

type Codec = Record<"encode" | "decode", (bytes: Uint8Array) => Promise<Uint8Array>>;

/** From a module of numcodecs, whose own types do not resolve. */
export function codecIn(module: { default: unknown }): Codec {
  return new (module.default as new () => Codec)();
}

export function unzlib(bytes: Uint8Array, maxLength: number): Uint8Array {
  try {
    return inflateSync(bytes, { maxOutputLength: maxLength, chunkSize: maxLength + 64 });
  } catch (cause) {
    throw damaged("zlib", cause);
  }
}

export async function unzstd(bytes: Uint8Array, maxLength: number): Promise<Uint8Array> {
  const zstd = codecIn(await import("numcodecs/zstd"));
  try {
    const { stated, most } = measureZstd(bytes);
    if (stated > maxLength || most > 2 * maxLength + ZSTD_SLACK_BYTES)
      throw new InvalidInputError(`it holds more than ${maxLength} bytes`);
    return await zstd.decode(bytes);
  } catch (cause) {
    throw damaged("zstd", cause);
  }
}

export async function unblosc(bytes: Uint8Array, maxLength: number): Promise<Uint8Array> {
  const blosc = codecIn(await import("numcodecs/blosc"));
  // The library trusts the lengths in the header.
  const header = asBuffer(bytes);
  if (bytes.length < BLOSC_HEADER_BYTES || header.readUInt32LE(12) > bytes.length)
    throw damaged("blosc", "it is cut short");
  if (header.readUInt32LE(4) > maxLength) throw damaged("blosc", `it holds more than ${maxLength} bytes`);
  try {
    return await blosc.decode(bytes);
  } catch {
    throw damaged("blosc", "it cannot be decoded");
  }
}

/** From the first bytes of all items, then their second bytes and so on, to one item after the other. */
export function unshuffle(bytes: Uint8Array, itemBytes: number): Uint8Array {
  const [items, count] = [new Uint8Array(bytes), Math.floor(bytes.length / itemBytes)];
  for (let place = 0, from = 0; place < itemBytes; place++)
    for (let item = 0; item < count; item++) items[item * itemBytes + place] = bytes[from++];
  return items;
}

function damaged(compression: string, cause: unknown): InvalidInputError {
  return new InvalidInputError(`damaged ${compression} data: ${messageOf(cause)}`, { cause });
}
