// Copying an instance, with all its versions. Rows are copied and packs are shared, so no voxel is read.
import { slicesOf } from "../../collections.js";
import { InvalidInputError, quote, UnavailableError } from "../../errors.js";
import type { Key } from "../../storage/ordered-store.js";
import { ancestryOf, versionAt } from "../dag.js";
import { instanceNamed } from "../instance-version.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, SHARED_VERSION, Space } from "../keys.js";
import { Transaction, type Draft } from "../log/draft.js";
import type { Author } from "../log/records.js";
import { Ancestry } from "../log/revisions.js";
import { logOf, View, type Snapshot } from "../log/view.js";
import { addToRepoLog, checkInstanceName, logRepoEdit } from "../repo-edits.js";
import { allInstances, putInstance, type Instance, type RepoState } from "../repo-state.js";
import type { Repo } from "../repo.js";
import { newUuid } from "../version-names.js";

const KEYS_IN_COMMIT = 2000;
const BATCHES_IN_LAST_COMMIT = 10;

/** Keys of the source that were written in one version. */
interface Batch {
  readonly version: number;
  readonly keys: readonly Key[];
}

/** The copy appears whole, as the source is at that moment. It has the source's data and syncs, and a log of its own. */
export async function copyInstance(repo: Repo, author: Author, from: string, to: string): Promise<void> {
  const [source, copy] = await repo.journal.commit((draft) => {
    const original = instanceNamed(draft.state, from);
    checkInstanceName(draft.state, to);
    const [id, family] = [allInstances(draft.state).length + 1, original.family ?? original.id];
    const added: Instance = { ...original, id, name: to, dataUuid: newUuid(), family, absent: "copying" };
    putInstance(draft, added);
    logRepoEdit(draft, author, "begin-copy", { Dataname: from, NewName: to });
    return [original, added];
  });
  try {
    // Each round copies what was written during the one before, until so little is left that one commit can end it.
    for (let copiedUpTo = 0, whole = false; !whole;) {
      const { snapshot } = repo;
      for await (const batch of writtenAfter(snapshot, source, copiedUpTo))
        await repo.journal.commit((draft) => copyBatch(draft, source, copy, batch, author));
      copiedUpTo = snapshot.mutationId;
      whole = await repo.journal.commit((draft) => finish(draft, source, copy, snapshot.mutationId, author));
    }
  } catch (error) {
    await abandonCopy(repo, copy.id, author).catch(() => undefined); // The next start does it otherwise.
    throw error;
  }
}

/** False if the source has since been written in more than one version, which one commit cannot follow. */
async function finish(
  draft: Draft<RepoState>,
  source: Instance,
  copy: Instance,
  copiedUpTo: number,
  author: Author,
): Promise<boolean> {
  refuseAbandoned(draft.state, copy);
  const current = draft.state.instances.find(({ id }) => id === source.id);
  if (!current) throw new InvalidInputError(`${quote(source.name)} was deleted while it was being copied`);
  checkInstanceName(draft.state, copy.name);
  const rest: Batch[] = [];
  for await (const batch of writtenAfter(draft.before, source, copiedUpTo))
    if (rest.push(batch) > BATCHES_IN_LAST_COMMIT || batch.version !== rest[0].version) return false;
  for (const batch of rest) await copyBatch(draft, source, copy, batch, author);
  putInstance(draft, { ...current, id: copy.id, name: copy.name, dataUuid: copy.dataUuid, family: copy.family });
  addToRepoLog(draft, [`Copied data instance ${JSON.stringify(source.name)} to ${JSON.stringify(copy.name)}`]);
  logRepoEdit(draft, author, "copyinstance", { Dataname: source.name, NewName: copy.name });
  return true;
}

/** Another server may have taken this one for dead. */
function refuseAbandoned({ absentInstances }: RepoState, copy: Instance): void {
  if (!absentInstances.some(({ id, absent }) => id === copy.id && absent === "copying"))
    throw new UnavailableError(`the copy to ${quote(copy.name)} took so long that it was abandoned; try again`);
}

/** Leaves an unfinished copy to the sweep. */
export function abandonCopy(repo: Repo, instanceId: number, author: Author): Promise<void> {
  return repo.journal.commit((draft) => {
    const copy = draft.state.absentInstances.find(({ id, absent }) => id === instanceId && absent === "copying");
    if (!copy) return;
    putInstance(draft, { ...copy, absent: "deleted" });
    logRepoEdit(draft, author, "abandon-copy", { Dataname: copy.name });
  });
}

/** Found from the manifests, since the edits of an instance that the source follows write to it too. */
async function* writtenAfter(
  snapshot: Snapshot<RepoState>,
  source: Instance,
  mutationId: number,
): AsyncGenerator<Batch> {
  const prefixes = [Space.Head, Space.Plain].map((space) => instancePrefix(space, snapshot.repoId, source.id));
  const pending = new Map<number, Set<Key>>();
  for await (const { version, keys } of logOf(snapshot).commitsAfter(mutationId)) {
    const own = pending.get(version) ?? new Set();
    pending.set(version, own);
    for (const key of keys) if (prefixes.includes(key.slice(0, INSTANCE_PREFIX_LENGTH))) own.add(key);
    if (own.size < KEYS_IN_COMMIT) continue;
    pending.delete(version);
    for (const some of slicesOf([...own], KEYS_IN_COMMIT)) yield { version, keys: some };
  }
  for (const [version, own] of pending) if (own.size > 0) yield { version, keys: [...own] };
}

async function copyBatch(
  draft: Draft<RepoState>,
  source: Instance,
  copy: Instance,
  { version, keys }: Batch,
  author: Author,
): Promise<void> {
  refuseAbandoned(draft.state, copy);
  const ancestry =
    version === SHARED_VERSION ? Ancestry.SHARED : ancestryOf(draft.state, versionAt(draft.state, version));
  const [view, tx] = [View.of(draft.before, source.id, ancestry), new Transaction(draft, copy.id, ancestry, author)];
  const [revisioned, plain] = [Space.Head, Space.Plain].map((space) =>
    keys.filter((key) => key.charCodeAt(0) === space).map((key) => key.slice(INSTANCE_PREFIX_LENGTH)),
  );
  (await view.revisions(revisioned)).forEach((revision, index) => {
    if (revision?.version === SHARED_VERSION && revision.value) tx.putShared(revisioned[index], revision.value);
    else tx.put(revisioned[index], revision?.value);
  });
  (await view.getPlain(plain)).forEach((value, index) => tx.putPlain(plain[index], value));
  tx.log("copy-rows", { Rows: keys.length });
}
