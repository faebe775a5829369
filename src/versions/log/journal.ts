import { randomUUID } from "node:crypto";
import { PreconditionFailedError, type Key, type OrderedStore } from "../../storage/ordered-store.js";
import { repoPrefix, Space } from "../keys.js";
import { Draft } from "./draft.js";
import { FIRST_MUTATION_ID } from "./records.js";
import { Overlay, StoredRows, WatchedRows, type RowCache } from "./rows.js";
import { logOf, type Snapshot } from "./view.js";

/** It may be run more than once, so it changes nothing but its draft. */
export type Work<State, T> = (draft: Draft<State>) => T | Promise<T>;

export interface JournalOptions<State> {
  readonly store: OrderedStore;
  readonly cache: RowCache;
  readonly repoId: number;
  /** New mutation ids are at least this. */
  readonly leastMutationId?: number;
  /** Reads the state that is kept in memory. */
  load(snapshot: Snapshot<undefined>): Promise<State>;
  /** Called before anyone can see a new snapshot. */
  announce?(state: State): void;
}

interface Job<State> {
  readonly work: Work<State, unknown>;
  readonly leastMutationId: number;
  resolve(this: void, result: unknown): void;
  reject(this: void, error: unknown): void;
}

interface Latest {
  readonly mutationId: number;
  readonly time: number;
  /** Tells this write from another server's with the same mutation id. */
  readonly writer?: string;
}

/** A group takes no more commits once it has been working this long, so that its first is not kept waiting. */
const GROUP_MS = 4;
const ATTEMPTS_OUTSIDE_QUEUE = 2;
const OUTDATED = Symbol("outdated");

/**
 * The commit queue of one repo. Commits are worked out one after another, and those that wait together share one write.
 * That write is conditional on the repo's last mutation id, so the order is serial even if another server writes too.
 */
export class Journal<State> {
  private readonly waiting: Job<State>[] = [];
  private refusal: Error | undefined;
  private draining: Promise<void> | undefined;

  private constructor(
    private readonly options: JournalOptions<State>,
    private readonly rows: StoredRows,
    private current: Snapshot<State>,
    /** The stored form of `current`'s Latest, which is the precondition of the next write. */
    private latestRow: Buffer | undefined,
  ) {}

  static async open<State>(options: JournalOptions<State>): Promise<Journal<State>> {
    const rows = new StoredRows(options.store, options.cache);
    const latestRow = await options.store.get(latestKey(options.repoId));
    const snapshot = await loadSnapshot(options, rows, latestRow);
    options.announce?.(snapshot.state);
    return new Journal(options, rows, snapshot, latestRow);
  }

  /** The state after the last commit that is on disk. */
  get snapshot(): Snapshot<State> {
    return this.current;
  }

