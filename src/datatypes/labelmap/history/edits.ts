// The edits of each body. Every edit leaves a row under each body that it touches, so they are found without the log.
import { slicesOf } from "../../../collections.js";
import { flatten } from "../../../concurrency.js";
import { BODY_FIELDS } from "../../../formats/labels/edit-fields.js";
import type { Transaction } from "../../../versions/log/draft.js";
import type { Fields, Log, LogRecord } from "../../../versions/log/records.js";
import type { View } from "../../../versions/log/view.js";
import { withPrefix, type Key } from "../../../storage/ordered-store.js";
import { readUint53, uint53 } from "../../../versions/keys.js";
import { readArchived } from "../../archive.js";
import { editsOfBody } from "../keys.js";
import type { EditAction } from "../volume.js";

const NO_BYTES = new Uint8Array(0);

/** A label as the log gives it back. */
export type Label = number | bigint;

export const labelsIn = (field: unknown): bigint[] => [field as Label | Label[]].flat().map(BigInt);
export const labelIn = (field: unknown): bigint => BigInt(field as Label);

/** An edit, with the bodies that it took from, and those that exist after it and that it changed. */
export interface Edit extends LogRecord {
  readonly action: EditAction;
  readonly before: readonly bigint[];
  readonly after: readonly bigint[];
}

function bodiesIn(action: EditAction, fields: Fields): Pick<Edit, "before" | "after"> {
  const named = (names: readonly string[]): bigint[] => names.flatMap((name) => labelsIn(fields[name]));
  return { before: named(BODY_FIELDS[action].before), after: named(BODY_FIELDS[action].after) };
}

/** For a record whose action is an edit. */
export function asEdit(record: LogRecord): Edit {
  const action = record.action as EditAction;
  return { ...record, action, ...bodiesIn(action, record.fields) };
}

export const creates = ({ before, after }: Edit, body: bigint): boolean =>
  after.includes(body) && !before.includes(body);
export const removes = ({ before, after }: Edit, body: bigint): boolean =>
  before.includes(body) && !after.includes(body);

/** The supervoxels that an edit cut, each with its two sides. */
export function cutsIn({ action, fields }: LogRecord): { old: bigint; split: bigint; remain: bigint }[] {
  if (action === "split-supervoxel")
    return [
      {
        old: labelIn(fields.Supervoxel),
        split: labelIn(fields.SplitSupervoxel),
        remain: labelIn(fields.RemainSupervoxel),
      },
    ];
  const cuts = Object.entries((fields.SVSplits ?? {}) as Record<string, { Split: Label; Remain: Label }>);
  return cuts.map(([old, { Split, Remain }]) => ({ old: BigInt(old), split: BigInt(Split), remain: BigInt(Remain) }));
}

/** Gives the edit's mutation id. */
export function logEdit(tx: Transaction, action: EditAction, fields: Fields): number {
  const mutationId = tx.log(action, fields);
  for (const key of keysOfEdit(action, fields, mutationId)) tx.putFirst(key, NO_BYTES);
  return mutationId;
}

/** One for each body that the edit touches. */
export function keysOfEdit(action: EditAction, fields: Fields, mutationId: number): Key[] {
  const { before, after } = bodiesIn(action, fields);
  return Array.from(new Set([...before, ...after]), (body) => editsOfBody(body) + uint53(mutationId));
}

/** The edits that one view sees. It remembers what it has read, and so lasts for one request. */
export class BodyEdits {
  private readonly byBody = new Map<bigint, Edit[]>();
  private readonly byId = new Map<number, Edit>();

  constructor(
    readonly view: View,
    private readonly log: Log,
  ) {}

  /** Oldest first. */
  async of(body: bigint): Promise<readonly Edit[]> {
    const edits = this.byBody.get(body) ?? (await this.since(body, 0));
    this.byBody.set(body, edits);
    return edits;
  }

  /** Those after a mutation, oldest first. */
  async since(body: bigint, mutationId: number): Promise<Edit[]> {
    const prefix = editsOfBody(body);
    const rows = await flatten(this.view.scan({ ...withPrefix(prefix), from: prefix + uint53(mutationId + 1) }));
    const ids = rows.map(({ key }) => readUint53(key, prefix.length));
    const unread = rows
      .map(({ value }, index) => ({ id: ids[index], place: value }))
      .filter(({ id }) => !this.byId.has(id));
    // The row of an archived edit says where in the archive it is.
    for (const some of slicesOf(unread, 1000))
      for (const record of [
        ...(await this.log.recordsNumbered(some.flatMap(({ id, place }) => (place.length > 0 ? [] : [id])))),
        ...(await readArchived(
          this.view,
          some.flatMap(({ place }) => (place.length > 0 ? [place] : [])),
        )),
      ])
        this.byId.set(record.mutationId, asEdit(record));
    return ids.flatMap((id) => this.byId.get(id) ?? []);
  }
}
