// Which edits an undo is to reverse.
import { InvalidInputError } from "../../../errors.js";
import { parseIsoTime } from "../../../formats/timestamps.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import { canSee } from "../../../versions/log/revisions.js";
import { refuseBeforeImport } from "../../../versions/past.js";
import { archivedIn } from "../../archive.js";
import { EDIT_ACTIONS, type Volume } from "../volume.js";
import { asEdit, type Edit } from "./edits.js";

const UNDOABLE = ["merge", "cleave", "renumber"];

const undoneBy = ({ fields }: Edit): number | undefined => fields.Undoes as number | undefined;

/** The edit with this id. If that is part of an undo, it is all of that undo, newest first. */
export async function editsNumbered({ at, view }: Volume, mutationId: number): Promise<Edit[]> {
  refuseBeforeImport(at.snapshot.state, mutationId, `undo mutation ${mutationId}`);
  const record = await at.log.record(mutationId);
  if (record?.instance !== at.instance.id || !canSee(view, record.version, mutationId))
    throw new InvalidInputError(
      `mutation ${mutationId} is not a change to this instance in this version or an ancestor`,
    );
  if (!UNDOABLE.includes(record.action))
    throw new InvalidInputError(
      `mutation ${mutationId} is a ${record.action}; only a merge, cleave or renumber can be undone`,
    );
  const edit = asEdit(record);
  if (undoneBy(edit) === undefined) return [edit];
  const length = (await at.log.endOfCommit(mutationId)) - edit.commit + 1;
  return (await at.log.recordsNumbered(Array.from({ length }, (_, index) => edit.commit + index)))
    .map(asEdit)
    .reverse();
}

/** An undo of a user's edits after a moment is all or none, so one of them in the archive stops it. */
export async function refuseArchivedEdits({ at, view }: Volume, user: string, moment: string): Promise<void> {
  const { state } = at.snapshot;
  if (!state.properties.origin) return;
  const [measure, since] = /^\d+$/.test(moment)
    ? (["mutationId", Number(moment)] as const)
    : (["time", parseIsoTime(moment) ?? 0] as const);
  for (const version of view.ancestry.versions())
    for await (const records of archivedIn(view, version, { reverse: true })) {
      const later = records.filter((record) => record[measure] > since);
      const edit = later.find((record) => record.user === user);
      if (edit) refuseBeforeImport(state, edit.mutationId, `undo ${edit.action} ${edit.mutationId}`);
      if (later.length === 0) break;
    }
}

/** A user's edits after a mutation, newest first, without those that have been undone or that undid one of the others. */
export async function editsOfUser({ at, view }: Volume, user: string, after: number): Promise<Edit[]> {
  const [edits, actions]: [Edit[], Set<string>] = [[], new Set(EDIT_ACTIONS)];
  for (const version of view.ancestry.versions())
    for await (const records of at.log.records({ version, instance: at.instance.id, actions, after })) {
      for (const record of records) if (record.user === user || "Undoes" in record.fields) edits.push(asEdit(record));
      refuseAbove(LIMITS.editsInUndo, edits.length, "edits to undo at once");
    }
  edits.sort((a, b) => b.mutationId - a.mutationId);

  const own = new Set(edits.filter((edit) => edit.user === user).map(({ mutationId }) => mutationId));
  const cancelled = new Set<number>();
  return edits.filter((edit) => {
    if (cancelled.has(edit.mutationId)) return false;
    const target = undoneBy(edit);
    // A user's undo of what lies outside this range, or of another's edit, is an edit like any other.
    if (target === undefined || (edit.user === user && !own.has(target))) return edit.user === user;
    cancelled.add(target);
    return false;
  });
}