  /** Resolves once the commit is on disk. Its mutation ids are at least `leastMutationId`. */
  commit<T>(work: Work<State, T>, leastMutationId = 0): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.refusal) return reject(this.refusal);
      this.waiting.push({ work, leastMutationId, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  /**
   * For long work: `prepare` runs outside the queue, and the work that it returns runs inside, provided that no commit has
   * since written anything that it read. If that keeps happening, it is prepared inside the queue, where it cannot.
   */
  async commitPrepared<T>(prepare: (snapshot: Snapshot<State>) => Promise<Work<State, T>>): Promise<T> {
    for (let attempt = 0; attempt < ATTEMPTS_OUTSIDE_QUEUE; attempt++) {
      const watched = new WatchedRows(this.rows);
      const seen = { ...this.current, rows: watched };
      const work = await prepare(seen);
      const result = await this.commit(async (draft) => {
        if (!watched.readNothing)
          for await (const { keys } of logOf(draft.before).manifestsAfter(seen.mutationId))
            if (keys.some((key) => watched.wasRead(key))) return OUTDATED;
        return work(draft);
      });
      if (result !== OUTDATED) return result;
    }
    return this.commit(async (draft) => (await prepare(draft.before))(draft));
  }

  get isClosed(): boolean {
    return this.refusal !== undefined;
  }

  /** Refuses later commits with this error, and waits for the earlier ones. */
  close(refusal: Error): Promise<void> {
    this.refusal = refusal;
    return this.idle();
  }

  /** Resolves when no commit is waiting or under way. */
  async idle(): Promise<void> {
    while (this.draining) await this.draining;
  }

  private async drain(): Promise<void> {
    do {
      const jobs: Job<State>[] = [];
      try {
        await this.commitGroup(jobs);
      } catch (error) {
        // Even a refusal may rest on a commit of the same group that has now not happened.
        for (const job of jobs) job.reject(error);
      }
    } while (this.waiting.length > 0);
    this.draining = undefined;
  }

  /** Moves waiting jobs to `jobs`, works them out, writes them, and answers them. */
  private async commitGroup(jobs: Job<State>[]): Promise<void> {
    const group = new Overlay(this.rows);
    const answers: (() => void)[] = [];
    const deadline = performance.now() + GROUP_MS;
    let tip: Snapshot<State> = { ...this.current, rows: group };
    for (let job = this.waiting.shift(); job; job = performance.now() < deadline ? this.waiting.shift() : undefined) {
      const { resolve, reject, work } = job;
      const draft = new Draft(tip, Math.max(job.leastMutationId, this.options.leastMutationId ?? 0));
      jobs.push(job);
      try {
        const result = await work(draft);
        for (const [key, value] of await draft.seal()) group.set(key, value);
        if (draft.nextMutationId > draft.mutationId)
          tip = { ...tip, mutationId: draft.nextMutationId - 1, time: draft.time, state: draft.state };
        answers.push(() => resolve(result));
      } catch (error) {
        answers.push(() => reject(error));
      }
    }
    if (group.changes.size === 0 || (await this.write(group, tip))) for (const answer of answers) answer();
    else this.waiting.unshift(...jobs.splice(0));
  }

  /** False if another writer came first. The journal has then caught up with it. */
  private async write(group: Overlay, tip: Snapshot<State>): Promise<boolean> {
    const { store, repoId } = this.options;
    const key = latestKey(repoId);
    const latest: Latest = { mutationId: tip.mutationId, time: tip.time, writer: randomUUID() };
    const latestRow = Buffer.from(JSON.stringify(latest));
    group.set(key, latestRow);
    try {
      await store.write(group.changes, { key, value: this.latestRow });
    } catch (error) {
      const stored = await store.get(key);
      if (error instanceof PreconditionFailedError) {
        await this.catchUp(stored);
        return false;
      }
      // A write can succeed although its answer is lost.
      if (!stored?.equals(latestRow)) throw error;
    }
    this.publish({ ...tip, rows: this.rows }, latestRow, group.changes.keys());
    return true;
  }

  private async catchUp(latestRow: Buffer | undefined): Promise<void> {
    const snapshot = await loadSnapshot(this.options, this.rows, latestRow);
    for await (const { keys } of logOf(snapshot).manifestsAfter(this.current.mutationId)) this.rows.forget(keys);
    this.publish(snapshot, latestRow, []);
  }

  private publish(snapshot: Snapshot<State>, latestRow: Buffer | undefined, written: Iterable<Key>): void {
    this.rows.forget(written);
    if (snapshot.state !== this.current.state) this.options.announce?.(snapshot.state);
    this.current = snapshot;
    this.latestRow = latestRow;
  }
}

function latestKey(repoId: number): Key {
  return repoPrefix(Space.Latest, repoId);
}

async function loadSnapshot<State>(
  options: JournalOptions<State>,
  rows: StoredRows,
  latestRow: Buffer | undefined,
): Promise<Snapshot<State>> {
  const { mutationId, time }: Latest = latestRow
    ? (JSON.parse(latestRow.toString()) as Latest)
    : { mutationId: FIRST_MUTATION_ID - 1, time: 0 };
  const moment = { repoId: options.repoId, rows, mutationId, time, state: undefined };
  return { ...moment, state: await options.load(moment) };
}
