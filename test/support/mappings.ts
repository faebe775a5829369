import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readMappingFile } from "../../src/files/mappings/file.js";
import { freshFolder } from "./folders.js";
import { freshFinding } from "./sources.js";

export async function pairsIn(batches: AsyncIterable<BigUint64Array> | Iterable<BigUint64Array>): Promise<bigint[][]> {
  const pairs: bigint[][] = [];
  for await (const batch of batches)
    for (let at = 0; at < batch.length; at += 2) pairs.push([batch[at], batch[at + 1]]);
  return pairs;
}

export function pairsAt(address: string, finding = freshFinding()): Promise<bigint[][]> {
  return pairsIn(readMappingFile(address, finding));
}

/** The name has no ending, since the content decides. */
export function fileWith(content: string | Uint8Array): string {
  const path = join(freshFolder(), "mapping");
  writeFileSync(path, content);
  return path;
}
