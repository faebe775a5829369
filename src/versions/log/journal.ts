import { randomBytes } from "node:crypto";
import { sameValue, type Turn } from "../../storage/ordered-store.js";
import { append } from "./append.js";
import { Draft } from "./draft.js";
import { encodeLatest, latestKey } from "./latest.js";
import { Overlay, WatchedRows } from "./rows.js";
import { Tip, type Position, type TipOptions } from "./tip.js";
import { logOf, type Snapshot } from "./view.js";

/** It may be run more than once, so it changes nothing but its draft. */
export type Work<State, T> = (draft: Draft<State>) => T | Promise<T>;

export interface JournalOptions<State> extends TipOptions<State> {
  /** New mutation ids are at least this. */
  readonly leastMutationId?: number;
  /** Ends the wait of a commit whose answer was lost, for a store that is down. */
  readonly stopping?: AbortSignal;
}

interface Job<State> {
  readonly work: Work<State, unknown>;
  readonly leastMutationId: number;
  resolve(this: void, result: unknown): void;
  reject(this: void, error: unknown): void;
}

/** A group takes no more commits once it has been working this long, so that its first is not kept waiting. */
const GROUP_MS = { alone: 4, shared: 20 };
/** For this long after it has seen another server's commit, a journal takes a turn before it begins its work. */
const CONTENDED_MS = 1000;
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
  /** A store that is not shared has one writer at a time, whose name need not tell it from any other. */
  private readonly writer: string;
  private contendedUntil = 0;

  private constructor(
    private readonly options: JournalOptions<State>,
    private readonly tip: Tip<State>,
  ) {
    this.writer = options.store.shared ? randomBytes(9).toString("base64url") : "";
  }

  static async open<State>(options: JournalOptions<State>): Promise<Journal<State>> {
    return new Journal(options, await Tip.open(options));
  }

  /** The state after the last commit that this server knows to be on disk. */
  get snapshot(): Snapshot<State> {
    return this.tip.position.snapshot;
  }

  /** Call it before reading the repo's Latest row. The function that it gives catches up with that row. */
  follower(): (latestRow: Buffer | undefined) => Promise<void> {
    const before = this.tip.position;
    return async (latestRow) => {
      const known = this.tip.position;
      await this.tip.follow(latestRow, before);
      if (this.tip.position !== known) this.contendedUntil = performance.now() + CONTENDED_MS;
    };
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
      const watched = new WatchedRows(this.tip.rows);
      const seen = { ...this.snapshot, rows: watched };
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
      let turn: Turn | undefined;
      try {
        if (performance.now() < this.contendedUntil) turn = await this.takeTurn();
        await this.commitGroup(jobs, turn);
      } catch (error) {
        // Even a refusal may rest on a commit of the same group that has now not happened.
        for (const job of jobs) job.reject(error);
      } finally {
        turn?.end();
      }
    } while (this.waiting.length > 0);
    this.draining = undefined;
  }

  /** Undefined if there is none to be had. Whatever is wrong with the store then shows in the commit. */
  private async takeTurn(): Promise<Turn | undefined> {
    const follow = this.follower();
    let turn: Turn | undefined;
    try {
      turn = await this.options.store.takeTurn?.(latestKey(this.options.repoId));
      if (turn) await follow(turn.value);
      return turn;
    } catch {
      turn?.end();
      return undefined;
    }
  }

  /** Moves waiting jobs to `jobs`, works them out, writes them, and answers them. */
  private async commitGroup(jobs: Job<State>[], turn: Turn | undefined): Promise<void> {
    const base = this.tip.position;
    const group = new Overlay(this.tip.rows.recent);
    const answers: (() => void)[] = [];
    const deadline = performance.now() + (this.options.store.shared ? GROUP_MS.shared : GROUP_MS.alone);
    let end: Snapshot<State> = { ...base.snapshot, rows: group };
    for (let job = this.waiting.shift(); job; job = performance.now() < deadline ? this.waiting.shift() : undefined) {
      const { resolve, reject, work } = job;
      const draft = new Draft(end, Math.max(job.leastMutationId, this.options.leastMutationId ?? 0));
      jobs.push(job);
      try {
        const result = await work(draft);
        for (const [key, value] of await draft.seal()) group.set(key, value);
        if (draft.nextMutationId > draft.mutationId)
          end = { ...end, mutationId: draft.nextMutationId - 1, time: draft.time, state: draft.state };
        answers.push(() => resolve(result));
      } catch (error) {
        answers.push(() => reject(error));
      }
    }
    // A refusal too may rest on rows that another server was changing.
    const stands = group.changes.size > 0 ? await this.write(base, group, end, turn) : await this.stillAt(base);
    if (stands) for (const answer of answers) answer();
    else {
      this.contendedUntil = performance.now() + CONTENDED_MS;
      this.waiting.unshift(...jobs.splice(0));
    }
  }

  /** False if another writer came first. The journal has then caught up with it. */
  private async write(base: Position<State>, group: Overlay, end: Snapshot<State>, turn?: Turn): Promise<boolean> {
    const { writer, tip, options } = this;
    const precondition = { key: latestKey(options.repoId), value: base.latestRow };
    const latestRow = encodeLatest(base.latestRow, writer, end);
    group.set(precondition.key, latestRow);
    const write = { changes: group.changes, precondition, writer, mutationId: end.mutationId };
    // A turn can lapse, and the tip then move on before the work begins.
    if (turn && !sameValue(turn.value, base.latestRow)) return false;
    const written = await append(options.store, write, turn, options.stopping);
    if (written) tip.advance({ snapshot: { ...end, rows: tip.rows }, latestRow }, group.changes);
    else await this.catchUp();
    return written;
  }

  private async stillAt(base: Position<State>): Promise<boolean> {
    if (this.options.store.shared) await this.catchUp();
    return this.tip.position === base;
  }

  private async catchUp(): Promise<void> {
    const follow = this.follower();
    await follow(await this.options.store.get(latestKey(this.options.repoId)));
  }
}
