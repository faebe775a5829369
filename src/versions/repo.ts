import { LRUCache } from "lru-cache";
import { Turns } from "../concurrency.js";
import { ancestryOf } from "./dag.js";
import type { Journal } from "./log/journal.js";
import type { Author } from "./log/records.js";
import type { Ancestry } from "./log/revisions.js";
import type { Snapshot } from "./log/view.js";
import type { Packs } from "./payloads.js";
import type { Registration, RepoState, Version } from "./repo-state.js";

export interface Caller extends Author {
  /** DVID lets the holder of the admin token do this, and clients rely on it. */
  readonly mayWriteCommitted: boolean;
}

export class Repo {
  readonly id: number;
  /** A version's parents never change, so neither does its ancestry. */
  private readonly ancestries = new LRUCache<number, Ancestry>({ max: 256 });
  private readonly turns = new Map<number, Turns>();

  constructor(
    readonly registration: Registration,
    readonly journal: Journal<RepoState>,
    readonly packs: Packs,
  ) {
    this.id = registration.id;
  }

  get snapshot(): Snapshot<RepoState> {
    return this.journal.snapshot;
  }

  /** For a version that has been committed to the log. */
  ancestryOf(version: Version): Ancestry {
    let ancestry = this.ancestries.get(version.id);
    if (!ancestry) this.ancestries.set(version.id, (ancestry = ancestryOf(this.snapshot.state, version)));
    return ancestry;
  }

  /**
   * Lets writers of one instance prepare their commits one at a time, where each would otherwise outdate the other's work.
   * It only saves time: the queue checks every prepared commit anyway.
   */
  takeTurn<T>(instanceId: number, work: () => Promise<T>): Promise<T> {
    const turns = this.turns.get(instanceId) ?? new Turns();
    this.turns.set(instanceId, turns);
    return turns.take(work);
  }
}

/** A version as a request names it: in its repo, at the moment when the request began. */
export interface NamedVersion {
  readonly repo: Repo;
  readonly snapshot: Snapshot<RepoState>;
  readonly version: Version;
  /** Whether the name gave an earlier moment, at which nothing can be written. */
  readonly past?: boolean;
}
