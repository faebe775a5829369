// The SWC files that the words of a command name.
import { InvalidInputError } from "../errors.js";
import { gunzip } from "../formats/gzip.js";
import { SWC_ENDING } from "../formats/skeletons/file-names.js";
import { SWC_LIMITS } from "../formats/skeletons/swc.js";
import { refuseAbove } from "../limits.js";
import { readingFile, unlessRefused } from "./failures.js";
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

export function readSwcFile(address: string): Promise<Uint8Array> {
  return readingFile(address, async () => {
    const file = await openFile(address);
    refuseAbove(SWC_LIMITS.bytes, file.size, "bytes in an SWC file");
    const bytes = await headOf(file, file.size);
    return bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzip(bytes, SWC_LIMITS.bytes) : bytes;
  });
}
