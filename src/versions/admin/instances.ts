import { instanceNamed } from "../instance-version.js";
import type { Author } from "../log/records.js";
import { addToRepoLog, checkInstanceName, logRepoEdit } from "../repo-edits.js";
import { putInstance } from "../repo-state.js";
import type { Repo } from "../repo.js";

export function renameInstance(repo: Repo, author: Author, from: string, to: string): Promise<void> {
  return repo.journal.commit((draft) => {
    const instance = instanceNamed(draft.state, from);
    checkInstanceName(draft.state, to);
    putInstance(draft, { ...instance, name: to });
    addToRepoLog(draft, [`Renamed data instance ${JSON.stringify(from)} to ${JSON.stringify(to)}`]);
    logRepoEdit(draft, author, "renameinstance", { Dataname: from, NewName: to });
  });
}

/** Takes a name or a data UUID. The instance is gone at once, from every version, and its data stays until the sweep. */
export function deleteInstance(repo: Repo, author: Author, named: string): Promise<void> {
  return repo.journal.commit((draft) => {
    const { instances } = draft.state;
    const instance = instances.find(({ dataUuid }) => dataUuid === named) ?? instanceNamed(draft.state, named);
    for (const follower of instances.filter(({ syncs }) => syncs.includes(instance.id)))
      putInstance(draft, { ...follower, syncs: follower.syncs.filter((id) => id !== instance.id) });
    putInstance(draft, { ...instance, absent: "deleted" });
    addToRepoLog(draft, [`Deleted data instance ${JSON.stringify(instance.name)}`]);
    logRepoEdit(draft, author, "deleteinstance", { Dataname: instance.name, DataUUID: instance.dataUuid });
  });
}
