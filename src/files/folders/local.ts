import { randomBytes } from "node:crypto";
import { closeSync, openSync, readSync, rmSync, statSync } from "node:fs";
import { link, mkdir, open, opendir, readFile, rename, rm, rmdir, stat, type FileHandle } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { codeOf } from "../../errors.js";
import { FEW_BYTES, OnTheSpot } from "../../storage/on-the-spot.js";
import { fileFailure } from "../failures.js";
import type { ByteRange, Draft, FileStatus, Folder, FolderEntry } from "./folder.js";

const DRAFT_NAME = /\.[0-9a-f]{8}\.partial$/;
const ABSENT = ["ENOENT", "ENOTDIR", "EISDIR"];

const openDrafts = new Set<string>();
process.on("exit", () => openDrafts.forEach((path) => rmSync(path, { force: true })));

function unlessAbsent(verb: string, path: string): (cause: unknown) => undefined {
  return (cause) => {
    if (ABSENT.includes(codeOf(cause) ?? "")) return undefined;
    throw fileFailure(verb, path, cause);
  };
}

export class LocalFolder implements Folder {
  readonly address: string;
  private readonly onTheSpot = new OnTheSpot();

  constructor(path: string) {
    this.address = resolve(path);
  }

  addressOf(name: string): string {
    return join(this.address, name);
  }

  read(name: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    const path = this.addressOf(name);
    const whole = async (): Promise<Uint8Array> => this.onTheSpot.attempt(() => readIfSmall(path)) ?? readFile(path);
    return (range ? readRange(path, range) : whole()).catch(unlessAbsent("read", path));
  }

  async status(name: string): Promise<FileStatus | undefined> {
    const path = this.addressOf(name);
    const found = await stat(path).catch(unlessAbsent("read", path));
    return found?.isFile() ? { size: found.size, stamp: `${found.size} ${found.mtimeMs}` } : undefined;
  }

  async *list(subfolder: string): AsyncGenerator<FolderEntry> {
    const path = this.addressOf(subfolder);
    for await (const entry of (await opendir(path).catch(unlessAbsent("list", path))) ?? []) {
      const target = entry.isSymbolicLink() ? await stat(join(path, entry.name)).catch(() => entry) : entry;
      yield { name: entry.name, isFolder: target.isDirectory() };
    }
  }

  write(name: string, bytes: Uint8Array): Promise<void> {
    return this.writeThrough(rename, name, bytes);
  }

  writeIfAbsent(name: string, bytes: Uint8Array): Promise<void> {
    return this.writeThrough(renameIfAbsent, name, bytes);
  }

  begin(name: string, headBytes = 0): Promise<Draft> {
    return LocalDraft.open(this.addressOf(name), headBytes, rename);
  }

  async remove(name: string): Promise<void> {
    const path = this.addressOf(name);
    await rm(path).catch(unlessAbsent("delete", path));
    const removed = (folder: string): Promise<boolean> =>
      rmdir(folder).then(
        () => true,
        () => false,
      );
    let folder = dirname(path);
    while (folder.startsWith(this.address) && (await removed(folder))) folder = dirname(folder);
  }

  async removeDrafts(subfolder: string): Promise<void> {
    for await (const { name, isFolder } of this.list(subfolder))
      if (isFolder) await this.removeDrafts(join(subfolder, name));
      else if (DRAFT_NAME.test(name)) await rm(this.addressOf(join(subfolder, name)), { force: true });
  }

  private async writeThrough(publish: Publish, name: string, bytes: Uint8Array): Promise<void> {
    const draft = await LocalDraft.open(this.addressOf(name), 0, publish);
    try {
      await draft.append(bytes);
      await draft.finish();
    } finally {
      await draft.discard();
    }
  }
}

/** A pipe or a device is never opened here, since that could wait, or use up what it has. */
function readIfSmall(path: string): Uint8Array | undefined {
  const found = statSync(path);
  if (!found.isFile() || found.size === 0 || found.size > FEW_BYTES) return undefined;
  const file = openSync(path, "r");
  try {
    // One byte more shows a file that has been replaced by a longer one.
    const bytes = Buffer.allocUnsafeSlow(found.size + 1);
    return readSync(file, bytes) === found.size ? bytes.subarray(0, found.size) : undefined;
  } finally {
    closeSync(file);
  }
}

async function readRange(path: string, { offset, length }: ByteRange): Promise<Uint8Array> {
  const file = await open(path);
  try {
    // A damaged index can ask for any length.
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, (await file.stat()).size - offset)));
    let filled = 0;
    for (let got = 1; got > 0 && filled < bytes.length; filled += got)
      got = (await file.read(bytes, filled, bytes.length - filled, offset + filled)).bytesRead;
    return bytes.subarray(0, filled);
  } finally {
    await file.close();
  }
}

type Publish = (draft: string, path: string) => Promise<void>;

async function renameIfAbsent(draft: string, path: string): Promise<void> {
  try {
    await link(draft, path);
  } catch (error) {
    // Some file systems have no links. There, two writers that come at the same instant may both succeed.
    if (codeOf(error) !== "EEXIST" && !(await stat(path).catch(() => undefined))) await rename(draft, path);
  }
  await rm(draft, { force: true });
}

class LocalDraft implements Draft {
  private constructor(
    private readonly path: string,
    private readonly draft: string,
    private readonly file: FileHandle,
    private readonly publish: Publish,
    private length: number,
  ) {}

  static async open(path: string, headBytes: number, publish: Publish): Promise<LocalDraft> {
    const draft = `${path}.${randomBytes(4).toString("hex")}.partial`;
    try {
      openDrafts.add(draft);
      const file = await open(draft, "wx").catch(async () => {
        await mkdir(dirname(path), { recursive: true });
        return open(draft, "wx");
      });
      return new LocalDraft(path, draft, file, publish, headBytes);
    } catch (cause) {
      openDrafts.delete(draft);
      throw fileFailure("write", path, cause);
    }
  }

  async append(bytes: Uint8Array): Promise<void> {
    await this.writeAt(bytes, this.length);
    this.length += bytes.length;
  }

  async finish(head?: Uint8Array): Promise<void> {
    if (head) await this.writeAt(head, 0);
    try {
      await this.file.sync();
      await this.file.close();
      await this.publish(this.draft, this.path);
      openDrafts.delete(this.draft);
    } catch (cause) {
      // Another part of the job wrote the same file first, found the job done, and cleared the drafts away.
      if (codeOf(cause) === "ENOENT" && (await stat(this.path).catch(() => undefined))) return;
      throw fileFailure("write", this.path, cause);
    }
  }

  async discard(): Promise<void> {
    if (openDrafts.delete(this.draft)) await Promise.allSettled([this.file.close(), rm(this.draft, { force: true })]);
  }

  private async writeAt(bytes: Uint8Array, position: number): Promise<void> {
    try {
      for (let at = 0; at < bytes.length;)
        at += (await this.file.write(bytes, at, bytes.length - at, position + at)).bytesWritten;
    } catch (cause) {
      throw fileFailure("write", this.path, cause);
    }
  }
}
