// Writes indices anew. What a check found is carried forward to the present first, since edits go on while it runs.
import { groupBy, slicesOf } from "../../../collections.js";
import { flatten } from "../../../concurrency.js";
import { concatAs } from "../../../formats/bytes.js";
import { pointsIn } from "../../../formats/geometry.js";
import * as Row from "../../../formats/labels/count-rows.js";
import { ROW, type CountRows } from "../../../formats/labels/count-rows.js";
import { LabelTable } from "../../../formats/labels/label-table.js";
import { distinctPoints } from "../../../formats/sort.js";
import type { Key } from "../../../storage/ordered-store.js";
import type { Transaction } from "../../../versions/log/draft.js";
import type { Revision } from "../../../versions/log/revisions.js";
import type { View } from "../../../versions/log/view.js";
import { blocksInJob } from "../../grid/pieces.js";
import { CountCollector } from "../index/counts.js";
import { editIn, IndexEditor } from "../index/editor.js";
import { blockKey, headKey, rankKey } from "../keys.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { TrueIndex } from "../verify/findings.js";
import { blockAt, rowsOwnedBy } from "../verify/indices.js";
import { pagesWithin, readableHead, readListedRows } from "../verify/raw-indices.js";
import { surveyBlocks } from "../verify/stored-blocks.js";
import type { Volume } from "../volume.js";

export interface Rebuild {
  readonly body: bigint;
  readonly rows: CountRows;
  /** The head, the pages and the rank that it has now. */
  readonly oldKeys: readonly Key[];
  readonly isNew: boolean;
}

/**
 * `volume` is as it was checked, and `view` is the present. Each supervoxel of the truths goes to the body that has it
 * now, with its voxels counted again in the blocks that have been written since. Those bodies keep their other supervoxels.
 */
export async function planRebuilds(volume: Volume, view: View, truths: readonly TrueIndex[]): Promise<Rebuild[]> {
  const supervoxels = truths.map((truth) => truth.supervoxels);
  const settled = LabelTable.of(concatAs(BigUint64Array, supervoxels));
  const numberAt = (rows: CountRows, at: number): number =>
    settled.indexOf(rows[at + Row.SUPERVOXEL_LOW], rows[at + Row.SUPERVOXEL_HIGH]);
  const settledIn = (rows: CountRows): CountRows => Row.filterRows(rows, (at) => numberAt(rows, at) >= 0);
  const owners = await bodiesOf(view, settled.labels());
  const checked = new Set(truths.map(({ body }) => body));
  const bodies = [...new Set([...checked, ...owners])].filter((body) => body !== 0n);
  const heads = await view.revisions(bodies.map(headKey));

  const edited = bodies.filter(
    (body, index) => !checked.has(body) || (heads[index]?.mutationId ?? 0) > volume.view.mutationId,
  );
  const [others, listed] = [new Map<bigint, CountRows>(), [] as CountRows[]];
  for await (const { body, rows } of readListedRows(volume.workers, view, edited)) {
    const unsettled = Row.filterRows(rows, (at) => numberAt(rows, at) < 0);
    others.set(body, await rowsOwnedBy(view, body, unsettled));
    listed.push(settledIn(rows));
  }

  const counted = truths.map(({ rows }) => rows);
  const rows = settledIn(await withNewCounts(volume, view, Row.joinRows(counted), listed));
  const byOwner = groupBy(Row.bySupervoxel(rows), ([, own]) => owners[numberAt(own, 0)]);
  const rebuilds: Rebuild[] = [];
  for (const [index, body] of bodies.entries()) {
    const own = (byOwner.get(body) ?? []).map(([, some]) => some);
    rebuilds.push({
      body,
      rows: Row.joinRows([others.get(body) ?? Row.NO_ROWS, concatAs(Int32Array, own)]),
      oldKeys: await keysOfIndex(view, body, heads[index]),
      isNew: !heads[index],
    });
  }
  return rebuilds;
}

/** An upload enters a new block in the index, so `listed` names those that the check did not see. */
async function withNewCounts(volume: Volume, view: View, rows: CountRows, listed: CountRows[]): Promise<CountRows> {
  const all = concatAs(Int32Array, [rows, ...listed]);
  const coords = new Int32Array((3 * all.length) / ROW);
  for (let at = 0; at < all.length; at += ROW) coords.set(all.subarray(at + Row.X, at + Row.Z + 1), (3 * at) / ROW);
  const blocks = pointsIn(distinctPoints(coords));
  const revisions = await view.revisions(blocks.map((coord) => blockKey(0, coord)));
  const written = blocks.filter((_, index) => (revisions[index]?.mutationId ?? 0) > volume.view.mutationId);
  if (written.length === 0) return rows;

  const [collector, recounted] = [new CountCollector(), new Set<string>()];
  for (const some of slicesOf(written, blocksInJob(volume.blockSize)))
    for (const { coord, labels, counts } of (await surveyBlocks(volume, view, some, false)).sound) {
      collector.add(coord, labels, counts);
      recounted.add(coord.join());
    }
  return Row.joinRows([Row.filterRows(rows, (at) => !recounted.has(blockAt(rows, at).join())), collector.rows()]);
}

async function keysOfIndex(view: View, body: bigint, revision: Revision | undefined): Promise<Key[]> {
  if (!revision?.value) return [];
  const { size = 0, pageCount = 1 } = readableHead(revision.value) ?? {};
  const pages = pageCount > 1 ? await flatten(view.scan(pagesWithin(body, pageCount))) : [];
  return [headKey(body), ...(size > 0 ? [rankKey(body, size)] : []), ...pages.map(({ key }) => key)];
}

/** Nothing of the old index is trusted. All of its surface counts as new, so that those who made meshes of it do so again. */
export async function rebuild(tx: Transaction, { body, rows, oldKeys, isNew }: Rebuild): Promise<void> {
  for (const key of oldKeys) tx.put(key, undefined);
  const editor = new IndexEditor(tx, body, undefined);
  editor.replace({ rows, large: [] }, isNew ? 0 : tx.nextMutationId);
  await editor.save(editIn(tx));
}
