// The end of a repo's log as this server knows it. It moves with the server's own writes, and catches up with those of others.
import { Turns } from "../../concurrency.js";
import { UnavailableError } from "../../errors.js";
import type { Changes, Key, OrderedStore } from "../../storage/ordered-store.js";
import { instancePrefix, NO_INSTANCE, Space } from "../keys.js";
import { decodeLatest, latestKey } from "./latest.js";
import { StoredRows, type RowCache } from "./rows.js";
import { logOf, type Snapshot } from "./view.js";

export interface TipOptions<State> {
  readonly store: OrderedStore;
  readonly cache: RowCache;
  readonly repoId: number;
  /** Reads the state that is kept in memory, all of which lies in the repo's own instance. */
  load(snapshot: Snapshot<undefined>): Promise<State>;
  /** Called before anyone can see a new snapshot. */
  announce?(state: State): void;
}

/** A snapshot, and the stored row that says so, which is the precondition of a write that builds on it. */
export interface Position<State> {
  readonly snapshot: Snapshot<State>;
  readonly latestRow: Buffer | undefined;
}

/** For a server that is further behind, emptying the cache is quicker than following the log. */
const MOST_MUTATIONS_FOLLOWED = 20_000;

export class Tip<State> {
  private readonly catchingUp = new Turns();
  /** The mutation up to which a catch-up has begun to drop rows from the cache. */
  private followed = 0;

  private constructor(
    private readonly options: TipOptions<State>,
    readonly rows: StoredRows,
    public position: Position<State>,
  ) {}

  static async open<State>(options: TipOptions<State>): Promise<Tip<State>> {
    const { store, cache, repoId } = options;
    const rows = new StoredRows(store, cache);
    const latestRow = await store.get(latestKey(repoId));
    const { mutationId, time } = decodeLatest(latestRow);
    const moment = { repoId, rows, mutationId, time, state: undefined };
    const state = await options.load(moment);
    options.announce?.(state);
    return new Tip(options, rows, { snapshot: { ...moment, state }, latestRow });
  }

  /** After a write of this server's. A request may have caught up with it before its answer came. */
  advance(position: Position<State>, changes: Changes): void {
    if (!this.isBehind(position.snapshot.mutationId)) return;
    // A catch-up that is under way may already have dropped rows that later commits wrote.
    if (position.snapshot.mutationId > this.followed) this.rows.learn(changes);
    else this.rows.forget(changes.keys());
    this.moveTo(position);
  }

  /** Catches up with a row that was read when the tip was at `before`. */
  async follow(latestRow: Buffer | undefined, before: Position<State>): Promise<void> {
    if (latestRow && this.position.latestRow?.equals(latestRow)) return;
    const { mutationId } = decodeLatest(latestRow);
    const known = before.snapshot.mutationId;
    // All that is cached under a mutation id would be wrong.
    if (mutationId < known || (mutationId === known && latestRow && !before.latestRow?.equals(latestRow)))
      throw new UnavailableError(
        `the store no longer has mutation ${known}; unless the repo was deleted, the database was restored or has lost commits, and this server must be restarted`,
      );
    if (this.isBehind(mutationId)) await this.catchingUp.take(() => this.catchUp(latestRow));
  }

  private async catchUp(latestRow: Buffer | undefined): Promise<void> {
    const { mutationId, time } = decodeLatest(latestRow);
    if (!this.isBehind(mutationId)) return;
    this.followed = Math.max(this.followed, mutationId);
    const { snapshot: old } = this.position;
    const moment = { ...old, mutationId, time, state: undefined };
    let stateChanged = mutationId - old.mutationId > MOST_MUTATIONS_FOLLOWED;
    if (stateChanged) this.rows.forgetAll();
    else {
      const own = instancePrefix(Space.Head, old.repoId, NO_INSTANCE);
      const isState = (key: Key): boolean => key.startsWith(own);
      for await (const { keys } of logOf(moment).manifestsAfter(old.mutationId)) {
        this.rows.forget(keys);
        stateChanged ||= keys.some(isState);
      }
    }
    const state = stateChanged ? await this.options.load(moment) : old.state;
    if (this.isBehind(mutationId)) this.moveTo({ snapshot: { ...moment, state }, latestRow });
  }

  private isBehind(mutationId: number): boolean {
    return this.position.snapshot.mutationId < mutationId;
  }

  private moveTo(position: Position<State>): void {
    const { state } = position.snapshot;
    if (state !== this.position.snapshot.state) this.options.announce?.(state);
    this.position = position;
  }
}
