// Index changes that come from outside any edit: from written voxels, and from indices loaded whole.
import { groupBy } from "../../../collections.js";
import { InvalidInputError } from "../../../errors.js";
import { Int32List } from "../../../formats/bytes.js";
import type { Point } from "../../../formats/geometry.js";
import * as Row from "../../../formats/labels/count-rows.js";
import { ROW, type CountRows } from "../../../formats/labels/count-rows.js";
import { wordsOf } from "../../../formats/labels/label.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { noteLabel } from "../label-counter.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";
import { editIn, IndexEditor } from "./editor.js";

/** Gathers index rows from blocks. The counts are absolute, so applying them twice does no harm. */
export class CountCollector {
  private readonly list = new Int32List();

  /** Without counts, the labels are those that the block held before, and get vacated rows unless a later call counts them. */
  add(coord: Point, labels: BigUint64Array, counts?: Uint32Array, overwrites = false): void {
    const words = wordsOf(labels);
    for (let i = 0; i < labels.length; i++) {
      if (counts?.[i] === 0 || (words[2 * i] | words[2 * i + 1]) === 0) continue;
      const at = this.list.extend(ROW);
      const { values } = this.list;
      values[at + Row.SUPERVOXEL_LOW] = words[2 * i];
      values[at + Row.SUPERVOXEL_HIGH] = words[2 * i + 1];
      values[at + Row.X] = coord[0];
      values[at + Row.Y] = coord[1];
      values[at + Row.Z] = coord[2];
      values[at + Row.VOXELS] = counts?.[i] ?? 0;
      values[at + Row.SURFACE_LOW] = Number(overwrites);
    }
  }

  rows(): CountRows {
    return Row.tidyRows(this.list.toArray());
  }
}

/** Enters rows in the indices of the bodies that their supervoxels belong to now. One that is mapped to 0 belongs to none. */
export async function indexRows(tx: Transaction, rows: CountRows): Promise<void> {
  // As in DVID, a block that is new has no surface mutation id. The collector has marked the others.
  for (let at = 0; at < rows.length; at += ROW)
    if (rows[at + Row.SURFACE_LOW]) Row.setSurface(rows, at, tx.draft.nextMutationId);
  const spans = [...Row.bySupervoxel(rows)];
  const bodies = await bodiesOf(
    tx,
    BigUint64Array.from(spans, ([supervoxel]) => supervoxel),
  );
  const byBody = groupBy(spans.keys(), (index) => bodies[index]);
  byBody.delete(0n);
  const [editors, members, edit] = [await IndexEditor.open(tx, [...byBody.keys()]), [...byBody.values()], editIn(tx)];
  await Promise.all(
    editors.map(async (editor, index) => {
      await editor.setCounts(Row.joinRows(members[index].map((span) => spans[span][1])));
      await editor.save(edit);
    }),
  );
}

/** Stores indices as they are, with no regard to blocks or mappings. An empty one deletes. `only` is for a lone LabelIndex. */
export async function loadIndices(volume: Volume, bytes: Uint8Array, only?: bigint): Promise<void> {
  const sent = await volume.workers.run("decodeIndices", { bytes, single: only !== undefined });
  if (only !== undefined && sent[0].label !== only)
    throw new InvalidInputError(`the index is that of label ${sent[0].label}, and was posted to label ${only}`);
  const indices = [...new Map(sent.map((index) => [index.label, index])).values()];
  let highest = 0n;
  for (const { label, rows } of indices)
    for (const used of rows.length > 0 ? [label, Row.supervoxelAt(rows, rows.length - ROW)] : [])
      if (used > highest) highest = used;

  await volume.edit(async (tx) => {
    if (indices.length === 0) return;
    const editors = await IndexEditor.open(
      tx,
      indices.map(({ label }) => label),
    );
    for (const [index, { rows, lastEdit }] of indices.entries()) {
      editors[index].replace({ rows, large: [] });
      await editors[index].save(lastEdit);
    }
    await noteLabel(tx, highest);
    tx.log("post-indices", { Indices: indices.length });
  });
}
