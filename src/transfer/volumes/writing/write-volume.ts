// Writes a part's share of some scales, and the metadata once all shares are there. See docs/jobs.md.
import { groupBy } from "../../../collections.js";
import { sizeOf, unionOf, volumeOf, voxelsOfBlocks, type Box } from "../../../formats/geometry.js";
import { gridOf, type ScaleInfo } from "../../../formats/precomputed/volume-info.js";
import { shareOf, type Job } from "../../engine/job.js";
import { openReading, withSteps, type Reading } from "../../engine/reading.js";
import { RECORDS } from "../../engine/records.js";
import { inRows } from "../../engine/spool.js";
import { unfinished } from "../../reporter.js";
import { chunksIn, lastChunkOf, Layout, type Unit } from "./layout.js";
import type { Level } from "./level.js";
import { claimScale, withdrawUnused } from "./scale-record.js";
import { checkWritable } from "./shape.js";
import type { Target } from "./target.js";
import { pieceBytesFor, writeUnits } from "./write-units.js";

/** Packed blocks take a small share of the memory of their voxels. */
const PACKED_PIECES = 8;

export interface ScalePlan {
  readonly level: Level;
  readonly scale: ScaleInfo;
  readonly skipEmpty?: boolean;
  /** Gives the reading for the slices of a box, where that takes work of its own. */
  readonly readingFor?: (box: Box) => Promise<Reading>;
}

export interface ScaleOutcome {
  readonly scale: ScaleInfo;
  readonly chunks: number;
  readonly shards?: number;
  /** What this run wrote, or would write. */
  readonly bytes: number;
}

export interface Outcome {
  readonly scales: readonly ScaleOutcome[];
  /** False while other parts have yet to finish. */
  readonly complete: boolean;
}

interface Written {
  readonly plan: ScalePlan;
  readonly layout: Layout;
  /** The units that this part looks after. */
  readonly ours: ReadonlySet<Unit>;
}

export function layoutOf(target: Target, { scale, level, skipEmpty }: ScalePlan): Layout {
  checkWritable(target.content, scale);
  const grid = gridOf(scale);
  return new Layout(grid, target.filingOf(scale), skipEmpty ? grid.chunksTouching(level.box) : undefined);
}

export function outcomeOf(scale: ScaleInfo, { units }: Layout, bytes: number): ScaleOutcome {
  return { scale, chunks: chunksIn(units), shards: scale.sharding ? units.length : undefined, bytes };
}

export async function writeVolume(job: Job, target: Target, plans: readonly ScalePlan[]): Promise<Outcome> {
  const [layouts, scales] = [plans.map((plan) => layoutOf(target, plan)), plans.map(({ scale }) => scale)];
  await target.check(scales);
  for (const { scale, level, skipEmpty } of plans)
    await claimScale(target.folder, { scale, bounds: level.box, pooling: level.madeFrom?.pooling, skipEmpty });
  try {
    const done: Written[] = [];
    const outcomes: ScaleOutcome[] = [];
    for (const [at, plan] of plans.entries()) {
      await target.prepare(plan.scale);
      const layout = layouts[at];
      const above = done.find((each) => each.plan.level === plan.level.madeFrom?.above);
      const { ours, ready, reading } = above
        ? await following(job, target, above, plan.level, layout)
        : { ours: shareOf(layout.units, job.part), ready: () => true, reading: plan.level.reading };
      const missing = await missingOf(target, plan.scale, ours);
      outcomes.push(
        outcomeOf(plan.scale, layout, await writeScale(job, target, plan, layout, reading, missing.filter(ready))),
      );
      done.push({ plan, layout, ours: new Set(ours) });
    }
    for (const { plan, layout } of done)
      if ((await missingOf(target, plan.scale, layout.units)).length > 0) return { scales: outcomes, complete: false };
    for (const subfolder of [RECORDS, ...scales.map(({ key }) => key)]) await target.folder.removeDrafts(subfolder);
    await target.publish(scales);
    return { scales: outcomes, complete: true };
  } catch (cause) {
    const isUndone = job.part.count === 1 && (await withdrawUnused(target.folder, scales).catch(() => false));
    throw isUndone
      ? cause
      : unfinished(cause, "The files that are written are whole, and the same command goes on from them");
  }
}

async function missingOf({ folder }: Target, { key }: ScaleInfo, units: readonly Unit[]): Promise<Unit[]> {
  const missing = new Map(units.map((unit) => [unit.file, unit]));
  if (missing.size > 0) for await (const { name } of folder.list(key)) missing.delete(name);
  return [...missing.values()];
}

/**
 * A computed scale is made from the files of the one above. A part looks after each unit that is made from one of its
 * own, and writes it if the others that it needs are there too. Whichever part finishes the last of those sees them all.
 */
async function following(
  job: Job,
  target: Target,
  above: Written,
  level: Level,
  layout: Layout,
): Promise<{ ours: Unit[]; ready: (unit: Unit) => boolean; reading: Reading }> {
  const { pooling } = level.madeFrom as NonNullable<Level["madeFrom"]>;
  const missing = new Set(await missingOf(target, above.plan.scale, above.layout.units));
  const inputsOf = ({ cells }: Unit): Unit[] =>
    cells.flatMap((cell) => above.layout.unitsTouching(voxelsOfBlocks(layout.grid.voxelsOf(cell), pooling.factor)));
  const isOurs = (inputs: Unit[]): boolean =>
    inputs.length > 0 ? inputs.some((input) => above.ours.has(input)) : job.part.index === 0;
  return {
    ours: layout.units.filter((unit) => isOurs(inputsOf(unit))),
    ready: (unit) => !inputsOf(unit).some((input) => missing.has(input)),
    reading: withSteps(
      await target.readingOf(above.plan.scale),
      { crop: above.plan.level.box },
      { downsample: pooling },
    ),
  };
}

/** Gives the bytes of the chunks that it wrote. */
async function writeScale(
  job: Job,
  { container }: Target,
  plan: ScalePlan,
  layout: Layout,
  whole: Reading,
  units: readonly Unit[],
): Promise<number> {
  const [{ scale, skipEmpty, readingFor }, source] = [plan, await openReading(whole)];
  const [what, total] = [`chunks written of scale ${scale.key}`, chunksIn(units)];
  job.crew.makeRoomFor(source, layout.grid.chunkSize);
  const fitting = layout.pieceBits(source, pieceBytesFor(job) * (source.blocks ? PACKED_PIECES : 1));
  // A small scale is cut finer, so that no thread idles.
  const bits = source.blocks
    ? Math.min(fitting, Math.max(1, Math.floor(Math.log2(total / job.crew.width / 2))))
    : fitting;
  let [done, bytes] = [0, 0];
  if (total > 0) job.progress(what, 0, total);
  for (const slab of groupBy(units, ({ box }) => readingFor && box.min[2]).values()) {
    const slabReading = (await readingFor?.(slab.map(({ box }) => box).reduce(unionOf))) ?? whole;
    for await (const { reading, units: row } of inRows(job, slabReading, layout.pieceShape(bits), slab))
      await writeUnits(
        job,
        layout,
        layout.piecesOf(row, bits),
        (chunks, unit) =>
          job.crew.run("encodePiece", {
            reading,
            scale,
            container,
            chunks,
            skipEmptyBut: skipEmpty ? lastChunkOf(unit) : undefined,
          }),
        (chunks, encoded) => {
          for (const chunk of encoded) bytes += chunk.bytes.length;
          job.progress(what, (done += volumeOf(sizeOf(chunks))), total);
        },
      );
  }
  return bytes;
}
