import { Rounds } from "../concurrency.js";
import { InvalidInputError, quote } from "../errors.js";
import type { OrderedStore } from "../storage/ordered-store.js";
import type { PackStore } from "../storage/pack-store.js";
import { digestOfPasscode } from "./admin/passcode.js";
import { versionAt, versionsOfBranch, tipOf } from "./dag.js";
import { KeyClass, NO_INSTANCE, SERVER_ID, uint8, utf8 } from "./keys.js";
import { Transaction, type Draft } from "./log/draft.js";
import { Journal, type JournalOptions } from "./log/journal.js";
import { latestKey } from "./log/latest.js";
import { NOBODY, type Author } from "./log/records.js";
import { Ancestry } from "./log/revisions.js";
import type { RowCache } from "./log/rows.js";
import { Packs } from "./payloads.js";
import {
  loadRepoState,
  readJsonRows,
  writeJsonRow,
  type Registration,
  type RepoState,
  type Version,
} from "./repo-state.js";
import { Repo, type NamedVersion } from "./repo.js";
import { checkPacksAreWhole, checkStoreFormat } from "./store-format.js";
import { NameIndex, newUuid } from "./version-names.js";

export interface Stores {
  readonly main: OrderedStore;
  readonly packs: PackStore;
}

export interface NewRepo {
  readonly alias: string;
  readonly description: string;
  readonly root?: string;
  readonly passcode?: string;
  /** Now, if left out. */
  readonly created?: number;
}

type Rules = Pick<JournalOptions<unknown>, "leastMutationId" | "stopping">;

/** All the repos of a dataset, and the names of their versions. It has a log of its own. */
export class Catalog {
  private readonly byId = new Map<number, Repo>();
  private readonly names = new NameIndex<{ repoId: number; version: number }>();
  /** The repos whose rows the next round of `reading` is to read. */
  private readonly wanted = new Set<Repo>();
  private readonly reading = new Rounds(() => this.readLatest());
  private readonly settling = new Rounds(() => this.openAndCloseRepos());
  /** The registrations that `byId` agrees with. */
  private settled: readonly Registration[] | undefined;
  /** What the last round of `reading` found for each repo. A repo that is slow or fails holds up no other. */
  private readonly following = new WeakMap<Repo, Promise<void>>();

  private constructor(
    readonly stores: Stores,
    private readonly cache: RowCache,
    /** Its id, which is the same on every server. */
    readonly dataset: string,
    private readonly journal: Journal<readonly Registration[]>,
    private readonly rules: Rules,
  ) {}

  static async open(stores: Stores, cache: RowCache, rules: Rules = {}): Promise<Catalog> {
    const dataset = await checkStoreFormat(stores.main);
    await checkPacksAreWhole(stores.packs, dataset);
    const journal = await Journal.open<readonly Registration[]>({
      store: stores.main,
      cache,
      repoId: SERVER_ID,
      stopping: rules.stopping,
      load: (snapshot) => readJsonRows<Registration>(snapshot, KeyClass.RepoRegistration),
    });
    const catalog = new Catalog(stores, cache, dataset, journal, rules);
    await catalog.settle();
    return catalog;
  }

  get repos(): Repo[] {
    return [...this.byId.values()];
  }

  /** Learns of all that other servers have committed until now: in the repo that a version's name leads to, or in all. */
  async refresh(name = ""): Promise<void> {
    if (!this.stores.main.shared) return;
    // The beginning of a UUID may have come to fit a version in any repo.
    const [uuid] = name.split(/[:@]/);
    const only = this.names.has(uuid) ? this.byId.get(this.names.find(uuid).repoId) : undefined;
    const repos = only ? [only] : this.repos;
    for (const repo of repos) this.wanted.add(repo);
    await this.reading.join();
    await this.settle();
    // A repo that was opened meanwhile may have been read before this call, and a deleted one's names may be in use again.
    if (only ? !this.byId.has(only.id) : this.repos.at(-1) !== repos.at(-1)) return this.refresh(name);
    for (const repo of repos) if (this.byId.has(repo.id)) await this.following.get(repo);
  }

