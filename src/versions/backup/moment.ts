// Plain rows are overwritten and removed in place, so the store has them only as they are now. A backup follows them through
// the log while edits go on, and reads the last few in the commit queue, where nothing changes. That fixes its moment.
import { slicesOf } from "../../collections.js";
import { flatten } from "../../concurrency.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import type { Swept } from "../admin/sweeper.js";
import { repoPrefix, Space } from "../keys.js";
import { logOf, type Snapshot } from "../log/view.js";
import type { Registration } from "../repo-state.js";
import { KEYS_IN_READ, PAGE_BYTES, type Reached } from "./commits.js";
import { bytesOf, rowEntry, type BackupEntry, type Page } from "./entries.js";
import { digestAt, isSwept, type BackupSource } from "./source.js";

/** A repo after one mutation. */
export interface Moment {
  readonly mutationId: number;
  readonly time: number;
  /** Of that mutation's record. */
  readonly digest: string;
  readonly swept: Swept;
  /** In the server's own log, the repos that then existed. */
  readonly repos: readonly Pick<Registration, "id" | "root">[];
}

export interface Followed extends Reached {
  /** Whether it reached what was the end of the log when it began. */
  readonly caughtUp: boolean;
}

/** It has no moment if too much had changed. */
export interface Settled {
  readonly moment?: Moment;
}

/** The plain rows that the first commits after a mutation wrote, as they are now. Later pages have any that change again. */
export async function* plainPage(source: BackupSource, after: number): Page<Followed> {
  const { snapshot } = source.journal;
  const { keys, reached } = await plainKeysAfter(snapshot, after, source.sweptNow, PAGE_BYTES / 8);
  yield* rowsOf(snapshot, keys);
  await source.refuseDeleted();
  return { reached, caughtUp: reached === snapshot.mutationId };
}

/** The plain rows that were written after a mutation, all at one moment, unless they and their manifests pass `mostBytes`. */
export async function* momentPage(source: BackupSource, after: number, mostBytes: number): Page<Settled> {
  // They are read first, so that none is past the moment.
  const cursors = await flatten(source.catalog.stores.main.scan(withPrefix(repoPrefix(Space.Cursor, source.repoId))));
  const read = source.journal.commit(async ({ before }) => {
    const { keys, reached } = await plainKeysAfter(before, after, source.sweptNow, mostBytes);
    if (reached < before.mutationId) return undefined;
    let bytes = 0;
    const batches: BackupEntry[][] = [];
    for await (const entries of rowsOf(before, keys)) {
      if ((bytes += bytesOf(entries)) > mostBytes) return undefined;
      batches.push(entries);
    }
    return { batches, mutationId: before.mutationId, time: before.time };
  });
  // The journal of a deleted repo refuses.
  await read.catch(() => source.refuseDeleted());
  const settled = await read;
  if (!settled) return {};
  const { batches, mutationId, time } = settled;
  const [digest, swept] = [await digestAt(source.journal.snapshot, mutationId), await source.sweptAt(mutationId)];
  const repos = await source.reposAt(mutationId);
  await source.refuseDeleted();
  yield* batches;
  yield cursors.map(({ key, value }) => rowEntry(key, value));
  return { moment: { mutationId, time, digest, swept, repos } };
}

/** It stops after the commit with which the keys in the manifests pass `mostBytes`. */
async function plainKeysAfter(
  snapshot: Snapshot<unknown>,
  mutationId: number,
  swept: Swept,
  mostBytes: number,
): Promise<Reached & { keys: Key[] }> {
  const [log, keys] = [logOf(snapshot), new Set<Key>()];
  let bytes = 0;
  for await (const { commit, keys: written } of log.manifestsAfter(mutationId)) {
    for (const key of written) {
      bytes += key.length;
      if (key.charCodeAt(0) === Space.Plain && !isSwept(key, swept)) keys.add(key);
    }
    if (bytes > mostBytes) return { keys: [...keys], reached: await log.endOfCommit(commit) };
  }
  return { keys: [...keys], reached: snapshot.mutationId };
}

async function* rowsOf({ rows }: Snapshot<unknown>, keys: Key[]): AsyncGenerator<BackupEntry[]> {
  for (const some of slicesOf(keys, KEYS_IN_READ))
    yield (await rows.getMany(some)).map((value, index) => rowEntry(some[index], value));
}
