// The DAG of an imported repo.
import { isDeepStrictEqual } from "node:util";
import { InvalidInputError, quote } from "../../errors.js";
import type { Catalog } from "../catalog.js";
import type { Author } from "../log/records.js";
import { addVersion, logRepoEdit, refuseOpenParent } from "../repo-edits.js";
import { putVersion, type RepoState, type Version } from "../repo-state.js";
import type { NamedVersion, Repo } from "../repo.js";
import { mergeVersions, type MergeRequest } from "../version-merge.js";
import { checkName, VERSION_SYNTAX } from "../version-names.js";
import { instancesEditedIn } from "./progress.js";
import { joinLogs } from "./repo.js";

export interface SourceVersion extends Omit<Version, "id" | "parents" | "hidden" | "imported"> {
  readonly parents: readonly string[];
}

function versionNamed({ versions }: RepoState, name: string): Version | undefined {
  return versions.find(({ uuid, hidden }) => uuid === name && !hidden);
}

function requireImported(state: RepoState, uuid: string): Version {
  const version = versionNamed(state, uuid);
  if (!version?.imported) throw new InvalidInputError(`this repo has no imported version ${quote(uuid)}`);
  return version;
}

/** Makes the version, or brings it up to date. One that is committed stays so. `judge` is for one with several parents. */
export async function importVersion(
  catalog: Catalog,
  repo: Repo,
  author: Author,
  source: SourceVersion,
  judge: MergeRequest["judge"],
): Promise<void> {
  const { uuid, branch, note } = source;
  const { state } = repo.snapshot;
  const parents = source.parents.map((parent) => requireImported(state, parent));
  const dictated = { uuid, branch, imported: true };
  if (!versionNamed(state, uuid)) {
    if (parents.length === 0) throw new InvalidInputError(`version ${quote(uuid)} has no parent, and is not the root`);
    parents.forEach(refuseOpenParent);
    await catalog.claimName(checkName(uuid, "a version's UUID", VERSION_SYNTAX), repo, author);
    if (parents.length > 1)
      await mergeVersions(repo, { parents, note, author, dictated, resolving: state.instances, judge });
  }
  await repo.journal.commit((draft) => {
    const ids = parents.map(({ id }) => id);
    if (!versionNamed(draft.state, uuid)) addVersion(draft, { ...dictated, note, parents: ids });
    const current = requireImported(draft.state, uuid);
    if (!isDeepStrictEqual(current.parents, ids))
      throw new InvalidInputError(`version ${quote(uuid)} has other parents here`);
    const [committed, log] = [current.committed || source.committed, joinLogs(source.log, current.log)];
    const changed = { ...current, ...source, parents: ids, committed, log };
    if (!isDeepStrictEqual(changed, current)) putVersion(draft, changed);
    if (draft.state !== draft.before.state) logRepoEdit(draft, author, "import-version", { UUID: uuid });
  });
}

/**
 * Hides a version's descendants, so that it can be corrected and they can then be imported anew. They would otherwise inherit
 * half of the correction. Gives their UUIDs.
 */
export function retractDescendants({ repo, version }: NamedVersion, author: Author): Promise<string[]> {
  return repo.journal.commit(async (draft) => {
    const descendants: Version[] = [];
    const family = new Set([version.id]);
    for (const later of draft.state.versions.slice(version.id))
      if (!later.hidden && later.parents.some((parent) => family.has(parent))) {
        family.add(later.id);
        descendants.push(later);
      }
    for (const descendant of descendants)
      if (!descendant.imported || (await instancesEditedIn(draft.before, descendant)).length > 0)
        throw new InvalidInputError(
          `cannot correct version ${version.uuid}: its descendant ${descendant.uuid} holds work that was done on this server`,
        );
    for (const descendant of descendants) putVersion(draft, { ...descendant, hidden: true });
    logRepoEdit(draft, author, "import-retract", { UUID: version.uuid });
    return descendants.map(({ uuid }) => uuid);
  });
}