  async createRepo({ alias, description, root: chosen, passcode, created }: NewRepo, author: Author): Promise<Repo> {
    const root = chosen ?? newUuid();
    const registration = await this.journal.commit(async (draft) => {
      const id = (draft.state.at(-1)?.id ?? SERVER_ID) + 1;
      const added = {
        id,
        root,
        alias,
        description,
        created: created ?? draft.time,
        passcode: passcode && digestOfPasscode(root, passcode),
      };
      const tx = serverTransaction(draft, author);
      if (chosen) await this.claim(tx, root, id);
      register(draft, added);
      tx.log("newrepo", { Root: root });
      return added;
    });
    await this.settle();
    const repo = this.byId.get(registration.id);
    if (!repo) throw deleted(registration);
    return repo;
  }

  /** The repo is gone at once. Its data stays until the sweep. */
  async deleteRepo(repo: Repo, author: Author): Promise<void> {
    const { root } = repo.registration;
    await this.journal.commit((draft) => {
      if (draft.state[repo.id - 1].absent) throw deleted(repo.registration);
      register(draft, { ...repo.registration, absent: "deleted" });
      serverTransaction(draft, author).log("deleterepo", { Root: root });
    });
    await this.settle();
  }

  /** The deleted repos whose data has yet to be swept. */
  get unswept(): Registration[] {
    return this.journal.snapshot.state.filter(({ id, absent }) => absent === "deleted" && !this.byId.has(id));
  }

  markSwept(registration: Registration): Promise<void> {
    return this.journal.commit((draft) => {
      register(draft, { ...registration, absent: "swept" });
      serverTransaction(draft, NOBODY).log("swept", { Root: registration.root });
    });
  }

  /** A repo's log, or the server's own. Undefined if there is no such repo, or no longer. */
  journalOf(repoId: number): Pick<Journal<unknown>, "snapshot" | "commit"> | undefined {
    return repoId === SERVER_ID ? this.journal : this.byId.get(repoId)?.journal;
  }

  packsOf(repoId: number): Packs {
    return new Packs(this.stores.packs, `${this.dataset}/${repoId}`);
  }

  /** Reserves a UUID or tag that a user chose, since two repos cannot see each other's commits. A random UUID needs none. */
  async claimName(name: string, repo: Repo, author: Author): Promise<void> {
    await this.refresh();
    await this.journal.commit(async (draft) => {
      const tx = serverTransaction(draft, author);
      await this.claim(tx, name, repo.id);
      tx.log("claim-name", { Name: name, Root: repo.registration.root });
    });
  }

  /** Takes a UUID, a tag or a unique beginning of one; `UUID:branch` for a branch's tip; or `UUID:branch~N` for N before it. */
  find(name: string): NamedVersion {
    if (name.includes("@"))
      throw new InvalidInputError(`a whole version is needed here, not a moment such as ${quote(name)}`);
    const match = /^([^:]*)(?::([^:~]*)(?:~(\d+))?)?$/.exec(name);
    if (!match)
      throw new InvalidInputError(`a version is named as UUID, UUID:branch or UUID:branch~N, not ${quote(name)}`);
    const [, uuid, branch, back] = match as (string | undefined)[];
    const { repoId, version: id } = uuid ? this.names.find(uuid) : this.onlyRoot();
    const repo = this.byId.get(repoId);
    if (!repo) throw new InvalidInputError(`the repo of ${quote(name)} is still being created`);
    const { snapshot } = repo;
    if (!branch) return { repo, snapshot, version: versionAt(snapshot.state, id) };
    const version = back ? versionsOfBranch(snapshot.state, branch).at(Number(back)) : tipOf(snapshot.state, branch);
    if (version) return { repo, snapshot, version };
    throw new InvalidInputError(
      `branch ${quote(back ? `${branch}~${back}` : branch)} not found in repo ${repo.registration.root}`,
    );
  }

