import { InvalidInputError, quote } from "../errors.js";
import { versionAt } from "./dag.js";
import { Transaction, type Draft } from "./log/draft.js";
import type { Log } from "./log/records.js";
import type { Ancestry } from "./log/revisions.js";
import { logOf, View, type Snapshot } from "./log/view.js";
import { refuseCommitted } from "./repo-edits.js";
import { putInstance, ROOT_VERSION, type Instance, type RepoState, type Version } from "./repo-state.js";
import type { Caller, NamedVersion, Repo } from "./repo.js";

/** It may be run more than once, so it changes nothing but its transaction. */
export type Edit<T> = (tx: Transaction, draft: Draft<RepoState>) => T | Promise<T>;

export type EditWrapper = <T>(edit: Edit<T>) => Edit<T>;

export function instanceNamed(state: RepoState, name: string): Instance {
  const instance = state.instances.find((candidate) => candidate.name === name);
  // neuclease looks for the first four words.
  if (!instance)
    throw new InvalidInputError(`invalid data instance name ${quote(name)}: this repo has no such instance`);
  return instance;
}

/** One data instance at one version, for one caller: all that a data type needs to read and to write. */
export class InstanceVersion<Settings = unknown> {
  readonly repo: Repo;
  readonly snapshot: Snapshot<RepoState>;
  /** The root, if the instance is unversioned. */
  readonly version: Version;
  /** The data as it was when the request began. */
  readonly view: View;
  private readonly ancestry: Ancestry;

  constructor(
    { repo, snapshot, version }: NamedVersion,
    readonly instance: Instance<Settings>,
    readonly caller: Caller,
    private readonly wrap: EditWrapper = (edit) => edit,
  ) {
    this.repo = repo;
    this.snapshot = snapshot;
    this.version = instance.versioned ? version : versionAt(snapshot.state, ROOT_VERSION);
    this.ancestry = repo.ancestryOf(this.version);
    this.view = View.of(snapshot, instance.id, this.ancestry);
  }

  /** The same, with each of its commits going through `wrap`. */
  wrapping(wrap: EditWrapper): InstanceVersion<Settings> {
    return new InstanceVersion(this, this.instance, this.caller, wrap);
  }

  /** The data as it is now. */
  latestView(): View {
    return View.of(this.repo.snapshot, this.instance.id, this.ancestry);
  }

  get log(): Log {
    return logOf(this.snapshot);
  }

  /** Every commit checks this. Calling it sooner spares the work of an upload that would be refused. */
  checkWritable(state = this.snapshot.state): void {
    if (this.instance.versioned) refuseCommitted(versionAt(state, this.version.id), this.caller);
  }

  commit<T>(edit: Edit<T>): Promise<T> {
    return this.repo.journal.commit((draft) => this.run(edit, draft));
  }

  /** See `Journal.commitPrepared`. */
  commitPrepared<T>(prepare: (view: View) => Promise<Edit<T>>): Promise<T> {
    return this.repo.journal.commitPrepared(async (snapshot) => {
      const edit = await prepare(View.of(snapshot, this.instance.id, this.ancestry));
      return (draft) => this.run(edit, draft);
    });
  }

  /** For what belongs to no version, and so may be written through a committed one. */
  commitShared<T>(edit: Edit<T>): Promise<T> {
    return this.repo.journal.commit((draft) => edit(this.transactionIn(draft), draft));
  }

  /** Changes the instance's settings, tags or syncs, which all versions share. */
  reconfigure(
    action: string,
    change: (
      current: Instance<Settings>,
      tx: Transaction,
      state: RepoState,
    ) => Partial<Instance<Settings>> | Promise<Partial<Instance<Settings>>>,
  ): Promise<void> {
    return this.commit(async (tx, draft) => {
      const current = this.instanceIn(draft.state);
      const changed = await change(current, tx, draft.state);
      putInstance(draft, { ...current, ...changed });
      tx.log(action, changed);
    });
  }

  /** The instance as it is in a later state. */
  instanceIn(state: RepoState): Instance<Settings> {
    const instance = state.instances.find(({ id }) => id === this.instance.id);
    if (!instance) throw new InvalidInputError(`${quote(this.instance.name)} has been deleted`);
    return instance as Instance<Settings>;
  }

  private run<T>(edit: Edit<T>, draft: Draft<RepoState>): T | Promise<T> {
    this.checkWritable(draft.state);
    return this.wrap(edit)(this.transactionIn(draft), draft);
  }

  private transactionIn(draft: Draft<RepoState>): Transaction {
    return new Transaction(draft, this.instanceIn(draft.state).id, this.ancestry, this.caller);
  }
}
