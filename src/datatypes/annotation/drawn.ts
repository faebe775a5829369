// What a viewer draws of each element has a small row of its own, by tier and then by position. So an even sample of any
// part of space is a few ranges of keys. See docs/synapses.md.
import type { Box, Point } from "../../formats/geometry.js";
import { withPrefix, type Key, type KeyRange } from "../../storage/ordered-store.js";
import { instancePrefix, KeyClass, Space, uint8 } from "../../versions/keys.js";
import { visibleRevisions } from "../../versions/log/revisions.js";
import type { View } from "../../versions/log/view.js";
import { tierOf, TOP_TIER } from "../../voxels/point-levels.js";
import { KINDS, type Element } from "./element.js";
import { decodeMorton, encodeMorton } from "./morton.js";

const ROW_LENGTH = 11;
const CONFIDENCE = /^conf(idence)?$/i;
const SIZE = /^size$/i;

/** A number that the element does not give is NaN. */
export interface Appearance {
  readonly kind: number;
  readonly partners: number;
  readonly confidence: number;
  readonly size: number;
}

export interface DrawnRow {
  readonly position: Point;
  /** Undefined if the element is deleted, or only in other versions or at other times. */
  readonly row: Buffer | undefined;
}

export function appearanceOf({ Kind, Prop, Rels }: Element): Appearance {
  let [confidence, size] = [NaN, NaN];
  for (const name in Prop)
    if (CONFIDENCE.test(name)) confidence = Number(Prop[name].trim() || NaN);
    else if (SIZE.test(name)) size = Number(Prop[name].trim() || NaN);
  return { kind: KINDS.indexOf(Kind), partners: Math.min(Rels?.length ?? 0, 65_535), confidence, size };
}

export function encodeAppearance({ kind, partners, confidence, size }: Appearance): Buffer {
  const row = Buffer.allocUnsafe(ROW_LENGTH);
  row[0] = kind;
  row.writeUInt16BE(partners, 1);
  row.writeFloatBE(confidence, 3);
  row.writeFloatBE(size, 7);
  return row;
}

export function decodeAppearance(row: Buffer): Appearance {
  return { kind: row[0], partners: row.readUInt16BE(1), confidence: row.readFloatBE(3), size: row.readFloatBE(7) };
}

const tierPrefix = (tier: number): Key => uint8(KeyClass.DrawnPoint) + uint8(TOP_TIER - tier);

export function drawnKeyOf(point: Point): Key {
  return tierPrefix(tierOf(point)) + encodeMorton(point);
}

export function wholeTiers(highest: number, lowest: number): KeyRange {
  return { from: tierPrefix(highest), before: withPrefix(tierPrefix(lowest)).before };
}

/** For one of `cubesAround`. */
export function tierInCube(tier: number, { min, max }: Box): KeyRange {
  return {
    from: tierPrefix(tier) + encodeMorton(min),
    before: withPrefix(tierPrefix(tier) + encodeMorton(max)).before,
  };
}

/** Unlike `View.scan`, it also gives the rows that it passes over, since they cost as much. */
export async function* drawnRowsIn(view: View, { from, before }: KeyRange): AsyncGenerator<DrawnRow[]> {
  const prefix = instancePrefix(Space.Head, view.repoId, view.instanceId);
  for await (const batch of view.rows.scan({ from: prefix + from, before: prefix + before })) {
    const [keys, heads] = [batch.map(({ key }) => key), batch.map(({ value }) => value)];
    const revisions = await visibleRevisions(view.rows, view, keys, heads);
    yield keys.map((key, at) => ({ position: decodeMorton(key), row: revisions[at]?.value }));
  }
}
