// What labelmaps and images have in common: extents, and a walk through all blocks that can be resumed.
import { blocksTouching, pointOf, sameBox, unionOf, type Box } from "../../../formats/geometry.js";
import { extentsOf, type Comparison, type Info } from "../comparison.js";
import type { Copier, Step, Walk } from "../step.js";
import { Grid } from "./blocks.js";

/** In a `Walk`. */
export const FIRST_SCALE_STAGE = 2;

/** The instance in this version. */
export interface Volume {
  readonly info: Info;
  /** The source's extents, or else the target's, in blocks. */
  readonly blocks: Box | undefined;
  readonly extentsDiffer: boolean;
}

export async function readVolume(comparison: Comparison): Promise<Volume> {
  const ours = await comparison.target.json<Info>("info");
  const info = (await comparison.attempt("the extents", () => comparison.source.json<Info>("info"))) ?? ours;
  const [wanted, held] = [extentsOf(info), extentsOf(ours)];
  const [extents, blockSize] = [wanted ?? held, info.Extended?.BlockSize];
  return {
    info,
    blocks: extents && blockSize && blocksTouching(extents, blockSize),
    extentsDiffer: wanted !== undefined && !(held && sameBox(wanted, held)),
  };
}

export function compareExtents(comparison: Comparison, { info, extentsDiffer }: Volume): Promise<void> {
  const { min, max } = extentsOf(info) ?? {};
  return comparison.mend("extents", extentsDiffer ? [`${String(min)} to ${String(max)}`] : [], () =>
    comparison.target.post("extents", { MinPoint: min, MaxPoint: max }),
  );
}

export function atScale(blocks: Box, scale: number): Box {
  return blocksTouching(
    blocks,
    pointOf(() => 2 ** scale),
  );
}

export function gridsOf(comparison: Comparison, indexing = false): Grid[] {
  return Array.from(
    { length: 1 + (comparison.info.Extended?.MaxDownresLevel ?? 0) },
    (_, scale) => new Grid(comparison, scale, indexing),
  );
}

/** Whether there is a sign that data came into this version otherwise than by edits. */
export function needsWalk(step: Step, { extentsDiffer }: Volume): boolean {
  const { place } = step;
  const inherited = place.parents.map((parent) => place.progressIn(parent));
  for (const { hasBlocks, hasBodies } of inherited)
    step.note({ hasBlocks: step.progress.hasBlocks || hasBlocks, hasBodies: step.progress.hasBodies || hasBodies });
  const mergesLoad = step.isNewMerge && place.merged.some((version) => place.progressIn(version).loaded);
  return place.full || step.progress.walk !== undefined || !step.progress.hasBlocks || extentsDiffer || mergesLoad;
}

export function advanceWalk(step: Step, change: Partial<Walk>): Promise<void> {
  return step.checkpoint({
    walk: { stage: 0, ...step.progress.walk, ...change },
    loaded: step.progress.loaded || step.wrote,
  });
}

/** The stages of a walk from its first scale on. It ends with the extents, whose difference may be what began it. */
export async function walkBlocks(step: Step, volume: Volume, indexing = false): Promise<void> {
  const { stage = 0, after = 0, blocks: indexed } = step.progress.walk ?? {};
  const blocks = volume.blocks && indexed ? unionOf(volume.blocks, indexed) : (volume.blocks ?? indexed);
  const box = JSON.stringify(blocks);
  // A count of blocks holds only for the box that it was made in.
  const resumed = step.progress.walk?.box === box ? { stage, after: Number(after) } : { stage: 0, after: 0 };
  for (const grid of gridsOf(step, indexing)) {
    const own = FIRST_SCALE_STAGE + grid.scale;
    if (!blocks || own < resumed.stage) continue;
    await step.attempt(`the blocks of scale ${grid.scale}`, () =>
      grid.compareBox(atScale(blocks, grid.scale), own === resumed.stage ? resumed.after : 0, (count) => {
        if (grid.foundAny) step.note({ hasBlocks: true });
        return advanceWalk(step, { stage: own, after: String(count), box });
      }),
    );
  }
  await step.attempt("the extents", async () => compareExtents(step, indexing ? await readVolume(step) : volume));
  step.note({ walk: undefined, loaded: step.progress.loaded || step.wrote });
}

export const imageCopier: Copier = {
  async copy(step) {
    const volume = await readVolume(step);
    if (!needsWalk(step, volume)) return;
    if (volume.blocks) await step.save({ walk: step.progress.walk ?? { stage: 0 }, sealed: false });
    await walkBlocks(step, volume);
  },
  async check(check) {
    const volume = await readVolume(check);
    await compareExtents(check, volume);
    if (volume.blocks) await new Grid(check, 0).compareSample(volume.blocks);
  },
};
