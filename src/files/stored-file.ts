// One file of a user's, on this machine or elsewhere.
import { createWriteStream } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { mapAhead } from "../concurrency.js";
import { upTo } from "../collections.js";
import { InvalidInputError, KnownError } from "../errors.js";
import { fileFailure } from "./failures.js";
import { readRequired, type ByteRange, type FileStatus, type Folder } from "./folders/folder.js";
import { localPathOf, openParent } from "./folders/open.js";

/** One read takes up to `mostBytes`, and goes on through a gap of `gapBytes`, which costs less than another read. */
export const READS = {
  local: { gapBytes: 2 ** 16, mostBytes: 2 ** 20, atOnce: 4 },
  remote: { gapBytes: 2 ** 19, mostBytes: 2 ** 21, atOnce: 4 },
} as const;
const PIECE_BYTES = 2 ** 23;

export interface StoredFile extends FileStatus {
  readonly name: string;
  readonly address: string;
  /** Undefined for a remote file. */
  readonly path?: string;
  /** Refuses a range that reaches past the end. The bytes are the caller's own. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** Undefined if there is no such file. */
export async function fileIn(folder: Folder, name: string): Promise<StoredFile | undefined> {
  const [status, address] = [await folder.status(name), folder.addressOf(name)];
  if (!status) return undefined;
  const read: StoredFile["read"] = async (offset, length) => {
    if (!(offset + length <= status.size))
      throw new InvalidInputError(`${JSON.stringify(address)} is cut short: it ends before byte ${offset + length}`);
    return length === 0 ? new Uint8Array(0) : readRequired(folder, name, { offset, length });
  };
  return { ...status, name, address, path: localPathOf(address), read };
}

export async function fileAt(address: string): Promise<StoredFile | undefined> {
  const { folder, name } = await openParent(address);
  return name === "" ? undefined : fileIn(folder, name);
}

export async function openFile(address: string): Promise<StoredFile> {
  const file = await fileAt(address);
  if (!file) throw new InvalidInputError(`${JSON.stringify(address)} does not exist`);
  return file;
}

/** The first bytes, or all of a shorter file. */
export function headOf(file: StoredFile, length: number): Promise<Uint8Array> {
  return file.read(0, Math.min(length, file.size));
}

/** All of the file in order. `progress` is told how many bytes have been taken. */
export async function* piecesOf(file: StoredFile, progress: (done: number) => void): AsyncGenerator<Uint8Array> {
  const starts = upTo(Math.ceil(file.size / PIECE_BYTES)).map((piece) => piece * PIECE_BYTES);
  let done = 0;
  for await (const bytes of mapAhead(starts, READS.remote.atOnce, (at) =>
    file.read(at, Math.min(PIECE_BYTES, file.size - at)),
  )) {
    yield bytes;
    progress((done += bytes.length));
  }
}

/** Gives the path of a new file under the folder `scratch`. */
export async function keepIn(scratch: string, pieces: AsyncIterable<Uint8Array>): Promise<string> {
  try {
    const path = join(await mkdtemp(join(scratch, "copy-")), "volume");
    await pipeline(pieces, createWriteStream(path));
    return path;
  } catch (cause) {
    throw cause instanceof KnownError ? cause : fileFailure("keep a copy of the volume in TMPDIR, at", scratch, cause);
  }
}

/** A name for an instance: `cells` for `cells.ome.tif`. */
export function withoutEndings(name: string): string {
  return name.replace(/(?<=.)(\.[a-z][a-z\d]*)+$/i, "");
}

/** A web server does not say what a folder holds. */
export function canList(address: string): boolean {
  return !/^https?:/i.test(address);
}

/** Gives each range with its bytes, in order, and reads neighbours together. All lie `shift` further on. */
export async function* readRanges<Range extends ByteRange>(
  file: StoredFile,
  ranges: Iterable<Range>,
  shift: number,
): AsyncGenerator<[Range, Uint8Array]> {
  const { gapBytes, mostBytes, atOnce } = READS[file.path ? "local" : "remote"];
  const endOf = (run: readonly Range[]): number => run[run.length - 1].offset + run[run.length - 1].length;
  const runs: Range[][] = [];
  for (const range of ranges) {
    const run = runs.at(-1);
    const gap = run ? range.offset - endOf(run) : -1;
    if (run && gap >= 0 && gap <= gapBytes && endOf([range]) - run[0].offset <= mostBytes) run.push(range);
    else runs.push([range]);
  }
  const readRun = async (run: Range[]): Promise<[Range, Uint8Array][]> => {
    const first = run[0].offset;
    const bytes = await file.read(first + shift, endOf(run) - first);
    return run.map((range) => [range, bytes.subarray(range.offset - first, endOf([range]) - first)]);
  };
  for await (const run of mapAhead(runs, atOnce, readRun)) yield* run;
}
