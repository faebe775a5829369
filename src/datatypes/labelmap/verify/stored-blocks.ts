// Going through the blocks that are stored, any of which may be damaged.
import { upTo } from "../../../collections.js";
import { RowSorter } from "../../../files/row-sorter.js";
import { pointAt, type Point } from "../../../formats/geometry.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import type { Packs } from "../../../versions/payloads.js";
import type { BlockSummary } from "../../../voxels/jobs/write.js";
import { readEach } from "../../verify/inspection.js";
import { nameOfBlock } from "../blocks.js";
import { blockKey, blocksOfScale, parseBlockKey } from "../keys.js";
import type { BlockContext } from "../volume.js";
import type { Check } from "./findings.js";

/** A row is a block's coordinates, and then its Morton code in three words. */
const MORTON = { width: 6, columns: [{ at: 3 }, { at: 4 }, { at: 5 }] };
const SPREAD = upTo(128).map((bits) => upTo(7).reduce((spread, bit) => spread | (((bits >> bit) & 1) << (3 * bit)), 0));

function mortonRow(coord: Point): number[] {
  const word = (shift: number): number =>
    coord.reduce((code, value, axis) => code | (SPREAD[((value + 2 ** 20) >> shift) & 127] << axis), 0);
  return [...coord, word(14), word(7), word(0)];
}

/** The blocks of a scale, in the order of `compareMorton`. */
export async function listBlocks(
  { volume, room, inspection }: Check,
  scale: number,
): Promise<{ count: number; coords: AsyncIterableIterator<Point> }> {
  const sorter = new RowSorter(MORTON, room);
  for await (const entries of volume.view.scan(withPrefix(blocksOfScale(scale)))) {
    await sorter.add(entries.flatMap(({ key }) => mortonRow(parseBlockKey(key).coord)));
    await inspection.progress({ Stage: `listing the blocks of scale ${scale}`, Done: sorter.count });
  }
  async function* coords(): AsyncGenerator<Point> {
    for await (const rows of sorter.sorted()) for (let at = 0; at < rows.length; at += 6) yield pointAt(rows, at / 3);
  }
  return { count: sorter.count, coords: coords() };
}

/** Undefined for a block that is not stored, and a sentence for one that is damaged. */
export async function readPayloads(
  packs: Packs,
  view: View,
  scale: number,
  coords: readonly Point[],
): Promise<(Buffer | string | undefined)[]> {
  const rows = await view.getMany(coords.map((coord) => blockKey(scale, coord)));
  const present = coords.filter((_, index) => rows[index]);
  const stored = rows.filter((row) => row !== undefined);
  const payloads = await readEach(packs, stored, (index) => nameOfBlock({ scale, coord: present[index] }));
  return rows.map((row) => row && payloads.shift());
}

export interface Surveyed {
  readonly sound: (BlockSummary & { readonly coord: Point })[];
  readonly damaged: { readonly coord: Point; readonly damage: string }[];
}

/** Counts, and perhaps halves, those of some blocks of scale 0 that are stored. They are one job. */
export async function surveyBlocks(
  { packs, workers, settings: { blockSize } }: BlockContext,
  view: View,
  coords: readonly Point[],
  halve: boolean,
): Promise<Surveyed> {
  const read = await readPayloads(packs, view, 0, coords);
  const payloads = read.filter((payload) => typeof payload === "object");
  const summaries = await workers.run("surveyBlocks", { payloads, blockSize, halve });
  const { sound, damaged }: Surveyed = { sound: [], damaged: [] };
  coords.forEach((coord, index) => {
    const payload = read[index];
    const summary = typeof payload === "object" ? summaries.shift() : undefined;
    if (typeof summary === "object") sound.push({ ...summary, coord });
    else if (typeof payload === "string") damaged.push({ coord, damage: payload });
    else if (summary) damaged.push({ coord, damage: `${nameOfBlock({ scale: 0, coord })} is damaged: ${summary}` });
  });
  return { sound, damaged };
}
