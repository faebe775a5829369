// A folder of backups. A file's name says what it holds, so none is ever changed, and writers cannot spoil each other's work.
import { posix } from "node:path";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { crc32 } from "@node-rs/crc32";
import { codeOf, ConflictError, CorruptDataError, InvalidInputError, messageOf } from "../../errors.js";
import { fileFailure } from "../../files/failures.js";
import { readRequired, type Folder } from "../../files/folders/folder.js";
import { localPathOf } from "../../files/folders/open.js";
import { asBuffer } from "../../formats/bytes.js";
import { syncFolder } from "../../storage/folders.js";
import { decodeEntries, encodeEntries, type BackupEntry } from "../../versions/backup/entries.js";
import { crcOfPack } from "../../versions/payloads.js";
import { partsOf } from "../store-copy/packs.js";
import { damaged, decodeSummary, encodeSummary, sha256Of, type CheckedSummary, type Summary } from "./summary.js";

const [SUMMARIES, ROWS, PACKS] = ["backups", "rows", "packs"];
/** Names the dataset before the first backup is whole. */
const DATASET_FILE = "labelvault-dataset";
/** There while a backup runs, and after one that broke off. */
const UNFINISHED_FILE = "unfinished";
/** What a file system or its browser leaves in an empty folder, and the drafts of a first run that was killed. */
const LITTER = /^(\..*|lost\+found|.*\.partial)$/;

const summaryFile = (number: number): string => `${SUMMARIES}/${String(number).padStart(6, "0")}`;
const rowsFile = (sha256: string): string => `${ROWS}/${sha256.slice(0, 2)}/${sha256}`;

/** One that was damaged on the server is kept apart, so that no run takes it for whole. */
export function packFile(repoId: number, pack: string, { isDamaged = false } = {}): string {
  return `${PACKS}/${repoId}/${pack.slice(0, 2)}/${pack}${isDamaged ? ".damaged" : ""}`;
}

export class Archive {
  /** The folders with names that must be on disk before the summary is. */
  private readonly touched = new Set([".."]);
  private hasDrafts = false;

  constructor(readonly folder: Folder) {}

  /** The number of the last backup, or 0. */
  async count(): Promise<number> {
    let last = 0;
    for await (const { name } of this.folder.list(SUMMARIES))
      if (/^\d{6,9}$/.test(name)) last = Math.max(last, Number(name));
    return last;
  }

  async summary(number: number): Promise<CheckedSummary> {
    const name = summaryFile(number);
    const summary = decodeSummary(asBuffer(await readRequired(this.folder, name)), this.folder.addressOf(name));
    if (summary.number === number) return summary;
    throw new CorruptDataError(`${JSON.stringify(this.folder.addressOf(name))} holds backup ${summary.number}`);
  }

  /** From the first up to one, each checked against the one before. */
  async *summariesUpTo(last: number): AsyncGenerator<CheckedSummary> {
    for (let number = 1, previous: string | undefined; number <= last; number++) {
      const summary = await this.summary(number);
      if (summary.previous !== previous) {
        const address = JSON.stringify(this.folder.addressOf(summaryFile(number)));
        throw new CorruptDataError(`${address} does not follow from backup ${number - 1}, but from another`);
      }
      previous = summary.checksum;
      yield summary;
    }
  }

  /** Takes a folder that is empty, or holds backups of this dataset. */
  async begin(dataset: string): Promise<void> {
    const { folder } = this;
    const refusal = (reason: string): Error =>
      new InvalidInputError(`${folder.address} ${reason}, and was not touched; give an empty folder`);
    if (!(await folder.status(DATASET_FILE))) {
      for await (const { name } of folder.list(""))
        // Another backup may just have begun.
        if (!LITTER.test(name) && !(await folder.status(DATASET_FILE))) throw refusal("holds other files than backups");
      await folder.writeIfAbsent(DATASET_FILE, Buffer.from(`${dataset}\n`));
    }
    if (asBuffer(await readRequired(folder, DATASET_FILE)).toString() !== `${dataset}\n`)
      throw refusal("holds backups of another dataset");
    this.hasDrafts = (await folder.status(UNFINISHED_FILE)) !== undefined;
    await folder.write(UNFINISHED_FILE, Buffer.from("A backup is running here, or has broken off.\n"));
  }

