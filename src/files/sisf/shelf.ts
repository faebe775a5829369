// The archives that a server finds in one folder. Nothing here is remembered past a change to the files.
import { lstat, realpath, stat } from "node:fs/promises";
import { extname, join } from "node:path";
import { LRUCache } from "lru-cache";
import { codeOf, InvalidInputError } from "../../errors.js";
import { decodeText } from "../../formats/json.js";
import type { FileStatus, Folder } from "../folders/folder.js";
import { LocalFolder } from "../folders/local.js";
import { metadataIn, readArchive, type Archive } from "./archive.js";

const ACCESS_FILE = ".sisf_access";
/** A folder that has changed this recently may change again without its time showing it. */
const SETTLING_MS = 2000;

export interface Dataset extends Archive {
  readonly name: string;
  readonly folder: Folder;
}

/** Any part of an archive may be a link to another disk, but only to a file of its own kind. Every read begins with `status`. */
class ArchiveFolder extends LocalFolder {
  override async status(name: string): Promise<FileStatus | undefined> {
    const [status, path, ending] = [await super.status(name), this.addressOf(name), extname(name)];
    if (!status || extname(await realpath(path).catch(() => "")) === ending) return status;
    throw new InvalidInputError(`${JSON.stringify(path)} is a link to a file whose name does not end in ${ending}`);
  }
}

export class Shelf {
  private readonly known = new LRUCache<string, { stamp: string; dataset: Dataset }>({ max: 4096 });

  constructor(readonly root: string) {}

  /** Sorted. Not each of them need be an archive. */
  async names(): Promise<string[]> {
    const names: string[] = [];
    for await (const { name, isFolder } of new LocalFolder(this.root).list("")) if (isFolder) names.push(name);
    return names.sort();
  }

  /** Undefined unless the name is that of an archive directly in the root, and not a hidden one. */
  async open(name: string): Promise<Dataset | undefined> {
    if (!/^[^./\\\0][^/\\\0]*$/.test(name) || Buffer.byteLength(name) > 255) return undefined;
    const folder = new ArchiveFolder(join(this.root, name));
    const [metadata, tiles] = await Promise.all([
      metadataIn(folder),
      stat(folder.addressOf("meta")).catch(() => undefined),
    ]);
    if (!metadata) return undefined;
    const [known, stamp] = [this.known.get(name), `${metadata.stamp} ${tiles?.ino} ${tiles?.mtimeMs}`];
    if (known?.stamp === stamp) return known.dataset;
    const isSettled = tiles && Math.abs(Date.now() - tiles.mtimeMs) > SETTLING_MS;
    const dataset = { ...(await readArchive(folder, metadata)), name, folder };
    if (isSettled) this.known.set(name, { stamp, dataset });
    return dataset;
  }

  /** A message about files, which names them as they lie under the root. */
  withoutRoot(message: string): string {
    return message.replaceAll(JSON.stringify(join(this.root, "/")).slice(0, -1), '"');
  }
}

/** Those that open a dataset, or undefined if it needs none. A link that leads nowhere keeps it closed. */
export async function tokensOf({ folder }: Dataset): Promise<string[] | undefined> {
  if (!(await lstat(folder.addressOf(ACCESS_FILE)).catch(unlessAbsent))) return undefined;
  return decodeText((await folder.read(ACCESS_FILE)) ?? new Uint8Array())
    .split(/[\r\n]/)
    .map((line) => line.trim())
    .filter(Boolean);
}

function unlessAbsent(error: unknown): undefined {
  if (codeOf(error) === "ENOENT") return undefined;
  throw error;
}
