// Temporary files of 32-bit words.
import { closeSync, openSync, readSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import { asBuffer } from "../../formats/bytes.js";
import { fileFailure } from "../failures.js";

/** The low and the high word of a key, and those of its value. */
export const PAIR_WORDS = 4;

export async function appendWords(path: string, words: Int32Array): Promise<void> {
  await appendFile(path, asBuffer(words)).catch((cause: unknown) => {
    throw fileFailure("write the temporary file", path, cause);
  });
}

/** Gives as much of `target` as the file fills from word number `first` on. No descriptor is kept, so none can leak. */
export function readWords(path: string, first: number, target: Int32Array): Int32Array {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    return target.subarray(0, readSync(file, target, 0, target.byteLength, 4 * first) / 4);
  } catch (cause) {
    throw fileFailure("read the temporary file", path, cause);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
