// An instance that is synced to another follows it, and changes in the same commits.
import { InvalidInputError, quote } from "../errors.js";
import { instanceNamed, type InstanceVersion } from "../versions/instance-version.js";
import type { Instance, RepoState } from "../versions/repo-state.js";

export function leaderIn<Settings = unknown>(state: RepoState, follower: Instance): Instance<Settings> | undefined {
  return state.instances.find(({ id }) => follower.syncs.includes(id)) as Instance<Settings> | undefined;
}

export function followersIn(state: RepoState, leader: Instance): Instance[] {
  return state.instances.filter(({ syncs }) => syncs.includes(leader.id));
}

/** `leaderTypes` are the types that this instance can follow. It follows at most one instance. */
export function setSyncs(
  at: InstanceVersion,
  leaderTypes: readonly string[],
  names: readonly string[],
  replace: boolean,
): Promise<void> {
  return at.reconfigure("post-sync", (current, _, state) => {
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
    return { syncs };
  });
}
