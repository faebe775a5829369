// One log as a backup reads it: a repo's, or the server's own.
import { createHash } from "node:crypto";
import { ConflictError, CorruptDataError, InvalidInputError, NotFoundError } from "../../errors.js";
import type { Key } from "../../storage/ordered-store.js";
import { sweptIn, type Swept } from "../admin/sweeper.js";
import type { Catalog } from "../catalog.js";
import { KeyClass, readUint32, Space } from "../keys.js";
import type { Journal } from "../log/journal.js";
import { recordKey } from "../log/records.js";
import { getOne } from "../log/rows.js";
import type { Snapshot } from "../log/view.js";
import { loadRepoState, readJsonRows, type Registration } from "../repo-state.js";
import type { Repo } from "../repo.js";
import type { NamedPack } from "./entries.js";

const NOTHING: Swept = { rows: [], packs: [] };

/** For a key that a manifest lists. */
export function isSwept(key: Key, { rows }: Swept): boolean {
  const space = key.charCodeAt(0);
  return (space === Space.Head || space === Space.Plain) && rows.includes(readUint32(key, 5));
}

/** A record has its time and its content, so two logs with the same digest at a mutation are the same up to it. */
export async function digestAt({ rows, repoId }: Snapshot<unknown>, mutationId: number): Promise<string> {
  const record = await getOne(rows, recordKey(repoId, mutationId));
  return record ? createHash("sha256").update(record).digest("hex") : "";
}

/**
 * A sweep takes rows and packs without a commit, and waits for no backup. So whatever is missing is either damage or was
 * deleted, and a ConflictError says that the backup must move on to a moment after that deletion.
 */
export class BackupSource {
  readonly journal: Pick<Journal<unknown>, "snapshot" | "commit">;
  /** Undefined for the server's own log. */
  private readonly repo: Repo | undefined;

  constructor(
    readonly catalog: Catalog,
    readonly repoId: number,
  ) {
    const journal = catalog.journalOf(repoId);
    if (!journal) throw new ConflictError(`there is no repo ${repoId}`);
    this.journal = journal;
    this.repo = catalog.repos.find(({ id }) => id === repoId);
  }

  snapshotAt(mutationId: number): Snapshot<unknown> {
    const { snapshot } = this.journal;
    if (mutationId <= snapshot.mutationId) return { ...snapshot, mutationId };
    throw new InvalidInputError(`there is no mutation ${mutationId} yet; the last is ${snapshot.mutationId}`);
  }

  get sweptNow(): Swept {
    return this.repo ? sweptIn(this.repo.snapshot.state) : NOTHING;
  }

  async sweptAt(mutationId: number): Promise<Swept> {
    return this.repo ? sweptIn(await loadRepoState(this.snapshotAt(mutationId), this.repo.registration)) : NOTHING;
  }

  async reposAt(mutationId: number): Promise<Pick<Registration, "id" | "root">[]> {
    const all = await readJsonRows<Registration>(this.snapshotAt(mutationId), KeyClass.RepoRegistration);
    return all.filter(({ absent }) => !absent).map(({ id, root }) => ({ id, root }));
  }

  /** Call it after a read. It refuses if the repo has been deleted, or `isLost` holds for what has been deleted in it. */
  async refuseDeleted(isLost: (swept: Swept) => boolean = () => false): Promise<void> {
    await this.catalog.refresh();
    if (this.repo?.journal.isClosed || isLost(this.sweptNow))
      throw new ConflictError("what this backup was reading has since been deleted");
  }

  async *pack({ pack, instanceId }: NamedPack): AsyncGenerator<Buffer> {
    const { store, folder } = this.catalog.packsOf(this.repoId);
    try {
      yield* store.stream(`${folder}/${pack}`);
    } catch (cause) {
      if (!(cause instanceof CorruptDataError)) throw cause;
      await this.refuseDeleted(({ packs }) => packs.includes(instanceId));
      throw new NotFoundError(cause.message, { cause });
    }
  }
}
