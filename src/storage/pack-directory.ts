import { open, opendir, rm, stat, type FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Turns } from "../concurrency.js";
import { codeOf, CorruptDataError, KnownError, messageOf, StartupError, UnavailableError } from "../errors.js";
import { makeFolder, syncFolder } from "./folders.js";
import { OpenFiles } from "./open-files.js";
import type { PackInfo, PackRange, PackStore } from "./pack-store.js";

export async function openPackDirectory(path: string): Promise<PackStore> {
  await makeFolder(path).catch((cause: unknown) => {
    throw new StartupError(`cannot use ${path} for packs (${messageOf(cause)}); check the path and its permissions`, {
      cause,
    });
  });
  return new PackDirectory(path);
}

/** One file for each pack. */
class PackDirectory implements PackStore {
  readonly description: string;
  /** So that no writer goes ahead in a folder that another has made but not yet synced. */
  private readonly folderMakers = new Turns();
  private readonly files = new OpenFiles();

  constructor(private readonly root: string) {
    this.description = `directory @ ${root}`;
  }

  async put(name: string, parts: readonly Uint8Array[]): Promise<void> {
    const path = join(this.root, name);
    try {
      await this.folderMakers.take(() => makeFolder(dirname(path)));
      await writeSynced(path, Buffer.concat(parts));
      await syncFolder(dirname(path));
    } catch (cause) {
      throw failure(`write pack ${name}`, cause);
    }
  }

  async read(name: string, ranges: readonly PackRange[]): Promise<Buffer[]> {
    const readRange = async (file: FileHandle, { offset, length }: PackRange): Promise<Buffer> => {
      const bytes = Buffer.allocUnsafe(length);
      for (let filled = 0; filled < length;) {
        const { bytesRead } = await file.read(bytes, filled, length - filled, offset + filled);
        if (bytesRead === 0) throw new CorruptDataError(`pack ${name} ends before byte ${offset + length}`);
        filled += bytesRead;
      }
      return bytes;
    };
    try {
      return await this.files.use(join(this.root, name), (file) =>
        Promise.all(ranges.map((range) => readRange(file, range))),
      );
    } catch (cause) {
      if (codeOf(cause) === "ENOENT") throw new CorruptDataError(`pack ${name} is missing`, { cause });
      throw failure(`read pack ${name}`, cause);
    }
  }

  async *list(folder: string): AsyncGenerator<PackInfo> {
    const unlessGone = (cause: unknown): undefined => {
      if (codeOf(cause) !== "ENOENT") throw failure(`list the packs in ${folder}`, cause);
    };
    for await (const entry of (await opendir(join(this.root, folder)).catch(unlessGone)) ?? []) {
      const file = await stat(join(this.root, folder, entry.name)).catch(unlessGone);
      if (file?.isFile()) yield { name: `${folder}/${entry.name}`, bytes: file.size, written: file.mtimeMs };
    }
  }

  async delete(name: string): Promise<void> {
    await rm(join(this.root, name), { force: true }).catch((cause: unknown) => {
      throw failure(`delete pack ${name}`, cause);
    });
    this.files.forget(join(this.root, name));
  }

  close(): Promise<void> {
    this.files.close();
    return Promise.resolve();
  }
}

async function writeSynced(path: string, bytes: Uint8Array): Promise<void> {
  const file = await open(path, "wx");
  try {
    // `writeFile` would make a trip to the thread pool for every half megabyte.
    for (let at = 0; at < bytes.length;) at += (await file.write(bytes, at)).bytesWritten;
    await file.datasync();
  } finally {
    await file.close();
  }
}

function failure(action: string, cause: unknown): Error {
  return cause instanceof KnownError ? cause : new UnavailableError(`cannot ${action}: ${messageOf(cause)}`, { cause });
}