  /** Of backups that end together, one gets the number. */
  async finish(summary: Summary): Promise<void> {
    const [name, bytes] = [summaryFile(summary.number), encodeSummary(summary)];
    await this.sync();
    await this.folder.writeIfAbsent(this.touch(name), bytes);
    if (!bytes.equals(await readRequired(this.folder, name)))
      throw new ConflictError(`another run has meanwhile written backup ${summary.number}`);
    await this.sync();
    // It looks at every file, so it is not for every time.
    if (this.hasDrafts) await this.folder.removeDrafts("");
    await this.folder.remove(UNFINISHED_FILE);
  }

  async writeRows(entries: readonly BackupEntry[]): Promise<{ sha256: string; bytes: number }> {
    const bytes = await promisify(gzip)(encodeEntries(entries), { level: 1 });
    const sha256 = sha256Of(bytes);
    await this.folder.write(this.touch(rowsFile(sha256)), bytes);
    return { sha256, bytes: bytes.length };
  }

  async readRows(sha256: string): Promise<{ entries: BackupEntry[]; bytes: number }> {
    const address = this.folder.addressOf(rowsFile(sha256));
    const bytes = await readRequired(this.folder, rowsFile(sha256));
    if (sha256Of(bytes) !== sha256) throw damaged(address);
    try {
      return { entries: decodeEntries(await promisify(gunzip)(bytes)), bytes: bytes.length };
    } catch (cause) {
      throw new CorruptDataError(`${JSON.stringify(address)} holds no rows: ${messageOf(cause)}`, { cause });
    }
  }

  /** The size of a pack that an earlier run wrote, which this backup will now rely on. */
  async adoptPack(name: string): Promise<number | undefined> {
    const size = (await this.folder.status(name))?.size;
    if (size !== undefined) this.touch(name);
    return size;
  }

  /** Gives its size. If its CRC-32 is not the one given, it is not kept, and the result is undefined. */
  async writePack(name: string, chunks: AsyncIterable<Uint8Array>, crc?: number): Promise<number | undefined> {
    const draft = await this.folder.begin(this.touch(name));
    try {
      let [bytes, found] = [0, 0];
      for await (const chunk of chunks) {
        [bytes, found] = [bytes + chunk.length, crc32(chunk, found)];
        await draft.append(chunk);
      }
      if (found !== (crc ?? found)) return undefined;
      await draft.finish();
      return bytes;
    } finally {
      await draft.discard();
    }
  }

  /** Its parts are sound only once it has ended without an error. One that was damaged on the server cannot be checked. */
  async *readPack(name: string, bytes: number): AsyncGenerator<Uint8Array> {
    let crc = 0;
    for (const range of partsOf({ bytes })) {
      const part = await readRequired(this.folder, name, range);
      crc = crc32(part, crc);
      yield part;
    }
    if (!name.endsWith(".damaged") && crc !== crcOfPack(name)) throw damaged(this.folder.addressOf(name));
  }

  private touch(name: string): string {
    for (let folder = name; folder !== ".";) this.touched.add((folder = posix.dirname(folder)));
    return name;
  }

  private async sync(): Promise<void> {
    for (const folder of this.touched) {
      const path = localPathOf(this.folder.addressOf(folder));
      if (path === undefined) continue;
      await syncFolder(path).catch((cause: unknown) => {
        // Some network file systems cannot do it, and the folder above ours may be closed to us.
        if (!["EINVAL", "ENOTSUP", "EACCES"].includes(codeOf(cause) ?? "")) throw fileFailure("write", path, cause);
      });
    }
    this.touched.clear();
  }
}
