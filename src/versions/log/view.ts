import type { Key, KeyRange } from "../../storage/ordered-store.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, Space } from "../keys.js";
import { Log } from "./records.js";
import { visibleRevisions, type Ancestry, type Revision, type Viewpoint } from "./revisions.js";
import { firstIn, type Rows } from "./rows.js";

/** A repo as it was after one mutation. Later commits do not show in it, and it holds no lock. */
export interface Snapshot<State> {
  readonly repoId: number;
  readonly rows: Rows;
  readonly mutationId: number;
  /** The time of that mutation. */
  readonly time: number;
  /** What the journal keeps in memory. It is never changed in place. */
  readonly state: State;
}

export function logOf(snapshot: Snapshot<unknown>): Log {
  return new Log(snapshot.rows, snapshot.repoId, snapshot.mutationId);
}

export interface VisibleEntry {
  readonly key: Key;
  readonly value: Buffer;
  /** The one that wrote the value. */
  readonly mutationId: number;
}

export interface WritableView extends View {
  /** The id of the record that will tell of what is written. */
  readonly nextMutationId: number;
  /** Undefined deletes. */
  put(key: Key, value: Uint8Array | undefined): void;
}

/** The keys of one instance, as one version sees them at one moment. Each begins with its KeyClass. */
export class View implements Viewpoint {
  protected readonly headPrefix: Key;
  protected readonly plainPrefix: Key;

  constructor(
    readonly rows: Rows,
    readonly repoId: number,
    readonly instanceId: number,
    readonly ancestry: Ancestry,
    readonly mutationId: number,
  ) {
    this.headPrefix = instancePrefix(Space.Head, repoId, instanceId);
    this.plainPrefix = instancePrefix(Space.Plain, repoId, instanceId);
  }

  static of(snapshot: Omit<Snapshot<unknown>, "state">, instanceId: number, ancestry: Ancestry): View {
    return new View(snapshot.rows, snapshot.repoId, instanceId, ancestry, snapshot.mutationId);
  }

  /** The same instance, seen from elsewhere. */
  from({ ancestry = this.ancestry, mutationId = this.mutationId }: Partial<Viewpoint>): View {
    return new View(this.rows, this.repoId, this.instanceId, ancestry, mutationId);
  }

  async get(key: Key): Promise<Buffer | undefined> {
    return (await this.revisions([key]))[0]?.value;
  }

  async getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    return (await this.revisions(keys)).map((revision) => revision?.value);
  }

  /** Deletions are revisions too. */
  async revisions(keys: readonly Key[]): Promise<(Revision | undefined)[]> {
    const headKeys = keys.map((key) => this.headPrefix + key);
    return visibleRevisions(this.rows, this, headKeys, await this.rows.getMany(headKeys));
  }

  /** Whether any version has ever written each key. */
  async everWritten(keys: readonly Key[]): Promise<boolean[]> {
    return (await this.rows.getMany(keys.map((key) => this.headPrefix + key))).map((head) => head !== undefined);
  }

  /** Whether any version has ever written a key in the range. */
  async anyWritten({ from, before }: KeyRange): Promise<boolean> {
    return (await firstIn(this.rows, { from: this.headPrefix + from, before: this.headPrefix + before })) !== undefined;
  }

  /** Batches that are never empty. */
  async *scan({ from, before, reverse }: Omit<KeyRange, "limit">): AsyncGenerator<VisibleEntry[]> {
    for await (const batch of this.rows.scan({
      from: this.headPrefix + from,
      before: this.headPrefix + before,
      reverse,
    })) {
      const headKeys = batch.map(({ key }) => key);
      const heads = batch.map(({ value }) => value);
      const visible: VisibleEntry[] = [];
      (await visibleRevisions(this.rows, this, headKeys, heads)).forEach((revision, index) => {
        if (revision?.value)
          visible.push({
            key: headKeys[index].slice(INSTANCE_PREFIX_LENGTH),
            value: revision.value,
            mutationId: revision.mutationId,
          });
      });
      if (visible.length > 0) yield visible;
    }
  }

  /** Plain rows as they are now, which may be later than this view. The caller applies the viewpoint to their content. */
  getPlain(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    return this.rows.getMany(keys.map((key) => this.plainPrefix + key));
  }

  /** As `getPlain`, through the cache. */
  getPlainCached<T>(keys: readonly Key[], decode: (value: Buffer) => T): Promise<(T | undefined)[]> {
    return this.rows.getCached(
      keys.map((key) => this.plainPrefix + key),
      decode,
    );
  }
}
