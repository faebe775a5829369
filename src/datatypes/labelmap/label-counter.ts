// Where new labels come from. All versions of an instance share one counter, so that branches can later be merged.
import { flatten } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { asBuffer, viewAs } from "../../formats/bytes.js";
import { MAX_LABEL } from "../../formats/labels/label.js";
import { LIMITS } from "../../limits.js";
import { withPrefix } from "../../storage/ordered-store.js";
import { readUint32 } from "../../versions/keys.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import type { Version } from "../../versions/repo-state.js";
import { COUNTER_KEY, headKey, MAX_LABELS, maxLabelKey } from "./keys.js";
import { everMapped } from "./mapping/lookup.js";
import type { Volume } from "./volume.js";

export interface LabelCounter {
  /** The highest label that any version has stored or been given. New labels follow it. */
  readonly highest: bigint;
  /** If not 0, an administrator has made new labels follow this one instead, up to `ceiling` if that is not 0. */
  readonly cursor: bigint;
  readonly ceiling: bigint;
}

/** Labels from `start` to `end`, and the counter once they are taken. */
export interface NewLabels {
  readonly start: bigint;
  readonly end: bigint;
  readonly counter: LabelCounter;
}

/** DVID takes a posted maximum above this for a mistake. */
const MAX_POSTED_LABEL = 2n ** 48n;
const SEARCH_STEP = 1024n;
const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

export async function readCounter(view: View): Promise<LabelCounter> {
  const row = await view.get(COUNTER_KEY);
  const [highest, cursor, ceiling] = row ? viewAs(BigUint64Array, row) : [0n, 0n, 0n];
  return { highest, cursor, ceiling };
}

function putCounter(tx: Transaction, { highest, cursor, ceiling }: LabelCounter): void {
  tx.putShared(COUNTER_KEY, asBuffer(BigUint64Array.of(highest, cursor, ceiling)));
}

/** Finds `count` consecutive labels that no version has used, and that are not among `chosen`. It writes nothing. */
export async function findNewLabels(view: View, count: bigint, chosen: readonly bigint[] = []): Promise<NewLabels> {
  const counter = await readCounter(view);
  const highest = chosen.reduce(larger, counter.highest);
  const start =
    counter.cursor === 0n ? highest + 1n : await firstGap(view, counter.cursor + 1n, count, highest, chosen);
  const end = start + count - 1n;
  if (end > MAX_LABEL)
    throw new InvalidInputError(
      `${count} new labels from ${start} on would pass 2^64 - 1; use set-nextlabel to go on from a lower one`,
    );
  if (counter.cursor !== 0n && counter.ceiling !== 0n && end > counter.ceiling)
    throw new InvalidInputError(
      `${count} new labels from ${start} on would exceed the next label ceiling ${counter.ceiling}`,
    );
  return {
    start,
    end,
    counter: { ...counter, highest: larger(highest, end), cursor: counter.cursor === 0n ? 0n : end },
  };
}

async function firstGap(
  view: View,
  from: bigint,
  count: bigint,
  highest: bigint,
  chosen: readonly bigint[],
): Promise<bigint> {
  let start = from;
  for (let next = from; next < start + count && next <= highest;) {
    if (next - from >= LIMITS.labelsSearched)
      throw new InvalidInputError(
        `found no ${count} unused labels in a row from ${from} to ${next}; use set-nextlabel to go on elsewhere`,
      );
    // The first look is no larger than the request, since it usually finds nothing in use.
    const step = next === from && count < SEARCH_STEP ? count : SEARCH_STEP;
    const labels = new BigUint64Array(Number(highest - next < step ? highest - next + 1n : step)).map(
      (_, i) => next + BigInt(i),
    );
    const [bodies, mapped] = [await view.everWritten(Array.from(labels, headKey)), await everMapped(view, labels)];
    for (let i = 0; i < labels.length && labels[i] < start + count; i++)
      if (bodies[i] || mapped[i] || chosen.includes(labels[i])) start = labels[i] + 1n;
    next += BigInt(labels.length);
  }
  return start;
}

export async function takeLabels(tx: Transaction, { end, counter }: NewLabels): Promise<void> {
  putCounter(tx, counter);
  await noteLabel(tx, end);
}

export async function newLabels(tx: Transaction, count: bigint): Promise<NewLabels> {
  const labels = await findNewLabels(tx, count);
  await takeLabels(tx, labels);
  return labels;
}

/** Records that this version holds a label, so that it is never handed out. */
export async function noteLabel(tx: Transaction, label: bigint): Promise<void> {
  const { version } = tx.ancestry;
  if (label <= ((await tx.get(maxLabelKey(version)))?.readBigUInt64LE() ?? 0n)) return;
  putMaxLabel(tx, version, label);
  const counter = await readCounter(tx);
  if (label > counter.highest) putCounter(tx, { ...counter, highest: label });
}

function putMaxLabel(tx: Transaction, version: number, label: bigint): void {
  tx.putShared(maxLabelKey(version), asBuffer(BigUint64Array.of(label)));
}

