// Ways to read a store's rows, which stack: as stored, with unwritten changes on top, and while noting what was read.
import { LRUCache } from "lru-cache";
import type { Changes, Entry, Key, KeyRange, OrderedStore } from "../../storage/ordered-store.js";
import { Space } from "../keys.js";

export interface Rows {
  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]>;
  /** As `getMany`, through the cache. A key always has the same decoder, and nobody changes what that returns. */
  getCached<T>(keys: readonly Key[], decode: (value: Buffer) => T): Promise<(T | undefined)[]>;
  /** The range lies within one key space. */
  scan(range: KeyRange): AsyncIterable<Entry[]>;
}

export async function getOne(rows: Rows, key: Key): Promise<Buffer | undefined> {
  return (await rows.getMany([key]))[0];
}

export async function firstIn(rows: Rows, range: KeyRange): Promise<Entry | undefined> {
  for await (const [entry] of rows.scan({ ...range, limit: 1 })) return entry;
  return undefined;
}

export type RowCache = LRUCache<Key, { readonly decoded: unknown }>;

/** Roughly what a cached row's key, objects and typed arrays take beside its bytes. */
const CACHED_ROW_OVERHEAD = 900;
const REMEMBERED_BYTES = 2 ** 24;
/** The prefix is no key space. The rows of a larger write are unlikely to be wanted soon. */
const RECENT = { prefix: "\xff", rowBytes: 2 ** 16, rows: 5000 };

type Read = (keys: readonly Key[]) => Promise<(Buffer | undefined)[]>;

export function createRowCache(bytes: number): RowCache {
  return new LRUCache({ maxSize: Math.max(bytes, 1) });
}

/**
 * The rows of one repo. Its tip calls `learn` or `forget` for every commit, which keeps the cache right.
 * Each read of a shared store is a round trip, so there the cache also keeps the small rows that commits have read or written.
 */
export class StoredRows implements Rows {
  /** For commits. One that has lost a race thus reads again only what the winners wrote. */
  readonly recent: Rows;
  private commitsSeen = 0;

  constructor(
    private readonly store: OrderedStore,
    private readonly cache: RowCache,
  ) {
    this.recent = !store.shared
      ? this
      : {
          getMany: (keys) => this.getRecent(keys),
          getCached: (keys, decode) => this.getDecoded(keys, decode, (rest) => this.getRecent(rest)),
          scan: (range) => store.scan(range),
        };
  }

  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    return this.store.getMany(keys);
  }

  getCached<T>(keys: readonly Key[], decode: (value: Buffer) => T): Promise<(T | undefined)[]> {
    return this.getDecoded(keys, decode, (rest) => this.store.getMany(rest));
  }

  scan(range: KeyRange): AsyncIterable<Entry[]> {
    return this.store.scan(range);
  }

  /** For a commit of this server's. */
  learn(changes: Changes): void {
    this.forget(changes.keys());
    if (this.store.shared && changes.size <= RECENT.rows) for (const [key, value] of changes) this.keep(key, value);
  }

  forget(keys: Iterable<Key>): void {
    this.commitsSeen++;
    for (const key of keys) {
      this.cache.delete(key);
      if (this.store.shared) this.cache.delete(RECENT.prefix + key);
    }
  }

  forgetAll(): void {
    this.commitsSeen++;
    this.cache.clear();
  }

  private getDecoded<T>(keys: readonly Key[], decode: (value: Buffer) => T, read: Read): Promise<(T | undefined)[]> {
    return this.readMissing(keys, "", decode, read, (key, value, decoded) =>
      this.cache.set(key, { decoded }, { size: (value?.length ?? 0) + CACHED_ROW_OVERHEAD }),
    );
  }

  private getRecent(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    const read: Read = (rest) => this.store.getMany(rest);
    return this.readMissing(keys, RECENT.prefix, asIs, read, (key, value) => this.keep(key, value));
  }

  private async readMissing<T>(
    keys: readonly Key[],
    prefix: string,
    decode: (value: Buffer) => T,
    read: Read,
    keep: (key: Key, value: Buffer | undefined, decoded: T | undefined) => void,
  ): Promise<(T | undefined)[]> {
    const missing: number[] = [];
    const results = keys.map((key, index) => {
      const cached = this.cache.get(prefix + key);
      if (!cached) missing.push(index);
      return cached?.decoded as T | undefined;
    });
    if (missing.length === 0) return results;

    const commitsBefore = this.commitsSeen;
    (await read(missing.map((index) => keys[index]))).forEach((value, i) => {
      const decoded = (results[missing[i]] = value && decode(value));
      // A commit that came during the read may already have outdated it.
      if (this.commitsSeen === commitsBefore) keep(keys[missing[i]], value, decoded);
    });
    return results;
  }

  /** Only rows of the spaces that manifests list. */
  private keep(key: Key, value: Buffer | undefined): void {
    const [space, bytes] = [key.charCodeAt(0), value?.length ?? 0];
    if ((space !== Space.Head && space !== Space.Plain) || bytes > RECENT.rowBytes) return;
    // A slice would keep all its memory alive.
    const decoded = value && value.buffer.byteLength > bytes ? Buffer.from(new Uint8Array(value).buffer) : value;
    this.cache.set(RECENT.prefix + key, { decoded }, { size: bytes + CACHED_ROW_OVERHEAD });
  }
}

