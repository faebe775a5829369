// The index changes that follow from written voxels.
import { setImmediate as letOthersRun } from "node:timers/promises";
import { groupBy } from "../../../collections.js";
import { asBuffer, Int32List } from "../../../formats/bytes.js";
import type { Point } from "../../../formats/geometry.js";
import * as Row from "../../../formats/labels/count-rows.js";
import { ROW, type CountRows } from "../../../formats/labels/count-rows.js";
import { NO_EDIT } from "../../../formats/labels/label-index.js";
import { wordsOf } from "../../../formats/labels/label.js";
import { decodeIndexHead, encodeLastEdit } from "../../../formats/stored/index-page.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { ReadAhead, Rehearsal } from "../../../versions/log/rehearsal.js";
import type { Revision } from "../../../versions/log/revisions.js";
import type { View, WritableView } from "../../../versions/log/view.js";
import { headKey } from "../keys.js";
import { bodiesOf } from "../mapping/lookup.js";
import { editIn, IndexEditor } from "./editor.js";

/** Planning lets other requests run after this long. */
const SLICE_MS = 1;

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

/** What entering some rows in one body's index comes to, if its head is still this one. */
interface Plan {
  readonly rows: CountRows;
  readonly head: Revision | undefined;
  readonly rehearsal: Rehearsal;
}

/**
 * Gives work that enters rows in the indices of the bodies that their supervoxels then belong to. The pages are rewritten
 * now, outside the queue, and the work redoes only those of bodies that have changed in between.
 */
export async function planIndexing(view: View, rows: CountRows): Promise<(tx: Transaction) => Promise<void>> {
  const spans = [...Row.bySupervoxel(rows)];
  const supervoxels = BigUint64Array.from(spans, ([supervoxel]) => supervoxel);
  const rowsByBody = (bodies: BigUint64Array): [bigint, CountRows][] =>
    [...groupBy(spans.keys(), (span) => bodies[span])]
      .filter(([body]) => body !== 0n)
      .map(([body, members]) => [body, Row.joinRows(members.map((span) => spans[span][1]))]);

  const plannedBodies = await bodiesOf(view, supervoxels);
  const planned = rowsByBody(plannedBodies);
  const ahead = new ReadAhead(view);
  const plans = await rehearse(ahead, planned);
  // Sealing a commit looks for the head of every key that it writes.
  await ahead.everWritten([...plans.values()].flatMap(({ rehearsal }) => [...rehearsal.writes.keys()]));
  return async (tx) => {
    await ahead.handTo(tx.draft);
    const bodies = await bodiesOf(tx, supervoxels);
    const groups = sameContent(bodies, plannedBodies) ? planned : rowsByBody(bodies);
    const keys = groups.map(([body]) => headKey(body));
    const [heads, edit] = [await tx.revisions(keys), editIn(tx)];
    const encodedEdit = encodeLastEdit(edit);
    for (const [index, [body, own]] of groups.entries()) {
      const plan = plans.get(body);
      if (
        !plan?.rehearsal.fits(tx) ||
        plan.head?.mutationId !== heads[index]?.mutationId ||
        !sameContent(plan.rows, own)
      )
        await (await withCounts(tx, body, heads[index], own)).save(edit);
      else
        for (const [key, value] of plan.rehearsal.writes)
          tx.put(key, value && key === keys[index] ? Buffer.concat([value, encodedEdit]) : value);
    }
  };
}

async function rehearse(view: View, groups: readonly [bigint, CountRows][]): Promise<Map<bigint, Plan>> {
  const plans = new Map<bigint, Plan>();
  const heads = await view.revisions(groups.map(([body]) => headKey(body)));
  let began = performance.now();
  for (const [index, [body, rows]] of groups.entries()) {
    const plan = { rows, head: heads[index], rehearsal: new Rehearsal(view) };
    await (await withCounts(plan.rehearsal, body, plan.head, rows)).save(NO_EDIT);
    plans.set(body, plan);
    if (performance.now() - began > SLICE_MS) began = await letOthersRun().then(() => performance.now());
  }
  return plans;
}

async function withCounts(
  view: WritableView,
  body: bigint,
  head: Revision | undefined,
  collected: CountRows,
): Promise<IndexEditor> {
  // As in DVID, a block that is new has no surface mutation id. The collector has marked the others.
  let rows = collected;
  for (let at = 0; at < rows.length; at += ROW)
    if (rows[at + Row.SURFACE_LOW])
      Row.setSurface(rows === collected ? (rows = rows.slice()) : rows, at, view.nextMutationId);
  const editor = new IndexEditor(view, body, head?.value && decodeIndexHead(head.value));
  await editor.setCounts(rows);
  return editor;
}

function sameContent(a: ArrayBufferView, b: ArrayBufferView): boolean {
  return a === b || asBuffer(a).equals(asBuffer(b));
}