/** As `noteLabel`, for a counter that may have fallen behind the maximum of some version. */
export async function raiseCounters(tx: Transaction, label: bigint): Promise<void> {
  if (label > (await inheritedMaxLabel(tx))) await noteLabel(tx, label);
  const [counter, maxima] = [await readCounter(tx), await maxLabelsByVersion(tx)];
  const highest = [...maxima.values()].reduce(larger, counter.highest);
  if (highest > counter.highest) putCounter(tx, { ...counter, highest });
}

/** Replaces the maximum of every version, and the label that new ones follow. The cursor and the ceiling stay. */
export async function setCounters(
  tx: Transaction,
  maxima: ReadonlyMap<number, bigint>,
  highest: bigint,
): Promise<void> {
  const stored = await maxLabelsByVersion(tx);
  for (const version of new Set([...stored.keys(), ...maxima.keys()]))
    if (stored.get(version) !== maxima.get(version)) putMaxLabel(tx, version, maxima.get(version) ?? 0n);
  putCounter(tx, { ...(await readCounter(tx)), highest });
}

/** By version, the highest of its own label and those of its ancestors. */
export function withInherited(versions: readonly Version[], own: ReadonlyMap<number, bigint>): bigint[] {
  const inherited = [0n];
  for (const { id, parents } of versions)
    inherited[id] = parents.map((parent) => inherited[parent]).reduce(larger, own.get(id) ?? 0n);
  return inherited;
}

/** The highest label that each version has itself stored or been given, for those that have. */
export async function maxLabelsByVersion(view: View): Promise<Map<number, bigint>> {
  const entries = await flatten(view.scan(withPrefix(MAX_LABELS)));
  return new Map(entries.map(({ key, value }) => [readUint32(key, MAX_LABELS.length), value.readBigUInt64LE()]));
}

/** The highest label of this version and its ancestors, or 0. */
export async function inheritedMaxLabel(view: View): Promise<bigint> {
  const inherited = [...(await maxLabelsByVersion(view))].filter(([version]) => view.ancestry.includes(version));
  return inherited.reduce((highest, [, label]) => larger(highest, label), 0n);
}

export async function readMaxLabel({ view, at }: Volume): Promise<bigint> {
  const label = await inheritedMaxLabel(view);
  // neuclease looks for the first three words.
  if (label === 0n)
    throw new InvalidInputError(`No maximum label found for ${at.instance.name} at version ${at.version.uuid}`);
  return label;
}

export function raiseMaxLabel({ at }: Volume, label: bigint): Promise<void> {
  if (label > MAX_POSTED_LABEL) throw new InvalidInputError(`a posted maximum label is at most 2^48, unlike ${label}`);
  return at.commit(async (tx) => {
    if (label <= (await inheritedMaxLabel(tx))) return;
    await noteLabel(tx, label);
    tx.log("post-maxlabel", { MaxLabel: label });
  });
}

/** The label that would be handed out next, if the ceiling allows. */
export async function peekNextLabel({ view }: Volume): Promise<bigint> {
  const { highest, cursor } = await readCounter(view);
  return cursor === 0n ? highest + 1n : firstGap(view, cursor + 1n, 1n, highest, []);
}

export function reserveLabels({ at }: Volume, count: bigint): Promise<{ start: bigint; end: bigint }> {
  if (count === 0n) throw new InvalidInputError("the number of new labels must be 1 or more");
  return at.commit(async (tx) => {
    const { start, end } = await newLabels(tx, count);
    tx.log("post-nextlabel", { "Start Label": start, "End Label": end });
    return { start, end };
  });
}

/** New labels will follow `cursor`. A ceiling of 0 removes the ceiling, and none leaves it as it is. */
export function setNextLabel({ at }: Volume, cursor: bigint, ceiling: bigint | undefined): Promise<void> {
  if (cursor === MAX_LABEL) throw new InvalidInputError("no label follows 2^64 - 1");
  return at.commit(async (tx) => {
    const current = await readCounter(tx);
    const counter = { ...current, cursor, ceiling: ceiling ?? current.ceiling };
    if (counter.ceiling !== 0n && cursor > counter.ceiling)
      throw new InvalidInputError(`next label start ${cursor} would exceed the next label ceiling ${counter.ceiling}`);
    putCounter(tx, counter);
    tx.log("setnextlabel", { "Next Label": cursor, Ceiling: ceiling });
  });
}

export interface SourceCounters extends Omit<LabelCounter, "ceiling"> {
  /** This version's. */
  readonly maxLabel: bigint;
  /** Left as it is, if the source does not tell it. */
  readonly ceiling?: bigint;
}

/** Takes over another server's counters. No maximum falls, since it may stand for labels that are stored here. */
export function importCounters({ at }: Volume, source: SourceCounters): Promise<void> {
  return at.commit(async (tx) => {
    if (source.maxLabel > (await inheritedMaxLabel(tx))) await noteLabel(tx, source.maxLabel);
    const current = await readCounter(tx);
    const { cursor, ceiling = current.ceiling } = source;
    if (source.highest > current.highest || cursor !== current.cursor || ceiling !== current.ceiling)
      putCounter(tx, { highest: larger(source.highest, current.highest), cursor, ceiling });
    if (tx.draft.rows.changes.size > 0) tx.log("import-counters");
  });
}
