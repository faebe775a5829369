// A tally for each supervoxel with points, and for each body their sum. An edit of the mapping moves whole tallies.
import { asBuffer, concatBytes, viewAs } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import { uint64 } from "../../versions/keys.js";
import type { Draft, Transaction } from "../../versions/log/draft.js";
import type { Instance, RepoState } from "../../versions/repo-state.js";
import { readBuild } from "../annotation/builds.js";
import { voxelOf } from "../annotation/keys.js";
import type { Site } from "../annotation/supervoxel-points.js";
import { alongside, followersIn, stateOf } from "../syncs.js";
import { MEASURES, TallyKeys, type Measure } from "./keys.js";
import { countedIn } from "./region.js";

/** The numbers of PostSyn, PreSyn, Gap and Note. */
export type Tally = readonly number[];
export const NO_POINTS: Tally = [0, 0, 0, 0];
const TALLY_BYTES = 16;

/** What a commit does to one supervoxel's points, and the body that it then belongs to. */
export interface PointChange {
  readonly supervoxel: bigint;
  readonly body: bigint;
  readonly added: readonly Site[];
  readonly removed: readonly Site[];
}

export interface Recount {
  readonly supervoxel: bigint;
  readonly body: bigint;
  tally(before: Tally): Tally;
}

export function decodeTally(row: Buffer | undefined): Tally {
  return row ? [...viewAs(Uint32Array, row.subarray(0, TALLY_BYTES))] : NO_POINTS;
}

export function countOf(tally: Tally, measure: Measure): number {
  return measure === "AllSyn" ? tally[0] + tally[1] + tally[2] : tally[MEASURES.indexOf(measure)];
}

export function sumOf(a: Tally, b: Tally, sign = 1): Tally {
  return a.map((count, at) => count + sign * b[at]);
}

export function tallyOf(sites: readonly Site[], counts: (point: Point) => boolean): Tally {
  const tally = [...NO_POINTS];
  for (const { place, kind } of sites) if (kind > 0 && counts(voxelOf(place))) tally[kind - 1]++;
  return tally;
}

const isZero = (tally: Tally): boolean => tally.every((count) => count === 0);

/** Changes each labelsz of the annotation, in the same commit. */
export async function followPoints(
  annotationTx: Transaction,
  annotation: Instance,
  changes: readonly PointChange[],
): Promise<void> {
  if (changes.length === 0) return;
  for (const labelsz of followersIn(stateOf(annotationTx), annotation)) {
    const tx = alongside(annotationTx, labelsz);
    const points = changes.flatMap(({ added, removed }) => [...added, ...removed].map(({ place }) => voxelOf(place)));
    const counts = await countedIn((tx.draft as Draft<RepoState>).before, labelsz, points);
    const recounts = changes.map(({ supervoxel, body, added, removed }) => ({
      supervoxel,
      body,
      // A point can be removed that was never counted: during a build, or if the region has grown.
      tally: (before: Tally) =>
        sumOf(sumOf(before, tallyOf(added, counts)), tallyOf(removed, counts), -1).map((count) => Math.max(count, 0)),
    }));
    await recount(tx, recounts);
  }
}

/** Gives whether anything changed. Nothing does in a version that has not begun a build. */
export async function recount(tx: Transaction, recounts: readonly Recount[]): Promise<boolean> {
  const build = await readBuild(tx);
  if (!build) return false;
  const keys = new TallyKeys(build.id);
  const gains = new Map<bigint, Tally>();
  const gain = (body: bigint, tally: Tally, sign: number): unknown =>
    gains.set(body, sumOf(gains.get(body) ?? NO_POINTS, tally, sign));
  (await tx.getMany(recounts.map(({ supervoxel }) => keys.supervoxel(supervoxel)))).forEach((row, index) => {
    const { supervoxel, body } = recounts[index];
    const before = decodeTally(row);
    const after = recounts[index].tally(before);
    const updated = isZero(after) ? undefined : concatBytes([Uint32Array.from(after), BigUint64Array.of(body)]);
    if (row && updated ? row.equals(updated) : row === updated) return;
    tx.put(keys.supervoxel(supervoxel), updated);
    if (row) gain(row.readBigUInt64LE(TALLY_BYTES), before, -1);
    gain(body, after, 1);
  });

  const changed = [...gains].filter(([body, gained]) => body !== 0n && !isZero(gained));
  (await tx.getMany(changed.map(([body]) => keys.body(body)))).forEach((row, index) => {
    const [body, gained] = changed[index];
    putBodyTally(tx, keys, body, decodeTally(row), sumOf(decodeTally(row), gained));
  });
  return gains.size > 0;
}

function putBodyTally(tx: Transaction, keys: TallyKeys, body: bigint, before: Tally, after: Tally): void {
  tx.put(keys.body(body), isZero(after) ? undefined : asBuffer(Uint32Array.from(after)));
  for (const measure of MEASURES) {
    const [from, to] = [before, after]
      .map((tally) => countOf(tally, measure))
      .map((count) => (count > 0 ? keys.classOf(measure, count) : undefined));
    if (from === to) continue;
    if (from) tx.put(from + uint64(body), undefined);
    if (to) tx.put(to + uint64(body), Buffer.alloc(0));
  }
}
