import { InvalidInputError, quote } from "../errors.js";
import type { OrderedStore } from "../storage/ordered-store.js";
import type { PackStore } from "../storage/pack-store.js";
import { digestOfPasscode } from "./admin/passcode.js";
import { versionAt, versionsOfBranch, tipOf } from "./dag.js";
import { KeyClass, NO_INSTANCE, SERVER_ID, uint8, utf8 } from "./keys.js";
import { Transaction, type Draft } from "./log/draft.js";
import { Journal } from "./log/journal.js";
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
import { checkStoreFormat } from "./store-format.js";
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

/** All the repos of a dataset, and the names of their versions. It has a log of its own. */
export class Catalog {
  private readonly byId = new Map<number, Repo>();
  private readonly names = new NameIndex<{ repoId: number; version: number }>();

  private constructor(
    readonly stores: Stores,
    private readonly cache: RowCache,
    private readonly dataset: string,
    private readonly journal: Journal<readonly Registration[]>,
    private readonly leastMutationId: number,
  ) {}

  static async open(stores: Stores, cache: RowCache, leastMutationId = 0): Promise<Catalog> {
    const dataset = await checkStoreFormat(stores.main);
    const journal = await Journal.open<readonly Registration[]>({
      store: stores.main,
      cache,
      repoId: SERVER_ID,
      load: (snapshot) => readJsonRows<Registration>(snapshot, KeyClass.RepoRegistration),
    });
    const catalog = new Catalog(stores, cache, dataset, journal, leastMutationId);
    for (const registration of journal.snapshot.state) if (!registration.absent) await catalog.openRepo(registration);
    return catalog;
  }

  get repos(): Repo[] {
    return [...this.byId.values()];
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
    return this.openRepo(registration);
  }

  /** The repo is gone at once. Its data stays until the sweep. */
  async deleteRepo(repo: Repo, author: Author): Promise<void> {
    const { root } = repo.registration;
    const refusal = new InvalidInputError(`repo ${root} has been deleted`);
    await this.journal.commit((draft) => {
      if (draft.state[repo.id - 1].absent) throw refusal;
      register(draft, { ...repo.registration, absent: "deleted" });
      serverTransaction(draft, author).log("deleterepo", { Root: root });
    });
    await repo.journal.close(refusal);
    this.byId.delete(repo.id);
    this.names.remove(repo.snapshot.state.versions.map(({ uuid }) => uuid));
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

  packsOf(repoId: number): Packs {
    return new Packs(this.stores.packs, `${this.dataset}/${repoId}`);
  }

  /** Reserves a UUID or tag that a user chose, since two repos cannot see each other's commits. A random UUID needs none. */
  async claimName(name: string, repo: Repo, author: Author): Promise<void> {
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

  private async openRepo(registration: Registration): Promise<Repo> {
    const repoId = registration.id;
    let named: readonly Version[] = [];
    const journal = await Journal.open<RepoState>({
      store: this.stores.main,
      cache: this.cache,
      repoId,
      leastMutationId: this.leastMutationId,
      load: (snapshot) => loadRepoState(snapshot, registration),
      announce: ({ versions }) => {
        const changed = versions.filter((version, index) => version !== named[index]);
        // An import can hide a version and make it again under the same name.
        this.names.remove(changed.filter(({ id, hidden }) => hidden && named[id - 1]).map(({ uuid }) => uuid));
        for (const { id, uuid, hidden } of changed) if (!hidden) this.names.add(uuid, { repoId, version: id });
        named = versions;
      },
    });
    const repo = new Repo(registration, journal, this.packsOf(repoId));
    this.byId.set(repoId, repo);
    return repo;
  }
}

function register(draft: Draft<readonly Registration[]>, registration: Registration): void {
  writeJsonRow(draft, KeyClass.RepoRegistration, registration.id, registration);
  draft.state = draft.state.toSpliced(registration.id - 1, 1, registration);
}

function serverTransaction(draft: Draft<unknown>, author: Author): Transaction {
  return new Transaction(draft, NO_INSTANCE, Ancestry.SHARED, author);
}
