// An instance that is synced to another follows it, and changes in the same commits.
import { ConflictError, InvalidInputError, quote } from "../errors.js";
import { versionAt, versionsBuiltOn } from "../versions/dag.js";
import { instanceNamed, type InstanceVersion } from "../versions/instance-version.js";
import { Transaction, type Draft } from "../versions/log/draft.js";
import { logOf } from "../versions/log/view.js";
import type { Instance, RepoState } from "../versions/repo-state.js";

export function leaderIn<Settings = unknown>(state: RepoState, follower: Instance): Instance<Settings> | undefined {
  return state.instances.find(({ id }) => follower.syncs.includes(id)) as Instance<Settings> | undefined;
}

export function followersIn(state: RepoState, leader: Instance): Instance[] {
  return state.instances.filter(({ syncs }) => syncs.includes(leader.id));
}

/** The instance, its followers, and theirs. */
export function withFollowers(state: RepoState, leader: Instance): Instance[] {
  return [leader, ...followersIn(state, leader).flatMap((follower) => withFollowers(state, follower))];
}

/** The repo as the commit has it so far. */
export function stateOf(tx: Transaction): RepoState {
  return tx.draft.state as RepoState;
}

/** Another instance's part in the same commit and version. */
export function alongside(tx: Transaction, { id }: Instance): Transaction {
  return new Transaction(tx.draft, id, tx.ancestry, tx.author);
}

/**
 * An administrator may write to a committed version, but a descendant would inherit half of that if it has done one of
 * the `actions` to one of the `related` instances.
 */
export async function refuseIfBuiltOn(
  at: InstanceVersion,
  draft: Draft<RepoState>,
  related: readonly Instance[],
  actions: ReadonlySet<string>,
): Promise<void> {
  const version = versionAt(draft.state, at.version.id);
  if (!version.committed || !at.instance.versioned) return;
  // An import can do something about it, and so must be able to tell this refusal from others.
  const Refusal = at.caller.importing ? ConflictError : InvalidInputError;
  for (const later of versionsBuiltOn(draft.state, version))
    for (const { id, name } of related)
      for await (const [mutationId] of logOf(draft.before).mutationIds({ version: later.id, instance: id, actions }))
        throw new Refusal(
          `cannot write to locked node ${version.uuid}: version ${later.uuid} has since changed ${quote(name)}, first in mutation ${mutationId}`,
        );
}

/** What a type that derives rows from its leader does about a sync. */
export interface Following {
  /** In the commit that gives the instance another leader, or none. It may refuse, and gives any other change to the instance. */
  begin(tx: Transaction, follower: Instance, leader: Instance | undefined): Promise<Partial<Instance>>;
  /** After the commit, for the data that is already there. */
  catchUp(): Promise<void>;
}

/** `leaderTypes` are the types that this instance can follow. It follows at most one instance. */
export async function setSyncs(
  at: InstanceVersion,
  leaderTypes: readonly string[],
  names: readonly string[],
  replace: boolean,
  following?: Following,
): Promise<void> {
  await at.reconfigure("post-sync", async (current, tx, state) => {
    const leaders = names.map((name) => instanceNamed(state, name));
    const unfit = leaders.find(({ typeName }) => !leaderTypes.includes(typeName));
    if (unfit)
      throw new InvalidInputError(
        leaderTypes.length === 0
          ? `a ${current.typeName} is not syncable, because it follows no other instance`
          : `${quote(current.name)} can follow a ${leaderTypes.join(" or a ")}, and ${quote(unfit.name)} is a ${unfit.typeName}`,
      );
    const syncs = [...new Set([...(replace ? [] : current.syncs), ...leaders.map(({ id }) => id)])];
    if (syncs.length > 1)
      throw new InvalidInputError(`${quote(current.name)} can follow only one instance; add ?replace=true`);
    if (syncs[0] === current.syncs[0]) return { syncs };
    return { syncs, ...(await following?.begin(tx, current, leaderIn(state, { ...current, syncs }))) };
  });
  await following?.catchUp();
}
