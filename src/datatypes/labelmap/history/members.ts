import { versionAt } from "../../../versions/dag.js";
import { Ancestry } from "../../../versions/log/revisions.js";
import { readHeads, readSupervoxelSizes } from "../index/pages.js";
import type { Volume } from "../volume.js";
import { creates, cutsIn, labelsIn, type BodyEdits, type Edit } from "./edits.js";

/**
 * The supervoxels that a body had just before an edit. No revision shows the state between two edits of one commit, or
 * between two archived edits of one version, so that is worked out from their records.
 */
export async function membersBefore({ at }: Volume, edits: BodyEdits, body: bigint, edit: Edit): Promise<bigint[]> {
  const ancestry = at.repo.ancestryOf(versionAt(at.snapshot.state, edit.version));
  const archived = "message" in edit;
  const start = edits.view.from(
    archived
      ? { ancestry: new Ancestry(ancestry.included.subarray(0, ancestry.atOrBelow(edit.version - 1) + 1)) }
      : { ancestry, mutationId: edit.commit - 1 },
  );
  const sinceStart = (other: Edit): boolean =>
    archived ? other.version === edit.version : other.commit === edit.commit;

  const before = async (label: bigint, mutationId: number): Promise<bigint[]> => {
    const own = archived || mutationId > edit.commit ? await edits.of(label) : [];
    const last = own.findLast((other) => other.mutationId < mutationId && sinceStart(other));
    if (!last) {
      const [head] = await readHeads(start, [label]);
      // Of a body that was loaded in that very version, all that is known is the supervoxel that it is usually named for.
      return head ? [...(await readSupervoxelSizes(start, label, head)).keys()] : archived ? [label] : [];
    }
    const cuts = cutsIn(last);
    const moved =
      last.action === "cleave" ? labelsIn(last.fields.CleavedSupervoxels ?? []) : cuts.map(({ split }) => split);
    const isNew = last.action !== "renumber" && creates(last, label);
    if (isNew) return moved.length > 0 ? moved : [label];

    const parts: bigint[][] = [];
    for (const source of last.before) parts.push(await before(source, last.mutationId));
    const gone = new Set([...moved, ...cuts.map(({ old }) => old)]);
    const gained = cuts.flatMap(({ split, remain }) => (last.action === "split" ? [remain] : [split, remain]));
    return [...parts.flat().filter((id) => !gone.has(id)), ...gained];
  };
  return before(body, edit.mutationId);
}