  /** As `find`, for a second version that must be in the same repo. */
  findIn(repo: Repo, name: string): NamedVersion {
    const found = this.find(name);
    if (found.repo !== repo) throw new InvalidInputError(`version ${quote(name)} is in another repo`);
    return found;
  }

  /** Resolves when no commit is waiting or under way. */
  async idle(): Promise<void> {
    await Promise.all([this.journal, ...this.repos.map((repo) => repo.journal)].map((journal) => journal.idle()));
  }

  private async readLatest(): Promise<void> {
    const repos = [...this.wanted];
    this.wanted.clear();
    const [followOwn, ...followers] = [this.journal, ...repos.map((repo) => repo.journal)].map((journal) =>
      journal.follower(),
    );
    const keys = [SERVER_ID, ...repos.map(({ id }) => id)].map(latestKey);
    const [own, ...rows] = await this.stores.main.getMany(keys);
    repos.forEach((repo, index) => {
      const following = followers[index](rows[index]);
      following.catch(() => undefined); // It is reported to whoever wants the repo.
      this.following.set(repo, following);
    });
    await followOwn(own);
  }

  private async settle(): Promise<void> {
    if (this.settled !== this.journal.snapshot.state) await this.settling.join();
  }

  private async openAndCloseRepos(): Promise<void> {
    const { state } = this.journal.snapshot;
    for (const registration of state) {
      const repo = this.byId.get(registration.id);
      if (!repo && !registration.absent) await this.openRepo(registration);
      if (!repo || !registration.absent) continue;
      await repo.journal.close(deleted(registration));
      this.byId.delete(repo.id);
      this.names.remove(repo.snapshot.state.versions.map(({ uuid }) => uuid));
    }
    this.settled = state;
  }

  private onlyRoot(): { repoId: number; version: number } {
    if (this.byId.size !== 1)
      throw new InvalidInputError("a branch needs a UUID before it unless there is exactly one repo");
    return this.names.find(this.repos[0].registration.root);
  }

  private async claim(tx: Transaction, name: string, repoId: number): Promise<void> {
    const key = uint8(KeyClass.ClaimedName) + utf8(name);
    const owner = (await tx.get(key))?.readUInt32BE() ?? repoId;
    const ownedElsewhere = owner !== repoId && !this.journal.snapshot.state.at(owner - 1)?.absent;
    if (ownedElsewhere || this.names.has(name)) throw new InvalidInputError(`${quote(name)} already names a version`);
    const value = Buffer.alloc(4);
    value.writeUInt32BE(repoId);
    tx.put(key, value);
  }

  private async openRepo(registration: Registration): Promise<void> {
    const repoId = registration.id;
    let named: readonly Version[] = [];
    const journal = await Journal.open<RepoState>({
      store: this.stores.main,
      cache: this.cache,
      repoId,
      ...this.rules,
      load: (snapshot) => loadRepoState(snapshot, registration),
      announce: ({ versions }) => {
        const changed = versions.filter((version, index) => version !== named[index]);
        // An import can hide a version and make it again under the same name.
        const newlyHidden = changed.filter(({ id, hidden }) => hidden && id <= named.length && !named[id - 1].hidden);
        this.names.remove(newlyHidden.map(({ uuid }) => uuid));
        for (const { id, uuid, hidden } of changed) if (!hidden) this.names.add(uuid, { repoId, version: id });
        named = versions;
      },
    });
    this.byId.set(repoId, new Repo(registration, journal, this.packsOf(repoId)));
  }
}

function deleted({ root }: Registration): InvalidInputError {
  return new InvalidInputError(`repo ${root} has been deleted`);
}

function register(draft: Draft<readonly Registration[]>, registration: Registration): void {
  writeJsonRow(draft, KeyClass.RepoRegistration, registration.id, registration);
  draft.state = draft.state.toSpliced(registration.id - 1, 1, registration);
}

function serverTransaction(draft: Draft<unknown>, author: Author): Transaction {
  return new Transaction(draft, NO_INSTANCE, Ancestry.SHARED, author);
}
