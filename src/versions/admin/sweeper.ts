// Removing the data of what has been deleted. Nothing can read it any longer, so this needs no commit until it is done.
import type { Background } from "../../concurrency.js";
import { withPrefix, type Key, type OrderedStore } from "../../storage/ordered-store.js";
import type { Catalog } from "../catalog.js";
import { instancePrefix, repoPrefix, Space } from "../keys.js";
import type { Lease } from "../lease.js";
import { NOBODY } from "../log/records.js";
import { logOf } from "../log/view.js";
import { logRepoEdit } from "../repo-edits.js";
import { allInstances, putInstance, type Instance, type Registration, type RepoState } from "../repo-state.js";
import type { Repo } from "../repo.js";
import { abandonCopy } from "./copy.js";

const INSTANCE_SPACES = [Space.Head, Space.History, Space.Plain];
const REPO_SPACES = Object.values(Space).filter((space) => space !== Space.Format);

const familyOf = ({ id, family = id }: Instance): number => family;
const isDeleted = ({ absent }: Instance): boolean => absent === "deleted" || absent === "swept";

/** The ids of the instances whose rows, and of those whose packs, the sweep takes or has taken. */
export interface Swept {
  readonly rows: readonly number[];
  readonly packs: readonly number[];
}

/** A family's packs go with its last member. */
export function sweptIn(state: RepoState): Swept {
  const deleted = state.absentInstances.filter(isDeleted);
  const living = new Set(allInstances(state).flatMap((instance) => (isDeleted(instance) ? [] : [familyOf(instance)])));
  return {
    rows: deleted.map(({ id }) => id),
    packs: deleted.filter((instance) => !living.has(familyOf(instance))).map(({ id }) => id),
  };
}

export class Sweeper {
  private readonly begun = new Set<string>();

  /** `readersGone` resolves once the requests that are now under way have ended. Only the holder of the lease sweeps. */
  constructor(
    private readonly catalog: Catalog,
    private readonly background: Background,
    private readonly lease: Lease,
    private readonly readersGone: () => Promise<unknown>,
  ) {}

  /** At a start: takes up what a stop cut off. On a shared store, a copy may be another server's. */
  async resume(): Promise<void> {
    for (const repo of this.catalog.stores.main.shared ? [] : this.catalog.repos)
      for (const { id, absent } of repo.snapshot.state.absentInstances)
        if (absent === "copying") await abandonCopy(repo, id, NOBODY);
    this.wake();
  }

  /** After a deletion. A sweep that fails is reported, and taken up at the next call. */
  wake(): void {
    if (!this.lease.held) return;
    for (const registration of this.catalog.unswept)
      this.begin(`repo ${registration.id}`, () => this.sweepRepo(registration));
    for (const repo of this.catalog.repos)
      for (const instance of repo.snapshot.state.absentInstances)
        if (instance.absent === "deleted")
          this.begin(`instance ${instance.dataUuid}`, () => this.sweepInstance(repo, instance));
  }

  private begin(name: string, steps: () => AsyncIterable<void>): void {
    if (this.begun.has(name)) return;
    this.begun.add(name);
    // A request that began before the deletion would take a missing row for one that was never written.
    void this.readersGone().then(() =>
      this.background.scheduleSteps(`sweeping deleted ${name}`, this.run(name, steps())),
    );
  }

  private async *run(name: string, steps: AsyncIterable<void>): AsyncGenerator<void> {
    try {
      if (this.lease.held)
        for await (const step of steps) {
          yield step;
          if (!this.lease.held) return;
        }
    } finally {
      this.begun.delete(name);
    }
  }

  private async *sweepRepo(registration: Registration): AsyncGenerator<void> {
    const { store, folder } = this.catalog.packsOf(registration.id);
    for await (const { name } of store.list(folder)) yield store.delete(name);
    for (const space of REPO_SPACES) yield* deleteRows(this.catalog.stores.main, repoPrefix(space, registration.id));
    await this.catalog.markSwept(registration);
  }

  /** The log keeps its records. */
  private async *sweepInstance(repo: Repo, instance: Instance): AsyncGenerator<void> {
    for (const space of INSTANCE_SPACES)
      yield* deleteRows(this.catalog.stores.main, instancePrefix(space, repo.id, instance.id));
    const { snapshot, packs } = repo;
    const family = allInstances(snapshot.state).filter((other) => familyOf(other) === familyOf(instance));
    if (sweptIn(snapshot.state).packs.includes(instance.id)) {
      const log = logOf(snapshot);
      // A pack holds the payloads of one instance. Only a merge of versions names those of several, and its packs stay.
      for await (const { commit, packs: named } of log.manifestsAfter(0)) {
        const writer = named.length > 0 ? (await log.record(commit))?.instance : undefined;
        if (family.some(({ id }) => id === writer))
          for (const pack of named) yield packs.store.delete(`${packs.folder}/${pack}`);
      }
    }
    await repo.journal.commit((draft) => {
      putInstance(draft, { ...instance, absent: "swept" });
      logRepoEdit(draft, NOBODY, "swept", { DataUUID: instance.dataUuid });
    });
  }
}

async function* deleteRows(store: OrderedStore, prefix: Key): AsyncGenerator<void> {
  for await (const entries of store.scan(withPrefix(prefix)))
    yield store.write(new Map(entries.map(({ key }) => [key, undefined])));
}
