import { versionAt } from "../../../versions/dag.js";
import { readHeads, readSupervoxelSizes } from "../index/pages.js";
import type { Volume } from "../volume.js";
import { creates, labelsIn, type BodyEdits, type Edit } from "./edits.js";

/** The supervoxels that a body had just before an edit. */
export async function membersBefore({ at }: Volume, edits: BodyEdits, body: bigint, edit: Edit): Promise<bigint[]> {
  const ancestry = at.repo.ancestryOf(versionAt(at.snapshot.state, edit.version));
  const beforeCommit = edits.view.from({ ancestry, mutationId: edit.commit - 1 });

  // No revision shows the state between two edits of one commit, so that is worked out from their records.
  const before = async (label: bigint, mutationId: number): Promise<bigint[]> => {
    const inCommit = mutationId > edit.commit ? await edits.of(label) : [];
    const last = inCommit.findLast((other) => other.commit === edit.commit && other.mutationId < mutationId);
    if (!last) {
      const [head] = await readHeads(beforeCommit, [label]);
      return head ? [...(await readSupervoxelSizes(beforeCommit, label, head)).keys()] : [];
    }
    if (last.action === "cleave") {
      const cleaved = new Set(labelsIn(last.fields.CleavedSupervoxels));
      return creates(last, label)
        ? [...cleaved]
        : (await before(label, last.mutationId)).filter((id) => !cleaved.has(id));
    }
    const parts: bigint[][] = [];
    for (const source of last.before) parts.push(await before(source, last.mutationId));
    return parts.flat();
  };
  return before(body, edit.mutationId);
}
