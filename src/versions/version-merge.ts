// Joining versions. The read rule already gives a merged version each key that only one side changed. What remains is to
// find the keys that several sides changed, and to let each instance's data type judge them.
import { groupBy, slicesOf } from "../collections.js";
import { flatten } from "../concurrency.js";
import { InvalidInputError, quote } from "../errors.js";
import type { Key } from "../storage/ordered-store.js";
import { ancestryOf, tipOf, versionAt } from "./dag.js";
import { INSTANCE_PREFIX_LENGTH, NO_INSTANCE, readUint32, Space } from "./keys.js";
import { Transaction } from "./log/draft.js";
import type { Author } from "./log/records.js";
import { compareStamps, type Ancestry, type Revision, type Stamp } from "./log/revisions.js";
import { logOf, View, type Snapshot } from "./log/view.js";
import { withPacks } from "./pack-sweep.js";
import type { PackWriter } from "./payloads.js";
import { addVersion, refuseOpenParent } from "./repo-edits.js";
import type { Instance, RepoState, Version } from "./repo-state.js";
import type { NamedVersion, Repo } from "./repo.js";
import { newUuid } from "./version-names.js";

/** A key for which the parents hold different revisions, none of which has replaced the others. */
export interface ContestedKey {
  readonly key: Key;
  /** In the order of the parents. */
  readonly revisions: readonly Revision[];
}

/** One instance's share of a merge. */
export interface InstanceMerge<Settings = unknown> {
  readonly repo: Repo;
  readonly snapshot: Snapshot<RepoState>;
  readonly instance: Instance<Settings>;
  /** The versions that some of the parents see, and others do not. */
  readonly unshared: readonly number[];
  /** The parents, in the order given. */
  readonly sides: readonly View[];
  /** What the merged version would hold if nothing were done. */
  readonly merged: View;
  readonly contested: readonly ContestedKey[];
  /** Plain rows that several sides wrote. Only the data type knows whether they clash. */
  readonly sharedPlainKeys: readonly Key[];
  /** Whether the user has asked for conflicts to go to the earliest parent. */
  readonly firstParentWins: boolean;
  readonly packs: PackWriter;
}

export interface Settlement {
  /** Writes in the merged version, in the commit that makes it. */
  settle(tx: Transaction): void;
  /** Work that is too long for one commit. It comes before the merge is answered. */
  finish?(merged: NamedVersion): Promise<void>;
}

/** Either the conflicts, each named for a person, or what to write in the merged version. */
export type Verdict = { readonly conflicts: readonly string[] } | Settlement;

export interface MergeRequest {
  readonly parents: readonly Version[];
  readonly note: string;
  /** What an import dictates of the merged version. */
  readonly dictated?: Pick<Version, "uuid" | "branch" | "imported">;
  readonly author: Author;
  /** The instances whose conflicts go to the earliest parent. */
  readonly resolving: readonly Instance[];
  judge(merge: InstanceMerge): Promise<Verdict>;
}

const CONFLICTS_NAMED = 20;

/** Gives the UUID of the new version. */
export async function mergeVersions(repo: Repo, request: MergeRequest): Promise<string> {
  const parents = request.parents.map(({ id }) => id);
  if (new Set(parents).size < Math.max(parents.length, 2))
    throw new InvalidInputError("a merge needs two or more parents, each named once");
  request.parents.forEach(refuseOpenParent);
  const uuid = request.dictated?.uuid ?? newUuid();
  const { child, settlements } = await withPacks(repo, (packs) =>
    repo.journal.commitPrepared(async (snapshot) => {
      const settlements = await judgeInstances(repo, snapshot, request, packs);
      return (draft) => {
        const child = addVersion(draft, {
          uuid,
          parents,
          note: request.note,
          branch: branchFor(draft.state, parents, uuid),
          ...request.dictated,
        });
        const Parents = request.parents.map((parent) => parent.uuid);
        // A commit's manifest is found by the version of its first record, and a later merge must see what this one settles.
        const repoItself = new Transaction(draft, NO_INSTANCE, ancestryOf(draft.state, child), request.author);
        repoItself.log("merge-versions", { Parents, Child: uuid, Note: request.note });
        for (const [instance, settlement] of settlements) {
          const tx = new Transaction(draft, instance.id, ancestryOf(draft.state, child), request.author);
          settlement.settle(tx);
          tx.log("settle-merge");
        }
        return { child, settlements };
      };
    }),
  );
  for (const [, settlement] of settlements)
    await settlement.finish?.({ repo, snapshot: repo.snapshot, version: child });
  return uuid;
}

/** A merge continues master if it can, or else the branch of the first parent that is a tip, or else starts its own. */
function branchFor(state: RepoState, parents: readonly number[], uuid: string): string {
  const tips = parents
    .map((id) => versionAt(state, id))
    .filter(({ id, branch, uuid: name }) => tipOf(state, branch)?.id === id && branch !== `tag-${name}`)
    .map(({ branch }) => branch);
  return tips.includes("") ? "" : (tips.at(0) ?? `merge-${uuid}`);
}

