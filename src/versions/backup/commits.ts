// What commits wrote and no later one changes: records, manifests, revisions and packs. It can be read at leisure.
import { slicesOf } from "../../collections.js";
import { CorruptDataError } from "../../errors.js";
import type { Key } from "../../storage/ordered-store.js";
import type { Swept } from "../admin/sweeper.js";
import { Space } from "../keys.js";
import { encodeManifest, manifestKey, recordKey, writerOf, type Manifest } from "../log/records.js";
import { encodeRevision, writtenRevisions, type Stamp } from "../log/revisions.js";
import { logOf, type Snapshot } from "../log/view.js";
import { bytesOf, Kind, packEntry, rowEntry, type BackupEntry, type Page } from "./entries.js";
import { isSwept, type BackupSource } from "./source.js";

/** A page ends with the commit that passes this. */
export const PAGE_BYTES = 2 ** 23;
export const KEYS_IN_READ = 256;

/** A page holds the commits up to this mutation. */
export interface Reached {
  readonly reached: number;
}

type Commit = Manifest & { readonly commit: number };

/** The first commits after one mutation and up to another, without what was deleted by then. */
export async function* commitsPage(source: BackupSource, after: number, upTo: number): Page<Reached> {
  const [snapshot, swept] = [source.snapshotAt(upTo), await source.sweptAt(upTo)];
  // Once the page has begun, a refusal can only break it off. The next try then ends here.
  await source.refuseDeleted((now) => now.rows.length > swept.rows.length);
  let [reached, bytes] = [after, 0];
  for await (const commits of groupsAfter(snapshot, after)) {
    const last = await logOf(snapshot).endOfCommit(commits[commits.length - 1].commit);
    const records = { from: recordKey(source.repoId, reached + 1), before: recordKey(source.repoId, last + 1) };
    async function* batches(): AsyncGenerator<BackupEntry[]> {
      for await (const rows of snapshot.rows.scan(records)) yield rows.map(({ key, value }) => rowEntry(key, value));
      yield* writtenBy(source, commits, swept);
    }
    for await (const entries of batches()) {
      bytes += bytesOf(entries);
      yield entries;
    }
    reached = last;
    if (bytes >= PAGE_BYTES) break;
  }
  await source.refuseDeleted();
  if (bytes < PAGE_BYTES && reached < upTo && (await logOf(snapshot).record(upTo)))
    throw new CorruptDataError(`the log of repo ${source.repoId} lacks the commits after mutation ${reached}`);
  return { reached: bytes < PAGE_BYTES ? upTo : reached };
}

/** Small commits are read together, since each read of a shared store is a round trip. */
async function* groupsAfter(snapshot: Snapshot<unknown>, mutationId: number): AsyncGenerator<Commit[]> {
  let [group, keys]: [Commit[], number] = [[], 0];
  for await (const commit of logOf(snapshot).manifestsAfter(mutationId)) {
    group.push(commit);
    if ((keys += commit.keys.length) < 4 * KEYS_IN_READ) continue;
    yield group;
    [group, keys] = [[], 0];
  }
  if (group.length > 0) yield group;
}

async function* writtenBy(source: BackupSource, commits: Commit[], swept: Swept): AsyncGenerator<BackupEntry[]> {
  const { rows } = source.journal.snapshot;
  const [listed, heads, others]: [BackupEntry[], { headKey: Key; stamp: Stamp }[], Key[]] = [[], [], []];
  for (const commit of commits) {
    const { version, instance } = writerOf(commit);
    const stamp = { version, mutationId: commit.commit };
    listed.push(rowEntry(manifestKey(source.repoId, commit.commit), encodeManifest(commit)));
    if (!swept.packs.includes(instance)) for (const pack of commit.packs) listed.push(packEntry(pack, instance));
    for (const key of commit.keys) {
      if (key.charCodeAt(0) === Space.Plain || isSwept(key, swept)) continue;
      if (key.charCodeAt(0) === Space.Head) heads.push({ headKey: key, stamp });
      else others.push(key);
    }
  }
  const refuseMissing = async (keys: readonly Key[], found: readonly unknown[]): Promise<void> => {
    const key = keys.find((_, index) => !found[index]);
    if (key === undefined) return;
    await source.refuseDeleted((now) => isSwept(key, now));
    const shown = Buffer.from(key, "latin1").toString("hex");
    throw new CorruptDataError(`the main store lacks a row that its log lists, under the key ${shown}`);
  };

  yield listed;
  for (const keys of slicesOf(others, KEYS_IN_READ)) {
    const values = await rows.getMany(keys);
    await refuseMissing(keys, values);
    yield keys.map((key, index) => rowEntry(key, values[index]));
  }
  for (const some of slicesOf(heads, KEYS_IN_READ)) {
    const [keys, revisions] = [some.map(({ headKey }) => headKey), await writtenRevisions(rows, some)];
    await refuseMissing(keys, revisions);
    yield revisions.flatMap((revision, index) =>
      revision ? [{ kind: Kind.Revision, key: keys[index], value: encodeRevision(revision, revision.value) }] : [],
    );
  }
}
