import { open, opendir, rm, stat, type FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Turns } from "../concurrency.js";
import { codeOf, CorruptDataError, KnownError, messageOf, StartupError, UnavailableError } from "../errors.js";
import { makeFolder, syncFolder } from "./folders.js";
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

  constructor(private readonly root: string) {
    this.description = `directory @ ${root}`;
  }

  async put(name: string, parts: readonly Uint8Array[]): Promise<void> {
    const path = join(this.root, name);
    try {
      await this.folderMakers.take(() => makeFolder(dirname(path)));
      await withFile(path, "wx", async (file) => {
        await file.writeFile(Buffer.concat(parts));
        await file.datasync();
      });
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
      return await withFile(join(this.root, name), "r", (file) =>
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
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}

async function withFile<T>(path: string, flags: string, work: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}

function failure(action: string, cause: unknown): Error {
  return cause instanceof KnownError ? cause : new UnavailableError(`cannot ${action}: ${messageOf(cause)}`, { cause });
}