async function judgeInstances(
  repo: Repo,
  snapshot: Snapshot<RepoState>,
  request: MergeRequest,
  packs: PackWriter,
): Promise<[Instance, Settlement][]> {
  const { state } = snapshot;
  const ancestries = request.parents.map((parent) => ancestryOf(state, parent));
  const union = ancestryOf(state, { id: state.versions.length + 1, parents: request.parents.map(({ id }) => id) });
  const unshared = union
    .versions()
    .slice(1)
    .filter((version) => !ancestries.every((parent) => parent.includes(version)));
  const written = await keysWrittenBySeveral(snapshot, ancestries, unshared);
  const settlements: [Instance, Settlement][] = [];
  const refusals: string[] = [];
  for (const instance of state.instances) {
    const keysIn = (space: number): Key[] =>
      written
        .filter((key) => key.charCodeAt(0) === space && readUint32(key, INSTANCE_PREFIX_LENGTH - 4) === instance.id)
        .map((key) => key.slice(INSTANCE_PREFIX_LENGTH));
    const merged = View.of(snapshot, instance.id, union);
    const sides = ancestries.map((ancestry) => merged.from({ ancestry }));
    const [contested, sharedPlainKeys] = [await contestedAmong(sides, keysIn(Space.Head)), keysIn(Space.Plain)];
    // A follower can clash with what another side did to its leader, with no key of its own contested.
    if (contested.length + sharedPlainKeys.length + instance.syncs.length === 0) continue;
    const firstParentWins = request.resolving.some(({ id }) => id === instance.id);
    const verdict = await request.judge({
      repo,
      snapshot,
      instance,
      unshared,
      sides,
      merged,
      contested,
      sharedPlainKeys,
      firstParentWins,
      packs,
    });
    if ("settle" in verdict) settlements.push([instance, verdict]);
    else {
      const more = verdict.conflicts.length - CONFLICTS_NAMED;
      const named = verdict.conflicts.slice(0, CONFLICTS_NAMED).join(", ");
      refusals.push(`in ${quote(instance.name)}, ${named}${more > 0 ? ` and ${more} more` : ""}`);
    }
  }
  if (refusals.length > 0)
    throw new InvalidInputError(`these versions conflict, because more than one changed: ${refusals.join("; ")}`);
  return settlements;
}

/** The keys written in versions that different parents see, found from the manifests and so at the cost of the changes. */
async function keysWrittenBySeveral(
  snapshot: Snapshot<RepoState>,
  parents: readonly Ancestry[],
  unshared: readonly number[],
): Promise<Key[]> {
  const log = logOf(snapshot);
  const sides: number[][] = [];
  for (const versions of groupBy(unshared, (version) =>
    parents.map((parent) => parent.includes(version)).join(),
  ).values()) {
    const ids: number[][] = [];
    for (const version of versions) ids.push(await flatten(log.mutationIds({ version })));
    sides.push(ids.flat());
  }

  // The busiest side comes last and is only compared with the others, so its keys are never held in memory.
  sides.sort((a, b) => a.length - b.length);
  const firstSideOf = new Map<Key, number>();
  const several = new Set<Key>();
  for (const [side, ids] of sides.entries())
    for (const someIds of slicesOf(ids, 64))
      for (const { keys } of await log.manifests(someIds))
        for (const key of keys) {
          const first = firstSideOf.get(key);
          if (first !== undefined && first !== side) several.add(key);
          else if (side < sides.length - 1) firstSideOf.set(key, side);
        }
  return [...several].sort();
}

async function contestedAmong(sides: readonly View[], keys: readonly Key[]): Promise<ContestedKey[]> {
  const contested: ContestedKey[] = [];
  for (const someKeys of slicesOf(keys, 1000)) {
    const bySide = await Promise.all(sides.map((side) => side.revisions(someKeys)));
    someKeys.forEach((key, index) => {
      const revisions = rivalsAmong(
        sides,
        bySide.map((seen) => seen[index]),
      );
      if (revisions.length > 1) contested.push({ key, revisions });
    });
  }
  return contested;
}

/** Of what each side sees, the distinct revisions that no other side has seen and gone past. More than one is a clash. */
export function rivalsAmong<T extends Stamp>(sides: readonly View[], seen: readonly (T | undefined)[]): T[] {
  return seen.filter((revision, side): revision is T => {
    const outdoes = (other: T | undefined, otherSide: number): boolean => {
      if (!revision || !other) return false;
      const order = compareStamps(other, revision);
      return order === 0 ? otherSide < side : order > 0 && sides[otherSide].ancestry.includes(revision.version);
    };
    return revision !== undefined && !seen.some(outdoes);
  });
}
