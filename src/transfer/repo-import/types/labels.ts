// A labelmap or a labelarray.
import { slicesOf, upTo } from "../../../collections.js";
import { blockContaining, pointOf, unionOf, type Box, type Point } from "../../../formats/geometry.js";
import type { LabelIndex } from "../../../formats/labels/label-index.js";
import { sampleOf, type Check, type Comparison, type Info } from "../comparison.js";
import { SkippedError, type Side } from "../peer.js";
import { Records } from "../records.js";
import type { Copier, Step } from "../step.js";
import {
  blocksIn,
  boxAround,
  bodiesIn,
  compareBodies,
  downloadBodies,
  listBodies,
  supervoxelsIn,
  unionOfBodies,
} from "./bodies.js";
import { followEdits, readSplits, splitAsMessage, type Split } from "./edits.js";
import { compareMapping, compareSampleOfMapping, compareWholeMapping } from "./mapping.js";
import {
  advanceWalk,
  atScale,
  compareExtents,
  FIRST_SCALE_STAGE,
  gridsOf,
  needsWalk,
  readVolume,
  walkBlocks,
  type Volume,
} from "./volume.js";

const SAMPLE = { firstBodies: 1000, stretches: 4, inStretch: 250, indices: 64 };

/** DVID's labelarray has neither a mapping nor a route for its indices. */
const hasMapping = ({ run, info }: Comparison): boolean => !run.fromDvid || info.Base.TypeName === "labelmap";
const hasIndices = (comparison: Comparison): boolean =>
  hasMapping(comparison) && comparison.info.Extended?.IndexedLabels !== false;

/** 0 if the version has none. */
async function readMaxLabel(side: Side): Promise<bigint> {
  try {
    return BigInt((await side.json<{ maxlabel: number | bigint }>("maxlabel")).maxlabel);
  } catch (error) {
    if (error instanceof SkippedError && /no maximum label/i.test(error.message)) return 0n;
    throw error;
  }
}

export function copyCounters(target: Side, { Extended }: Info, maxLabel = 0n): Promise<undefined> {
  const { MaxRepoLabel: highest = 0, NextLabel: cursor = 0, NextLabelCeiling: ceiling } = Extended ?? {};
  return target.import("counters", { maxLabel, highest, cursor, ceiling });
}

/** Only the splits of this version, and those of them that the target lacks. */
async function compareSplits(comparison: Comparison): Promise<{ all: Split[]; missing: Split[] }> {
  const own = async (side: Side): Promise<Split[]> => (await readSplits(side)).get(side.uuid) ?? [];
  const [all, known] = [await own(comparison.source), new Set((await own(comparison.target)).map(String))];
  return { all, missing: all.filter((split) => !known.has(String(split))) };
}

async function walkBodies(step: Step): Promise<void> {
  const first = BigInt(step.progress.walk?.after ?? 0) + 1n;
  const [theirs, ours] = [
    await downloadBodies(step, step.source, first),
    await downloadBodies(step, step.target, first),
  ];
  const total = Math.max(theirs.length, ours.length) / 8;
  const tell = step.meter("bodies", total);
  // Blocks that were loaded by ingest-supervoxels need not lie within the extents.
  let blocks: Box | undefined = step.progress.walk?.blocks;
  let done = 0;
  await compareBodies(step, unionOfBodies(bodiesIn(theirs), bodiesIn(ours)), {
    seeing(indices) {
      for (const index of indices.filter(({ rows }) => rows.length > 0)) {
        const own = boxAround(index);
        blocks = blocks ? unionOf(blocks, own) : own;
        step.note({ hasBodies: true });
      }
    },
    done(batch) {
      tell((done = Math.min(done + batch.length, total)));
      return advanceWalk(step, { after: String(batch.at(-1)), blocks });
    },
  });
}

async function walk(step: Step, volume: Volume): Promise<void> {
  // What changes behind a walk is made up for by the records since its beginning. Without records it has to begin again.
  const resumable = step.progress.walk && (step.records || step.progress.walk.ofCommitted);
  if (!resumable)
    await step.save({
      walk: { stage: 0, ofCommitted: step.place.committed },
      followed: step.records?.count,
      sealed: false,
    });
  const stage = step.progress.walk?.stage ?? 0;
  if (stage === 0) {
    if (hasMapping(step)) await step.attempt("the mapping", () => compareWholeMapping(step));
    await advanceWalk(step, { stage: 1 });
  }
  if (stage < FIRST_SCALE_STAGE && hasIndices(step)) await step.attempt("the bodies", () => walkBodies(step));
  await walkBlocks(step, volume, !hasMapping(step));
}

