// The compressions that arrays and pictures share. Each refuses damaged bytes.
import { inflateSync } from "node:zlib";
import { InvalidInputError, messageOf } from "../../errors.js";
import { viewAs } from "../bytes.js";
import { measureZstd } from "./zstd-frames.js";

/** Where a frame does not state its length, only its number of blocks bounds that, and those need not be full. */
const ZSTD_SLACK_BYTES = 2 ** 27;

type Codec = Record<"encode" | "decode", (bytes: Uint8Array) => Promise<Uint8Array>>;

/** Each failure of the zstd decoder leaks some of its stack, and after about 1,900 it refuses everything. So it is replaced. */
const ZSTD_LIFE = 500;
let zstdFailures = 0;
let zstdDecoder: Promise<Codec> | undefined;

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
  try {
    const { stated, most } = measureZstd(bytes);
    if (stated > maxLength || most > 2 * maxLength + ZSTD_SLACK_BYTES)
      throw new InvalidInputError(`it holds more than ${maxLength} bytes`);
  } catch (cause) {
    throw damaged("zstd", cause);
  }
  const zstd = await (zstdDecoder ??= loadZstd());
  try {
    return await zstd.decode(bytes);
  } catch (cause) {
    if (++zstdFailures % ZSTD_LIFE === 0) zstdDecoder = undefined;
    throw damaged("zstd", cause);
  }
}

/** A module is loaded anew under each new URL. */
async function loadZstd(): Promise<Codec> {
  if (zstdFailures === 0) return codecIn(await import("numcodecs/zstd"));
  return codecIn((await import(`${import.meta.resolve("numcodecs/zstd")}?${zstdFailures}`)) as { default: unknown });
}

/** From the first bytes of all items, then their second bytes and so on, to one item after the other. */
export function unshuffle(bytes: Uint8Array, itemBytes: number, items = new Uint8Array(bytes.length)): Uint8Array {
  const count = Math.floor(bytes.length / itemBytes);
  if (itemBytes % 4 === 0 && (count | bytes.byteOffset | items.byteOffset) % 4 === 0)
    unshuffleWords(viewAs(Int32Array, bytes), itemBytes >> 2, count >> 2, viewAs(Int32Array, items));
  else
    for (let place = 0, from = 0; place < itemBytes; place++)
      for (let item = 0; item < count; item++) items[item * itemBytes + place] = bytes[from++];
  items.set(bytes.subarray(count * itemBytes), count * itemBytes);
  return items;
}

/** Turns squares of four by four bytes: a word each from four rows gives a word each of four items. */
function unshuffleWords(rows: Int32Array, itemWords: number, rowWords: number, items: Int32Array): void {
  const EVEN = 0x00ff00ff;
  for (let word = 0; word < itemWords; word++)
    for (let from = 4 * word * rowWords, end = from + rowWords, to = word; from < end; from++, to += 4 * itemWords) {
      const a = rows[from];
      const b = rows[from + rowWords];
      const c = rows[from + 2 * rowWords];
      const d = rows[from + 3 * rowWords];
      const evenLow = (a & EVEN) | ((b & EVEN) << 8);
      const evenHigh = (c & EVEN) | ((d & EVEN) << 8);
      const oddLow = ((a >> 8) & EVEN) | (b & ~EVEN);
      const oddHigh = ((c >> 8) & EVEN) | (d & ~EVEN);
      items[to] = (evenLow & 0xffff) | (evenHigh << 16);
      items[to + itemWords] = (oddLow & 0xffff) | (oddHigh << 16);
      items[to + 2 * itemWords] = (evenLow >>> 16) | (evenHigh & ~0xffff);
      items[to + 3 * itemWords] = (oddLow >>> 16) | (oddHigh & ~0xffff);
    }
}

export function damaged(compression: string, cause: unknown): InvalidInputError {
  return new InvalidInputError(`damaged ${compression} data: ${messageOf(cause)}`, { cause });
}
