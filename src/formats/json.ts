// JSON in which a 64-bit integer stays exact.
import * as lossless from "lossless-json";
import { InvalidInputError, messageOf } from "../errors.js";
import { asBuffer } from "./bytes.js";

const STRICT_UTF8 = new TextDecoder("utf-8", { fatal: true });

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
    return STRICT_UTF8.decode(asPlainUtf8(bytes));
  } catch (cause) {
    throw new InvalidInputError("the text is not UTF-8; save it with that encoding", { cause });
  }
}

/** An integer beyond 2^53 becomes a bigint, and any other number a number. `__proto__` is a name like any other. */
export function parseJson(text: string): unknown {
  try {
    const rounded: unknown = JSON.parse(text);
    return /\d{16}/.test(text) ? parseExactly(text) : rounded;
  } catch (cause) {
    throw new InvalidInputError(`malformed JSON: ${messageOf(cause)}`, { cause });
  }
}

const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]{15,}/g;

/** Takes valid JSON. Its large integers pass through `JSON.parse` as strings, behind a mark that no other string has. */
function parseExactly(text: string): unknown {
  const mark = `${crypto.getRandomValues(new Uint32Array(4)).join()}:`;
  const marked = text.replace(STRING_OR_LONG_NUMBER, (token) => {
    const digits = /^(-?\d+)(\.0+)?$/.exec(token)?.[1];
    return digits && !Number.isSafeInteger(Number(digits)) ? `"${mark}${digits}"` : token;
  });
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A server sets a limit of its own, up to this. */
const DEEPEST_NESTING = 1000;

/** One line, with members in order of name, so that values from `parseJson` are equal if their texts are. */
export function canonicalJson(value: unknown, depth = 0): string {
  if (depth > DEEPEST_NESTING) throw new InvalidInputError(`the JSON is nested more than ${DEEPEST_NESTING} deep`);
  if (value === Infinity || value === -Infinity) throw new InvalidInputError("a number in the JSON is beyond 1e308");
  if (Array.isArray(value)) return `[${value.map((item) => canonicalJson(item, depth + 1)).join()}]`;
  if (!isJsonObject(value)) return typeof value === "bigint" ? String(value) : JSON.stringify(value);
  const names = Object.keys(value).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${canonicalJson(value[name], depth + 1)}`).join()}}`;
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
