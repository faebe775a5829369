// The edits that move whole supervoxels between bodies. They change the mapping and the indices, and never a block.
import { InvalidInputError } from "../../../errors.js";
import { distinctLabels } from "../../../formats/labels/label-table.js";
import { refuseBackground } from "../../../formats/labels/label.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { logEdit } from "../history/edits.js";
import { asArriving, editIn, IndexEditor, supervoxelsIn } from "../index/editor.js";
import { joinParts } from "../index/pages.js";
import { newLabels, noteLabel } from "../label-counter.js";
import { remap } from "../mapping/append.js";
import { lookUp } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";

export interface Cleaved {
  readonly cleaved: bigint;
  readonly mutationId: number;
}

/** Joins the other bodies to the first, and gives the mutation id. */
export function merge(volume: Volume, labels: BigUint64Array): Promise<number> {
  if (labels.length < 2) throw new InvalidInputError("a merge needs a target and at least one more label");
  labels.forEach(refuseBackground);
  if (labels.includes(labels[0], 1)) throw new InvalidInputError(`cannot merge label ${labels[0]} into itself`);
  const bodies = [...distinctLabels(labels)];
  return volume.edit((tx) => new Regrouping(volume, tx).merge(bodies));
}

/** Moves some of a body's supervoxels to a new body. */
export function cleave(volume: Volume, body: bigint, listed: BigUint64Array): Promise<Cleaved> {
  if (listed.length === 0) throw new InvalidInputError("a cleave needs at least one supervoxel");
  const supervoxels = distinctLabels(listed);
  return volume.edit((tx) => new Regrouping(volume, tx).cleave(body, supervoxels));
}

/** Gives bodies other ids, pair by pair, in one commit. Each pair is the new label and then the old one. */
export function renumber(volume: Volume, pairs: BigUint64Array): Promise<void> {
  if (pairs.length % 2 !== 0)
    throw new InvalidInputError("a renumber needs pairs of labels: [new1, old1, new2, old2, ...]");
  pairs.forEach(refuseBackground);
  return volume.edit(async (tx) => {
    for (let at = 0; at < pairs.length; at += 2) await new Regrouping(volume, tx).renumber(pairs[at + 1], pairs[at]);
  });
}

/** Those edits within a commit. Each gives its mutation id. */
export class Regrouping {
  constructor(
    private readonly volume: Volume,
    private readonly tx: Transaction,
    /** What the edits' records say beside their own fields. */
    private readonly remarks: { Undoes?: number } = {},
  ) {}

  /** The bodies are distinct, and the first is the target. */
  async merge(bodies: readonly bigint[]): Promise<number> {
    const { volume, tx } = this;
    const editors = await this.openExisting(bodies, "merge");
    const [target, ...sources] = editors;
    const parts = await Promise.all(sources.map((source) => source.takeAll()));
    // One source may have vacated the very rows that another holds, so those go before the parts are joined.
    const moved = joinParts(parts.map((part) => asArriving(part, tx.draft.nextMutationId)));
    await target.add(moved);
    await this.save(editors);
    await remap(volume, tx, [target.body, supervoxelsIn(moved)]);
    return logEdit(tx, "merge", { Target: target.body, Labels: bodies.slice(1), ...this.remarks });
  }

  /** The supervoxels are distinct. They go to a new label, unless one is `chosen`. */
  async cleave(body: bigint, supervoxels: BigUint64Array, chosen?: bigint): Promise<Cleaved> {
    const { tx } = this;
    const [original] = await this.openExisting([body], "cleave");
    const moved = await original.take(supervoxels);
    const found = new Set(supervoxelsIn(moved));
    const stranger = supervoxels.find((supervoxel) => !found.has(supervoxel));
    if (stranger !== undefined)
      throw new InvalidInputError(`cannot cleave supervoxel ${stranger}: it is not part of label ${body}`);
    if (original.size === 0) throw new InvalidInputError(`cannot cleave all the supervoxels of label ${body}`);

    const cleaved = chosen ?? (await newLabels(tx, 1n)).start;
    const created = await this.openAbsent(cleaved, `cleave label ${body}`);
    created.replace(asArriving(moved, tx.draft.nextMutationId));
    const sizes = { CleavedSize: created.size, RemainSize: original.size };
    await this.save([original, created]);
    await this.assign(cleaved, supervoxels, chosen === undefined);
    const fields = { OrigLabel: body, CleavedLabel: cleaved, CleavedSupervoxels: [...supervoxels], ...sizes };
    return { cleaved, mutationId: logEdit(tx, "cleave", { ...fields, ...this.remarks }) };
  }

  async renumber(from: bigint, to: bigint): Promise<number> {
    const [original] = await this.openExisting([from], "renumber");
    const renumbered = await this.openAbsent(to, `renumber label ${from}`);
    await this.assign(to, await original.moveTo(renumbered, editIn(this.tx)), false);
    await noteLabel(this.tx, to);
    return logEdit(this.tx, "renumber", { OrigLabel: from, NewLabel: to, ...this.remarks });
  }

  private async openExisting(bodies: readonly bigint[], action: string): Promise<IndexEditor[]> {
    const editors = await IndexEditor.open(this.tx, bodies);
    const missing = editors.find(({ exists }) => !exists);
    if (missing) throw new InvalidInputError(`cannot ${action} label ${missing.body}: there is no such body`);
    return editors;
  }

  private async openAbsent(body: bigint, action: string): Promise<IndexEditor> {
    const [editor] = await IndexEditor.open(this.tx, [body]);
    if (editor.exists) throw new InvalidInputError(`cannot ${action} to ${body}: that body already exists`);
    return editor;
  }

  private async save(editors: readonly IndexEditor[]): Promise<void> {
    const edit = editIn(this.tx);
    for (const editor of editors) await editor.save(edit);
  }

  /** A new body's id is marked as no supervoxel, unless the mapping knows it, perhaps as a supervoxel of another body. */
  private async assign(body: bigint, supervoxels: BigUint64Array, neverUsed: boolean): Promise<void> {
    const known = !neverUsed && (await lookUp(this.tx, BigUint64Array.of(body))).found[0] === 1;
    await remap(this.volume, this.tx, [0n, known ? [] : [body]], [body, supervoxels]);
  }
}
