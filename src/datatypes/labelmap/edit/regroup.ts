// The edits that move whole supervoxels between bodies. They change the mapping and the indices, and never a block.
import { InvalidInputError } from "../../../errors.js";
import { distinctLabels } from "../../../formats/labels/label-table.js";
import { refuseBackground } from "../../../formats/labels/label.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { asArriving, editIn, IndexEditor, supervoxelsIn } from "../index/editor.js";
import { joinParts } from "../index/pages.js";
import { newLabels, noteLabel } from "../label-counter.js";
import { remap } from "../mapping/append.js";
import { lookUp } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";

async function openExisting(
  tx: Transaction,
  bodies: BigUint64Array | readonly bigint[],
  action: string,
): Promise<IndexEditor[]> {
  const editors = await IndexEditor.open(tx, bodies);
  const missing = editors.find(({ exists }) => !exists);
  if (missing) throw new InvalidInputError(`cannot ${action} label ${missing.body}: there is no such body`);
  return editors;
}

/** Joins the other bodies to the first, and gives the mutation id. */
export function merge(volume: Volume, labels: BigUint64Array): Promise<number> {
  if (labels.length < 2) throw new InvalidInputError("a merge needs a target and at least one more label");
  labels.forEach(refuseBackground);
  if (labels.includes(labels[0], 1)) throw new InvalidInputError(`cannot merge label ${labels[0]} into itself`);
  const bodies = distinctLabels(labels);
  return volume.edit(async (tx) => {
    const editors = await openExisting(tx, bodies, "merge");
    const [target, ...sources] = editors;
    const parts = await Promise.all(sources.map((source) => source.takeAll()));
    // One source may have vacated the very rows that another holds, so those go before the parts are joined.
    const moved = joinParts(parts.map((part) => asArriving(part, tx.draft.nextMutationId)));
    await target.add(moved);
    const edit = editIn(tx);
    for (const editor of editors) await editor.save(edit);
    await remap(volume, tx, [target.body, supervoxelsIn(moved)]);
    return tx.log("merge", { Target: target.body, Labels: [...bodies.subarray(1)] });
  });
}

/** Moves some of a body's supervoxels to a new body. */
export function cleave(
  volume: Volume,
  body: bigint,
  listed: BigUint64Array,
): Promise<{ cleaved: bigint; mutationId: number }> {
  if (listed.length === 0) throw new InvalidInputError("a cleave needs at least one supervoxel");
  const supervoxels = distinctLabels(listed);
  return volume.edit(async (tx) => {
    const [original] = await openExisting(tx, [body], "cleave");
    const moved = await original.take(supervoxels);
    const found = new Set(supervoxelsIn(moved));
    const stranger = supervoxels.find((supervoxel) => !found.has(supervoxel));
    if (stranger !== undefined)
      throw new InvalidInputError(`cannot cleave supervoxel ${stranger}: it is not part of label ${body}`);
    if (original.size === 0) throw new InvalidInputError(`cannot cleave all the supervoxels of label ${body}`);

    const { start: cleaved } = await newLabels(tx, 1n);
    const [created] = await IndexEditor.open(tx, [cleaved]);
    created.replace(asArriving(moved, tx.draft.nextMutationId));
    const sizes = { CleavedSize: created.size, RemainSize: original.size };
    for (const editor of [original, created]) await editor.save(editIn(tx));
    await remap(volume, tx, [0n, [cleaved]], [cleaved, supervoxels]);
    const fields = { OrigLabel: body, CleavedLabel: cleaved, CleavedSupervoxels: [...supervoxels], ...sizes };
    return { cleaved, mutationId: tx.log("cleave", fields) };
  });
}

/** Gives bodies other ids, pair by pair, in one commit. Each pair is the new label and then the old one. */
export function renumber(volume: Volume, pairs: BigUint64Array): Promise<void> {
  if (pairs.length % 2 !== 0)
    throw new InvalidInputError("a renumber needs pairs of labels: [new1, old1, new2, old2, ...]");
  pairs.forEach(refuseBackground);
  return volume.edit(async (tx) => {
    for (let at = 0; at < pairs.length; at += 2) await renumberOne(volume, tx, pairs[at + 1], pairs[at]);
  });
}

async function renumberOne(volume: Volume, tx: Transaction, from: bigint, to: bigint): Promise<void> {
  const [original] = await openExisting(tx, [from], "renumber");
  const [renumbered] = await IndexEditor.open(tx, [to]);
  if (renumbered.exists)
    throw new InvalidInputError(`cannot renumber label ${from} to ${to}: that body already exists`);
  const moved = await original.moveTo(renumbered);
  for (const editor of [original, renumbered]) await editor.save(editIn(tx));
  // The new id is marked as no supervoxel, unless the mapping already knows it, perhaps as a supervoxel of another body.
  const { found } = await lookUp(tx, BigUint64Array.of(to));
  await remap(volume, tx, [0n, found[0] ? [] : [to]], [to, supervoxelsIn(moved)]);
  await noteLabel(tx, to);
  tx.log("renumber", { OrigLabel: from, NewLabel: to });
}
