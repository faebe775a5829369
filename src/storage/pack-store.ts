export interface PackRange {
  readonly offset: number;
  readonly length: number;
}

export interface PackInfo {
  readonly name: string;
  readonly bytes: number;
  /** Milliseconds since 1970. */
  readonly written: number;
}

/**
 * Blobs that never change, read by range. A name is a folder's name, a slash, and a name within it; a folder's name may
 * itself hold slashes. An engine that fails throws UnavailableError.
 */
export interface PackStore {
  /** The engine and its place, for people. */
  readonly description: string;
  /** Stores the parts one after another. They are on disk when it resolves. A name is used only once. */
  put(name: string, parts: readonly Uint8Array[]): Promise<void>;
  /** Throws CorruptDataError if the pack is missing or too short. */
  read(name: string, ranges: readonly PackRange[]): Promise<Buffer[]>;
  /** All that the store holds of a pack, past any cache. Throws CorruptDataError if the pack is missing. */
  stream(name: string): AsyncIterable<Buffer>;
  /** Drops what a cache holds of a pack, because some of that has proved damaged. */
  forget?(name: string): void;
  /** The packs directly in a folder, in any order. */
  list(folder: string): AsyncIterable<PackInfo>;
  /** Does nothing if the pack is absent. */
  delete(name: string): Promise<void>;
  close(): Promise<void>;
}
