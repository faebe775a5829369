import { createReadStream, readSync } from "node:fs";
import { open, opendir, rm, stat, type FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Turns } from "../concurrency.js";
import { codeOf, CorruptDataError, KnownError, messageOf, StartupError, UnavailableError } from "../errors.js";
import { DiskReserve } from "./disk-reserve.js";
import { makeFolder, syncFolder } from "./folders.js";
import { FEW_BYTES, OnTheSpot } from "./on-the-spot.js";
import { OpenFiles } from "./open-files.js";
import type { PackInfo, PackRange, PackStore } from "./pack-store.js";

export async function openPackDirectory(path: string, reserveMiB = 0): Promise<PackStore> {
  await makeFolder(path).catch((cause: unknown) => {
    throw new StartupError(`cannot use ${path} for packs (${messageOf(cause)}); check the path and its permissions`, {
      cause,
    });
  });
  return new PackDirectory(path, new DiskReserve(path, reserveMiB));
}

/** One file for each pack. */
class PackDirectory implements PackStore {
  readonly description: string;
  /** So that no writer goes ahead in a folder that another has made but not yet synced. */
  private readonly folderMakers = new Turns();
  private readonly files = new OpenFiles();
  private readonly onTheSpot = new OnTheSpot();

  constructor(
    private readonly root: string,
    private readonly reserve: DiskReserve,
  ) {
    this.description = `directory @ ${root}`;
  }

  async put(name: string, parts: readonly Uint8Array[]): Promise<void> {
    const path = join(this.root, name);
    const bytes = parts.reduce((sum, { length }) => sum + length, 0);
    await this.reserve.claim(bytes);
    try {
      await this.folderMakers.take(() => makeFolder(dirname(path)));
      await writeSynced(path, parts, bytes);
      await syncFolder(dirname(path));
    } catch (cause) {
      throw failure(`write pack ${name}`, cause);
    }
  }

  async read(name: string, ranges: readonly PackRange[]): Promise<Buffer[]> {
    const few = ranges.reduce((sum, { length }) => sum + length, 0) <= FEW_BYTES;
    const readRange = async (file: FileHandle, { offset, length }: PackRange): Promise<Buffer> => {
      const bytes = Buffer.allocUnsafe(length);
      for (let filled = 0; filled < length;) {
        const rest = [bytes, filled, length - filled, offset + filled] as const;
        const atOnce = few ? this.onTheSpot.attempt(() => readSync(file.fd, ...rest)) : undefined;
        const bytesRead = atOnce ?? (await file.read(...rest)).bytesRead;
        if (bytesRead === 0) throw new CorruptDataError(`pack ${name} ends before byte ${offset + length}`);
        filled += bytesRead;
      }
      return bytes;
    };
    try {
      return await this.files.use(`${this.root}/${name}`, (file) =>
        Promise.all(ranges.map((range) => readRange(file, range))),
      );
    } catch (cause) {
      throw readFailure(name, cause);
    }
  }

  async *stream(name: string): AsyncGenerator<Buffer> {
    try {
      yield* createReadStream(join(this.root, name), { highWaterMark: 2 ** 20 });
    } catch (cause) {
      throw readFailure(name, cause);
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
    this.files.forget(`${this.root}/${name}`);
  }

  close(): Promise<void> {
    this.files.close();
    return Promise.resolve();
  }
}

async function writeSynced(path: string, parts: readonly Uint8Array[], bytes: number): Promise<void> {
  const file = await open(path, "wx");
  try {
    const { bytesWritten } = await file.writev([...parts]);
    // A full disk first shows as a short write. Writing the rest gives the error.
    if (bytesWritten < bytes) await file.writeFile(Buffer.concat(parts).subarray(bytesWritten));
    await file.datasync();
  } catch (error) {
    // On a full disk, what was begun would take the last of the room.
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}

function readFailure(name: string, cause: unknown): Error {
  if (codeOf(cause) === "ENOENT") return new CorruptDataError(`pack ${name} is missing`, { cause });
  return failure(`read pack ${name}`, cause);
}

function failure(action: string, cause: unknown): Error {
  return cause instanceof KnownError ? cause : new UnavailableError(`cannot ${action}: ${messageOf(cause)}`, { cause });
}
