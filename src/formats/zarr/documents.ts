// The JSON files of Zarr.
import * as z from "zod";
import { InvalidInputError } from "../../errors.js";
import type { Attributes } from "../arrays/placement.js";
import { decodeText, isJsonObject, parseJson } from "../json.js";

/** Python writes these words bare, which JSON does not allow. */
const STRING_OR_BARE_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|-?Infinity)/g;

export function parseDocument(bytes: Uint8Array): Attributes {
  const text = decodeText(bytes).replace(STRING_OR_BARE_WORD, (token, word) => (word ? `"${token}"` : token));
  const document = parseJson(text);
  if (!isJsonObject(document)) throw new InvalidInputError("it is not a JSON object");
  return document;
}

export function parseAs<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new InvalidInputError(`it does not describe ${what}: ${z.core.toDotPath(path) || "its top"}: ${message}`);
}
