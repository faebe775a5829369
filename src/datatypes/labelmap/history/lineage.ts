// Where a body came from, and where what it held has gone.
import { slicesOf } from "../../../collections.js";
import { distinctLabels } from "../../../formats/labels/label-table.js";
import { noSuchLabel, readHeads } from "../index/pages.js";
import { bodiesOf } from "../mapping/lookup.js";
import { sizesWithin } from "../read/bodies.js";
import type { Volume } from "../volume.js";
import { BodyEdits, creates, cutsIn, labelIn, labelsIn, removes, type Edit } from "./edits.js";
import { membersBefore } from "./members.js";

export interface Lineage {
  /** In ascending order, as are the descendants. */
  readonly ancestors: bigint[];
  readonly descendants: bigint[];
  /** Oldest first. */
  readonly edits: Edit[];
}

const oldestFirst = (edits: Iterable<Edit>): Edit[] => [...edits].sort((a, b) => a.mutationId - b.mutationId);
const ascending = (labels: Iterable<bigint>): bigint[] => [...distinctLabels(BigUint64Array.from(labels)).sort()];

/** The edits that made a body what it is, or last was, oldest first. */
export async function traceBack(edits: BodyEdits, body: bigint): Promise<Edit[]> {
  const found = new Set<Edit>();
  const walked = new Set<string>();
  const trails = [{ label: body, before: Infinity }];
  for (const { label, before } of trails) {
    const own = await edits.of(label);
    for (let index = own.findLastIndex(({ mutationId }) => mutationId < before); index >= 0; index--) {
      const edit = own[index];
      if (!edit.after.includes(label)) continue;
      if (walked.size === walked.add(`${label} ${edit.mutationId}`).size) break;
      found.add(edit);
      for (const source of edit.before) if (source !== label) trails.push({ label: source, before: edit.mutationId });
      if (creates(edit, label)) break;
    }
  }
  return oldestFirst(found);
}

/** The supervoxels that have left a body under any edit, with those that they were cut into, and the edits that moved them. */
async function traceForward(
  volume: Volume,
  edits: BodyEdits,
  body: bigint,
): Promise<{ held: Set<bigint>; moves: Set<Edit> }> {
  const [held, moves] = [new Set<bigint>(), new Set<Edit>()];
  const trails: { label: bigint; after: number }[] = [];
  const follow = (edit: Edit, from: bigint): void => {
    moves.add(edit);
    for (const label of edit.after) if (label !== from) trails.push({ label, after: edit.mutationId });
  };
  for (const edit of await edits.of(body)) {
    const gone = removes(edit, body)
      ? await membersBefore(volume, edits, body, edit)
      : edit.before[0] === body
        ? givenAway(edit)
        : [];
    for (const supervoxel of gone) held.add(supervoxel);
    if (gone.length > 0) follow(edit, body);
  }

  // A stretch of a body's edits is walked again only if more supervoxels are being followed by then.
  const walked = new Map<string, number>();
  for (const { label, after } of trails)
    for (const edit of await edits.of(label)) {
      if (edit.mutationId <= after) continue;
      if (walked.get(`${label} ${edit.mutationId}`) === held.size) break;
      const cuts = cutsIn(edit).filter(({ old }) => held.has(old));
      for (const { split, remain } of cuts) held.add(split).add(remain);
      walked.set(`${label} ${edit.mutationId}`, held.size);
      if (removes(edit, label) || cuts.length > 0 || givenAway(edit).some((id) => held.has(id))) follow(edit, label);
      if (removes(edit, label)) break;
    }
  return { held, moves };
}

/** The supervoxels that a cleave or a split put in its new body. That of a labelarray's split is named as the body. */
function givenAway(edit: Edit): bigint[] {
  const { action, fields } = edit;
  if (action === "cleave") return labelsIn(fields.CleavedSupervoxels ?? []);
  if (action !== "split" && action !== "splitcoarse") return [];
  return fields.SVSplits ? cutsIn(edit).map(({ split }) => split) : [labelIn(fields.NewLabel)];
}

export async function readLineage(volume: Volume, body: bigint): Promise<Lineage> {
  const { view, at } = volume;
  const edits = new BodyEdits(view, at.log);
  const [head] = await readHeads(view, [body]);
  if (!head && (await edits.of(body)).length === 0) throw noSuchLabel(body);

  const [origins, { held, moves }] = [await traceBack(edits, body), await traceForward(volume, edits, body)];
  const holders = new Set(head ? [body] : []);
  for (const supervoxels of slicesOf(BigUint64Array.from(held), 100_000)) {
    const bodies = await bodiesOf(view, supervoxels);
    (await sizesWithin(view, supervoxels, bodies)).forEach((size, index) => size > 0n && holders.add(bodies[index]));
  }
  return {
    ancestors: ascending(origins.flatMap(({ before }) => before).filter((label) => label !== body)),
    descendants: ascending(holders),
    edits: oldestFirst(new Set([...origins, ...moves])),
  };
}
