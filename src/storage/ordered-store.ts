/** Bytes, one to a character. As a string, a key sorts, joins and indexes a Map with no help. */
export type Key = string;

export interface Entry {
  readonly key: Key;
  readonly value: Buffer;
}

export interface KeyRange {
  /** Included. */
  readonly from: Key;
  /** Not included. */
  readonly before: Key;
  readonly reverse?: boolean;
  /** The most entries to give. */
  readonly limit?: number;
}

/** New values by key. Undefined deletes. */
export type Changes = ReadonlyMap<Key, Buffer | undefined>;

/** The value that a key must have, or undefined if it must be absent. */
export interface Precondition {
  readonly key: Key;
  readonly value: Buffer | undefined;
}

export class PreconditionFailedError extends Error {}

/**
 * Sorted keys and their values. It offers no snapshots and no notifications, because a cluster has none to give cheaply.
 * An engine that fails throws UnavailableError.
 */
export interface OrderedStore {
  /** The engine and its place, for people. */
  readonly description: string;
  get(key: Key): Promise<Buffer | undefined>;
  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]>;
  /** Batches that are never empty. Writes made during the scan may or may not show. */
  scan(range: KeyRange): AsyncIterable<Entry[]>;
  /** All or none, and on disk when it resolves. After an UnavailableError, the write may or may not have happened. */
  write(changes: Changes, precondition?: Precondition): Promise<void>;
  /** Roughly the bytes that a range takes on disk. */
  sizeOf(range: KeyRange): Promise<number>;
  close(): Promise<void>;
}

export function keyToBytes(key: Key): Buffer {
  return Buffer.from(key, "latin1");
}

export function keyFromBytes(bytes: Buffer): Key {
  return bytes.toString("latin1");
}

/** Every key that begins with `prefix`, which must hold a byte below 255. */
export function withPrefix(prefix: Key): KeyRange {
  let last = prefix.length - 1;
  while (prefix.charCodeAt(last) === 255) last--;
  return { from: prefix, before: prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1) };
}