/** Changes that are not yet written, over the rows that they will change. */
export class Overlay implements Rows {
  private readonly written = new Map<Key, Buffer | undefined>();
  /** A bit for each key space with a change, so that a scan of any other need not look through them. */
  private spaces = 0;

  constructor(private readonly below: Rows) {}

  get changes(): Changes {
    return this.written;
  }

  /** Undefined removes the row. */
  set(key: Key, value: Buffer | undefined): void {
    this.written.set(key, value);
    this.spaces |= 1 << key.charCodeAt(0);
  }

  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    return readThrough(this.written, keys, asIs, (rest) => this.below.getMany(rest));
  }

  getCached<T>(keys: readonly Key[], decode: (value: Buffer) => T): Promise<(T | undefined)[]> {
    return readThrough(this.written, keys, decode, (rest) => this.below.getCached(rest, decode));
  }

  async *scan(range: KeyRange): AsyncGenerator<Entry[]> {
    const candidates = this.spaces & (1 << range.from.charCodeAt(0)) ? [...this.changes.keys()] : [];
    const changed = candidates.filter((key) => key >= range.from && key < range.before);
    if (changed.length === 0) {
      yield* this.below.scan(range);
      return;
    }
    const direction = range.reverse ? -1 : 1;
    const inOrder = (a: Key, b: Key): number => (a < b ? -direction : a > b ? direction : 0);
    changed.sort(inOrder);
    let remaining = range.limit ?? Infinity;

    /** A batch from below with the first `count` changed keys worked in. */
    const combine = (batch: Entry[], count: number): Entry[] => {
      const added = changed.splice(0, count).flatMap((key) => {
        const value = this.changes.get(key);
        return value ? [{ key, value }] : [];
      });
      const kept = batch.filter(({ key }) => !this.changes.has(key));
      const entries = [...kept, ...added].sort((a, b) => inOrder(a.key, b.key)).slice(0, remaining);
      remaining -= entries.length;
      return entries;
    };
    for await (const batch of this.below.scan({ ...range, limit: remaining + changed.length })) {
      const beyond = changed.findIndex((key) => inOrder(key, batch[batch.length - 1].key) > 0);
      const entries = combine(batch, beyond < 0 ? changed.length : beyond);
      if (entries.length > 0) yield entries;
    }
    const rest = combine([], changed.length);
    if (rest.length > 0) yield rest;
  }
}

const asIs = (value: Buffer): Buffer => value;

/** Takes from `known` the keys that it has, and reads the others. */
function readThrough<T>(
  known: Changes,
  keys: readonly Key[],
  decode: (value: Buffer) => T,
  readBelow: (keys: readonly Key[]) => Promise<(T | undefined)[]>,
): Promise<(T | undefined)[]> {
  if (known.size === 0 || !keys.some((key) => known.has(key))) return readBelow(keys);
  const unknown: number[] = [];
  const values = keys.map((key, index) => {
    const value = known.get(key);
    if (!value && !known.has(key)) unknown.push(index);
    return value && decode(value);
  });
  if (unknown.length === 0) return Promise.resolve(values);
  return readBelow(unknown.map((index) => keys[index])).then((read) => {
    read.forEach((value, i) => (values[unknown[i]] = value));
    return values;
  });
}

/** Reads each row once. A commit reads most heads before it displaces them, and so need not read them twice. */
export class RememberedRows implements Rows {
  private readonly known = new Map<Key, Buffer | undefined>();
  private room = REMEMBERED_BYTES;

  constructor(private readonly below: Rows) {}

  get remembered(): Changes {
    return this.known;
  }

  /** Undefined if the row is absent. */
  assume(key: Key, value: Buffer | undefined): void {
    this.known.set(key, value);
  }

  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    return readThrough(this.known, keys, asIs, async (rest) => {
      const values = await this.below.getMany(rest);
      values.forEach((value, index) => {
        if ((this.room -= CACHED_ROW_OVERHEAD + (value?.length ?? 0)) > 0) this.known.set(rest[index], value);
      });
      return values;
    });
  }

  getCached<T>(keys: readonly Key[], decode: (value: Buffer) => T): Promise<(T | undefined)[]> {
    return this.below.getCached(keys, decode);
  }

  scan(range: KeyRange): AsyncIterable<Entry[]> {
    return this.below.scan(range);
  }
}

/** Notes the keys and ranges that are read, so that a plan made from them can later be checked against the log. */
export class WatchedRows implements Rows {
  private readonly keys = new Set<Key>();
  private readonly ranges: KeyRange[] = [];

  constructor(private readonly below: Rows) {}

  getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    for (const key of keys) this.keys.add(key);
    return this.below.getMany(keys);
  }

  getCached<T>(keys: readonly Key[], decode: (value: Buffer) => T): Promise<(T | undefined)[]> {
    for (const key of keys) this.keys.add(key);
    return this.below.getCached(keys, decode);
  }

  scan(range: KeyRange): AsyncIterable<Entry[]> {
    // A key's history changes only together with its head, which was noted.
    if (range.from.charCodeAt(0) !== Space.History) this.ranges.push(range);
    return this.below.scan(range);
  }

  get readNothing(): boolean {
    return this.keys.size === 0 && this.ranges.length === 0;
  }

  wasRead(key: Key): boolean {
    return this.keys.has(key) || this.ranges.some(({ from, before }) => key >= from && key < before);
  }
}
