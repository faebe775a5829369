// JSON in which a 64-bit integer stays exact.
import * as lossless from "lossless-json";
import { InvalidInputError, messageOf } from "../errors.js";
import { asBuffer } from "./bytes.js";

/** Text as UTF-8 without a byte-order mark. Windows tools write one, and some write UTF-16. */
export function asPlainUtf8(bytes: Uint8Array): Buffer {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return asBuffer(bytes.subarray(3));
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return Buffer.from(new TextDecoder("utf-16le").decode(bytes));
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return Buffer.from(new TextDecoder("utf-16be").decode(bytes));
  return asBuffer(bytes);
}

/** Refuses bytes that are not Unicode, which would otherwise turn silently into other characters. */
export function decodeText(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(asPlainUtf8(bytes));
  } catch (cause) {
    throw new InvalidInputError("the text is not UTF-8; save it with that encoding", { cause });
  }
}

/** An integer beyond 2^53 becomes a bigint, and any other number a number. */
export function parseJson(text: string): unknown {
  try {
    return /\d{16}/.test(text) ? lossless.parse(text, null, parseNumber) : JSON.parse(text);
  } catch (cause) {
    throw new InvalidInputError(`malformed JSON: ${messageOf(cause)}`, { cause });
  }
}

function parseNumber(digits: string): number | bigint {
  const value = Number(digits);
  return lossless.isInteger(digits) && !Number.isSafeInteger(value) ? BigInt(digits) : value;
}

/** A bigint is written as a bare integer. */
export function stringifyJson(value: object): string {
  return lossless.stringify(value) ?? "null";
}

export function isJson(bytes: Uint8Array): boolean {
  try {
    JSON.parse(asBuffer(bytes).toString());
    return true;
  } catch {
    return false;
  }
}

/** Joins batches of encoded items into one JSON array, or with `{}` as the brackets into one object. */
export async function* joinJson(
  batches: AsyncIterable<Uint8Array | string>,
  brackets = "[]",
): AsyncGenerator<Uint8Array> {
  let lead = brackets[0];
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    yield typeof batch === "string" ? Buffer.from(lead + batch) : Buffer.concat([Buffer.from(lead), batch]);
    lead = ",";
  }
  yield Buffer.from(lead === "," ? brackets[1] : brackets);
}
