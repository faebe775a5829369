// What a later run of an import needs to know: how far the earlier ones got, and what has since been done here.
import { parseJson, stringifyJson } from "../../formats/json.js";
import type { Key } from "../../storage/ordered-store.js";
import { instanceNamed } from "../instance-version.js";
import { KeyClass, uint32, uint8 } from "../keys.js";
import { Transaction } from "../log/draft.js";
import type { Author } from "../log/records.js";
import { Ancestry } from "../log/revisions.js";
import { logOf, View, type Snapshot } from "../log/view.js";
import type { Instance, RepoState, Version } from "../repo-state.js";
import type { NamedVersion } from "../repo.js";

/** These write no data that an import could overwrite. */
const HARMLESS = new Set(["reload", "post-blob", "post-nextlabel", "post-maxlabel", "post-tags", "post-info"]);

const progressKey = ({ id }: Version): Key => uint8(KeyClass.ImportProgress) + uint32(id);

/** The server only keeps the note, which is the importing command's. */
export function noteProgress(
  { repo, version }: NamedVersion,
  author: Author,
  name: string,
  note: object,
): Promise<void> {
  return repo.journal.commit((draft) => {
    const tx = new Transaction(draft, instanceNamed(draft.state, name).id, Ancestry.SHARED, author);
    tx.putPlain(progressKey(version), Buffer.from(stringifyJson(note)));
    tx.log("import-progress");
  });
}

/** The notes of one version, by data UUID. */
export async function readProgress({ snapshot, version }: NamedVersion): Promise<Record<string, unknown>> {
  const notes: [string, unknown][] = [];
  for (const { id, dataUuid } of snapshot.state.instances) {
    const [row] = await View.of(snapshot, id, Ancestry.SHARED).getPlain([progressKey(version)]);
    if (row) notes.push([dataUuid, parseJson(row.toString())]);
  }
  return Object.fromEntries(notes);
}

/** The instances to which anyone but an import has written in this version. */
export async function instancesEditedIn(snapshot: Snapshot<RepoState>, version: Version): Promise<Instance[]> {
  const log = logOf(snapshot);
  const isEdited = async ({ id }: Instance): Promise<boolean> => {
    for await (const records of log.records({ version: version.id, instance: id, own: true }))
      if (records.some(({ action }) => !HARMLESS.has(action))) return true;
    return false;
  };
  const edited: Instance[] = [];
  for (const instance of snapshot.state.instances) if (await isEdited(instance)) edited.push(instance);
  return edited;
}
