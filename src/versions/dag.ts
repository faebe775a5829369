// Questions about the DAG of versions.
import { InvalidInputError } from "../errors.js";
import { Ancestry } from "./log/revisions.js";
import type { RepoState, Version } from "./repo-state.js";

export function versionAt(state: RepoState, id: number): Version {
  return state.versions[id - 1];
}

/** The ancestry of a version with this number and these parents. The version need not exist yet. */
export function ancestryOf(state: RepoState, { id, parents }: Pick<Version, "id" | "parents">): Ancestry {
  const included = new Uint8Array(id + 1);
  for (const member of [0, id, ...parents]) included[member] = 1;
  for (let version = id - 1; version > 0; version--)
    if (included[version]) for (const parent of versionAt(state, version).parents) included[parent] = 1;
  return new Ancestry(included);
}

/** A branch is a line, so its tip is its newest version. */
export function tipOf(state: RepoState, branch: string): Version | undefined {
  const name = branch === "master" ? "" : branch;
  return state.versions.findLast((version) => version.branch === name && !version.hidden);
}

/** The branch's tip and all its ancestors, newest first. Empty if there is no such branch. */
export function versionsOfBranch(state: RepoState, branch: string): Version[] {
  const tip = tipOf(state, branch);
  const ids = tip ? ancestryOf(state, tip).versions() : [];
  return ids.map((id) => versionAt(state, id));
}

/** `first`, and what `last` has that `first` lacks, oldest first. */
export function versionsBetween(state: RepoState, first: Version, last: Version): Version[] {
  const [earlier, later] = [ancestryOf(state, first), ancestryOf(state, last)];
  if (!later.includes(first.id))
    throw new InvalidInputError(`version ${first.uuid} is not an ancestor of ${last.uuid}`);
  return state.versions.filter(({ id }) => id === first.id || (later.includes(id) && !earlier.includes(id)));
}

/** The versions whose writes some descendant of `version` sees and it does not: its descendants, and what they merged in. */
export function versionsBuiltOn(state: RepoState, version: Version): Version[] {
  const descendants = new Set([version.id]);
  for (const { id, parents, hidden } of state.versions.slice(version.id))
    if (!hidden && parents.some((parent) => descendants.has(parent))) descendants.add(id);
  const seenBelow = ancestryOf(state, { id: state.versions.length + 1, parents: [...descendants] });
  const own = ancestryOf(state, version);
  return state.versions.filter(({ id }) => seenBelow.includes(id) && !own.includes(id));
}
