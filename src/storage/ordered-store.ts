import { UnavailableError } from "../errors.js";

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

/** The answer to a write was lost. The write may have happened, or may yet. */
export class UnknownOutcomeError extends UnavailableError {}

/** While it lasts, other writes with a precondition on its key wait. It lapses if its server stops. */
export interface Turn {
  /** The key's value. */
  readonly value: Buffer | undefined;
  /** As the store's, with that value as its precondition. It ends the turn. */
  write(changes: Changes): Promise<void>;
  /** Does nothing if the turn has ended. */
  end(): void;
}

/**
 * Sorted keys and their values. It offers no snapshots and no notifications, because a cluster has none to give cheaply.
 * An engine that fails throws UnavailableError.
 */
export interface OrderedStore {
  /** The engine and its place, for people. */
  readonly description: string;
  /** Whether other servers may be using it too. */
  readonly shared?: boolean;
  get(key: Key): Promise<Buffer | undefined>;
  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]>;
  /** Batches that are never empty. Writes made during the scan may or may not show. */
  scan(range: KeyRange): AsyncIterable<Entry[]>;
  /** All or none, and on disk when it resolves. After an UnavailableError, the write may or may not have happened. */
  write(changes: Changes, precondition?: Precondition): Promise<void>;
  /** On a shared store, it spares a writer from losing race after race. Nothing that is right depends on it. */
  takeTurn?(key: Key): Promise<Turn>;
  /** Roughly the bytes that a range takes on disk. */
  sizeOf(range: KeyRange): Promise<number>;
  close(): Promise<void>;
}

export function sameValue(a: Buffer | undefined, b: Buffer | undefined): boolean {
  return a && b ? a.equals(b) : a === b;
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
