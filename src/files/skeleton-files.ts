// The SWC files that the words of a command name.
import { readFileSync, statSync } from "node:fs";
import { isAbsolute } from "node:path";
import { InvalidInputError } from "../errors.js";
import { gunzip } from "../formats/gzip.js";
import { SWC_ENDING } from "../formats/skeletons/file-names.js";
import { SWC_LIMITS } from "../formats/skeletons/swc.js";
import { refuseAbove } from "../limits.js";
import { fileFailure, readingFile, unlessRefused } from "./failures.js";
import { findFiles, naturally } from "./file-names.js";
import { localPathOf, openFolder, plainAddressOf } from "./folders/open.js";
import { canList, headOf, openFile } from "./stored-file.js";

const ENTRIES_SAMPLED = 1000;

/** The addresses of up to `most` things that lie directly in a folder and are not hidden. */
async function entriesOf(address: string, most = Infinity): Promise<string[]> {
  if (!canList(address)) return [];
  const [folder, entries] = [await openFolder(address), [] as string[]];
  for await (const { name } of folder.list(""))
    if (!name.startsWith(".") && entries.push(folder.addressOf(name)) >= most) break;
  return entries;
}

const isSwc = (address: string): boolean => SWC_ENDING.test(address);

/** A folder counts if half of it is SWC, since a tracing may lie among the slices that it was made from. */
export async function namesSwc(words: readonly string[]): Promise<boolean> {
  const addresses = words.map(plainAddressOf);
  if (addresses.some(isSwc)) return true;
  const entries = (await entriesOf(addresses[0], ENTRIES_SAMPLED).catch(unlessRefused)) ?? [];
  return entries.length > 0 && 2 * entries.filter(isSwc).length >= entries.length;
}

async function filesAt(address: string): Promise<string[]> {
  if (isSwc(address)) return localPathOf(address) ? findFiles([address.replace(/^file:\/\//, "")]) : [address];
  const files = (await entriesOf(address)).filter(isSwc).sort(naturally);
  if (files.length > 0) return files;
  throw new InvalidInputError(`${JSON.stringify(address)} is no .swc file, and no folder that has some`);
}

/** Each word is a file, a glob or a folder. A file that several name comes once. */
export async function findSwcFiles(words: readonly string[]): Promise<string[]> {
  const found = new Set<string>();
  for (const word of words)
    for (const file of await filesAt(plainAddressOf(word))) found.add(localPathOf(file) ?? file);
  return [...found];
}

const refuseLarge = (size: number): void => refuseAbove(SWC_LIMITS.bytes, size, "bytes in an SWC file");

/** Most files are so small that trips through Node's thread pool would take far longer than the reading. */
function readLocal(path: string): Uint8Array {
  try {
    refuseLarge(statSync(path).size);
    return readFileSync(path);
  } catch (cause) {
    throw fileFailure("read", path, cause);
  }
}

async function readRemote(address: string): Promise<Uint8Array> {
  const file = await openFile(address);
  refuseLarge(file.size);
  return headOf(file, file.size);
}

/** `address` is one that `findSwcFiles` gave. */
export function readSwcFile(address: string): Promise<Uint8Array> {
  return readingFile(address, async () => {
    const bytes = isAbsolute(address) ? readLocal(address) : await readRemote(address);
    return bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzip(bytes, SWC_LIMITS.bytes) : bytes;
  });
}