async function copy(step: Step): Promise<void> {
  const { source, target, records, place } = step;
  const volume = await readVolume(step);
  const splits = hasIndices(step) ? await step.attempt("the supervoxel splits", () => compareSplits(step)) : undefined;
  const gainsBodies = async (): Promise<boolean | undefined> =>
    hasIndices(step) &&
    !step.progress.hasBodies &&
    step.attempt("the list of bodies", async () => (await listBodies(source, 1n, 1)).length > 0);
  const walks = needsWalk(step, volume) || !records || (await gainsBodies());
  const fromStart = walks && !step.progress.walk;
  if (walks) await walk(step, volume);

  if (hasIndices(step))
    await step.attempt("the edits", async () => {
      for (const version of step.isNewMerge && !walks ? place.merged : [])
        for await (const messages of (await Records.of(step, source.at(version)))?.from(0) ?? [])
          await followEdits(step, messages);
      let { followed = 0 } = step.progress;
      for await (const messages of records?.from(followed) ?? []) {
        await followEdits(step, messages);
        await step.checkpoint({ followed: (followed += messages.length) });
      }
      // A version can be older than its server's records.
      if (!fromStart && records?.count === 0)
        for (const some of slicesOf(splits?.missing ?? [], 10_000)) await followEdits(step, some.map(splitAsMessage));
    });
  if (splits && splits.missing.length > 0) await target.import("splits", splits.all);
  await step.attempt("the label counters", async () => copyCounters(target, volume.info, await readMaxLabel(source)));

  if (step.run.fromDvid && place.merged.some((version) => place.progressIn(version).archived))
    step.run.report.notes.push({
      instance: source.name,
      version: source.uuid,
      what: "in a merged version DVID takes the mapping from the first parent alone, and the indices from all. The copy does the same",
    });
}

/** Stretches of the list of bodies are compared with their sizes. Some of those bodies are then compared in full. */
async function sampleBodies(check: Check, highest: bigint): Promise<bigint[]> {
  const anywhere = (): bigint => 1n + (highest * BigInt(Math.floor(Math.random() * 2 ** 32))) / 2n ** 32n;
  const stretches = [
    [1n, SAMPLE.firstBodies] as const,
    ...upTo(SAMPLE.stretches).map(() => [anywhere(), SAMPLE.inStretch] as const),
  ];
  const [alike, unlike] = [new Set<bigint>(), new Set<bigint>()];
  for (const [start, number] of stretches) {
    const sizesOn = async (side: Side): Promise<Map<bigint, bigint>> =>
      new Map(Array.from(slicesOf(await listBodies(side, start, number, true), 2), ([body, size]) => [body, size]));
    const [theirs, ours] = [await sizesOn(check.source), await sizesOn(check.target)];
    for (const body of [...theirs.keys(), ...ours.keys()])
      (theirs.get(body) === ours.get(body) ? alike : unlike).add(body);
    if (start === 1n && theirs.size < number) break;
  }
  return [...new Set([...unlike, ...(await sampleOf(alike, SAMPLE.indices))])];
}

async function checkCounters(check: Check): Promise<void> {
  const { source, target } = check;
  const next = async (side: Side): Promise<bigint> => {
    const { Extended } = await side.json<Info>("info");
    return BigInt(Extended?.NextLabel || (Extended?.MaxRepoLabel ?? 0));
  };
  for (const read of [readMaxLabel, next]) {
    const [theirs, ours] = [await read(source), await read(target)];
    if (ours < theirs) await check.mend("label counters", [`${theirs} on the source and ${ours} on the target`]);
    else if (ours > theirs)
      check.run.report.noteOnce({
        instance: source.name,
        what: "maxlabel or nextlabel is higher here, where it covers every label that is stored",
      });
  }
}

async function check(check: Check): Promise<void> {
  const volume = await readVolume(check);
  const occupied: Point[] = [];
  const seeing = async (theirs: readonly LabelIndex[]): Promise<void> => {
    for (const index of theirs) occupied.push(...(await sampleOf(blocksIn(index), 1)));
    await compareMapping(check, BigUint64Array.from(supervoxelsIn(theirs)));
  };
  await compareExtents(check, volume);
  await check.attempt("the label counters", () => checkCounters(check));
  if (hasMapping(check)) await check.attempt("the mapping", () => compareSampleOfMapping(check));
  if (hasIndices(check))
    await check.attempt("the bodies", async () => {
      await check.mend(
        "supervoxel splits",
        (await compareSplits(check)).missing.map(([, old]) => BigInt(old)),
      );
      await compareBodies(check, await sampleBodies(check, BigInt(volume.info.Extended?.MaxRepoLabel ?? 0)), {
        seeing,
      });
    });
  for (const grid of gridsOf(check, !hasMapping(check))) {
    if (volume.blocks) await grid.compareSample(atScale(volume.blocks, grid.scale));
    await grid.compareListed(
      occupied.slice(0, SAMPLE.indices).map((coord) =>
        blockContaining(
          coord,
          pointOf(() => 2 ** grid.scale),
        ),
      ),
    );
  }
}

export const labelCopier: Copier = { copy, check };
