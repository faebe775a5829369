// Where users keep files: a folder on this machine, a web server or an S3 bucket.
import { InvalidInputError } from "../../errors.js";

export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

export interface FileStatus {
  readonly size: number;
  /** Changes when the file does, as far as the store can tell. */
  readonly stamp: string;
}

export interface FolderEntry {
  /** Its own name, without a path. */
  readonly name: string;
  readonly isFolder: boolean;
}

/** A file that is being written. Nobody sees it under its name until it is finished. */
export interface Draft {
  /** One call at a time. The bytes must not be changed afterwards. */
  append(bytes: Uint8Array): Promise<void>;
  /** `head` has the length that `begin` was given. The file replaces one of the same name. */
  finish(head?: Uint8Array): Promise<void>;
  /** Never fails. After `finish` it does nothing. */
  discard(): Promise<void>;
}

/**
 * Names are relative and have `/` between their parts. Passing faults are retried inside.
 * Every failure is a KnownError that names the file and the reason.
 */
export interface Folder {
  /** What `openFolder` takes to open it again, from any working directory. */
  readonly address: string;
  /** The path or the URL of a file, for messages and for `openFolder`. */
  addressOf(name: string): string;
  /**
   * Undefined if there is no such file. A range that reaches past the end gives fewer bytes.
   * A whole file that is stored with a Content-Encoding comes decoded.
   */
  read(name: string, range?: ByteRange): Promise<Uint8Array | undefined>;
  /** Undefined if there is no such file, also if there is a folder of that name. */
  status(name: string): Promise<FileStatus | undefined>;
  /** What lies directly in a subfolder, or in this one for "", in no set order. An absent folder is empty. A web server refuses. */
  list(subfolder: string): AsyncIterable<FolderEntry>;
  /** The file appears whole or not at all. Folders are made as needed. */
  write(name: string, bytes: Uint8Array): Promise<void>;
  /** As `write`, unless the file exists. Of those who try at once, one succeeds: read the file to see what it holds. */
  writeIfAbsent(name: string, bytes: Uint8Array): Promise<void>;
  /** For a file that is larger than memory. Its first `headBytes` are given last. */
  begin(name: string, headBytes?: number): Promise<Draft>;
  /** An absent file is no failure. A folder that this leaves empty goes too. */
  remove(name: string): Promise<void>;
  /** Clears away, at any depth under a subfolder, the drafts of writers that were killed. */
  removeDrafts(subfolder: string): Promise<void>;
}

/** As `read`, but refuses a file that is absent or ends within the range. */
export async function readRequired(folder: Folder, name: string, range?: ByteRange): Promise<Uint8Array> {
  const bytes = await folder.read(name, range);
  const shown = JSON.stringify(folder.addressOf(name));
  if (!bytes) throw new InvalidInputError(`${shown} does not exist`);
  if (range && bytes.length < range.length)
    throw new InvalidInputError(`${shown} is cut short: it ends before byte ${range.offset + range.length}`);
  return bytes;
}

/** A name as it stands in a URL. */
export function escapedPath(name: string): string {
  return name.split("/").map(encodeURIComponent).join("/");
}
