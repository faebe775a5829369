// Changes to what branches are called and whether they are seen. No version's data changes.
import { InvalidInputError, quote } from "../../errors.js";
import { tipOf, versionAt } from "../dag.js";
import type { Author } from "../log/records.js";
import { addToRepoLog, logRepoEdit } from "../repo-edits.js";
import { putVersion } from "../repo-state.js";
import type { NamedVersion, Repo } from "../repo.js";
import { checkName, VERSION_SYNTAX } from "../version-names.js";

/** The branch that begins at this version becomes master. What master had after the fork becomes a branch. */
export function makeMaster(
  { repo, version: { id } }: NamedVersion,
  author: Author,
  oldMasterBranch: string,
): Promise<void> {
  checkName(oldMasterBranch, "the old master's new name", VERSION_SYNTAX);
  return repo.journal.commit((draft) => {
    const { state } = draft;
    const { uuid, branch, parents } = versionAt(state, id);
    if (branch === "") throw new InvalidInputError(`version ${uuid} is already on master`);
    const fork = parents.findLast((parent) => versionAt(state, parent).branch === "");
    if (fork === undefined || parents.some((parent) => versionAt(state, parent).branch === branch))
      throw new InvalidInputError(`version ${uuid} must be the first of a branch that leaves master`);
    if (oldMasterBranch !== branch && tipOf(state, oldMasterBranch))
      throw new InvalidInputError(`there is already a branch ${quote(oldMasterBranch)}`);
    for (const version of state.versions.slice(fork))
      if (!version.hidden && [branch, ""].includes(version.branch))
        putVersion(draft, { ...version, branch: version.branch === "" ? oldMasterBranch : "" });
    addToRepoLog(draft, [`Branch ${JSON.stringify(branch)} became master`]);
    logRepoEdit(draft, author, "make-master", { UUID: uuid, OldMasterBranch: oldMasterBranch });
  });
}

export function hideBranch(repo: Repo, author: Author, branch: string): Promise<void> {
  if (branch === "" || branch === "master") throw new InvalidInputError("master cannot be hidden");
  return repo.journal.commit((draft) => {
    const shown = draft.state.versions.filter(({ hidden }) => !hidden);
    const members = new Set(shown.filter((version) => version.branch === branch).map(({ id }) => id));
    if (members.size === 0) throw new InvalidInputError(`there is no branch ${quote(branch)}`);
    const heir = shown.find(({ id, parents }) => !members.has(id) && parents.some((parent) => members.has(parent)));
    if (heir)
      throw new InvalidInputError(
        `cannot hide ${quote(branch)}: branch ${quote(heir.branch || "master")} descends from it, at ${heir.uuid}`,
      );
    for (const id of members) putVersion(draft, { ...versionAt(draft.state, id), hidden: true });
    addToRepoLog(draft, [`Branch ${JSON.stringify(branch)} was hidden`]);
    logRepoEdit(draft, author, "hide-branch", { Branch: branch });
  });
}
