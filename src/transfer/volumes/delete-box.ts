// Sets a box of a precomputed volume to zero. See docs/precomputed.md.
import { forEachAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { CHUNK_ENDINGS } from "../../files/precomputed/scale-reader.js";
import { describeBox, overlapOf, pointOf, pointsOf, sameBox, type Box } from "../../formats/geometry.js";
import { boxOf, chunkFileOf, gridOf, type ScaleInfo } from "../../formats/precomputed/volume-info.js";
import { shareOf, type Job } from "../engine/job.js";
import { WRITES_AT_ONCE } from "./writing/chunk-files.js";
import { Layout, type EncodedChunk, type Unit } from "./writing/layout.js";
import type { PrecomputedTarget } from "./writing/precomputed-target.js";
import { recordDeletions } from "./writing/scale-record.js";
import { checkWritable } from "./writing/shape.js";
import { pieceBytesFor, writeUnits } from "./writing/write-units.js";

/** The bounds are in the voxels of the first of the scales. Gives those of each scale that has voxels wholly within them. */
export function boundsByScale(
  target: PrecomputedTarget,
  scales: readonly ScaleInfo[],
  bounds: Box,
): Map<ScaleInfo, Box> {
  const [first] = scales;
  const whole = boxOf(first);
  if (!overlapOf(whole, bounds))
    throw new InvalidInputError(`the bounds ${describeBox(bounds)} lie outside the volume, ${describeBox(whole)}`);
  const byScale = new Map<ScaleInfo, Box>();
  for (const scale of scales) {
    checkWritable(target.content, scale);
    const pitch = pointOf((axis) => Number((scale.resolution[axis] / first.resolution[axis]).toPrecision(9)));
    // A coarse voxel at the volume's edge may reach past it.
    const min = pointOf((axis) =>
      bounds.min[axis] <= whole.min[axis] ? -Infinity : Math.ceil(bounds.min[axis] / pitch[axis]),
    );
    const max = pointOf((axis) =>
      bounds.max[axis] >= whole.max[axis] ? Infinity : Math.floor((bounds.max[axis] + 1) / pitch[axis]) - 1,
    );
    const inside = overlapOf({ min, max }, boxOf(scale));
    if (inside) byScale.set(scale, inside);
  }
  return byScale;
}

export async function deleteBox(job: Job, target: PrecomputedTarget, scale: ScaleInfo, bounds: Box): Promise<void> {
  const layout = new Layout(gridOf(scale), target.filingOf(scale));
  job.crew.makeRoomFor(target.content, layout.grid.chunkSize);
  const units = shareOf(layout.unitsTouching(bounds), job.part);
  const piece = { address: target.folder.address, format: target.content, scale, bounds };
  const left = (chunks: Box): Promise<EncodedChunk[]> => job.crew.run("clearPiece", { ...piece, chunks });
  const what = `${scale.sharding ? "shards" : "groups of chunks"} cleared of scale ${scale.key}`;
  await recordDeletions(target.folder, scale);
  job.progress(what, 0, units.length);
  for (const [at, unit] of units.entries()) {
    const file = `${scale.key}/${unit.file}`;
    if (!scale.sharding) await clearFiles(target, scale, layout, unit, bounds, left);
    else if (isWithin(unit.box, bounds)) await target.folder.remove(file);
    else if (await target.folder.status(file))
      await writeUnits(
        job,
        layout,
        layout.piecesOf([unit], layout.pieceBits(target.content, pieceBytesFor(job))),
        left,
      );
    job.progress(what, at + 1, units.length);
  }
}

function isWithin(box: Box, bounds: Box): boolean {
  const shared = overlapOf(box, bounds);
  return shared !== undefined && sameBox(shared, box);
}

async function clearFiles(
  { folder }: PrecomputedTarget,
  { key }: ScaleInfo,
  { grid }: Layout,
  unit: Unit,
  bounds: Box,
  left: (chunks: Box) => Promise<EncodedChunk[]>,
): Promise<void> {
  const touched = grid.chunksTouching(overlapOf(unit.box, bounds) as Box) as Box;
  await forEachAhead(pointsOf(touched), WRITES_AT_ONCE, async (chunk) => {
    const box = grid.voxelsOf(chunk);
    const kept = isWithin(box, bounds) ? [] : await left({ min: chunk, max: chunk });
    const file = `${key}/${chunkFileOf(box)}`;
    if (kept.length > 0) await folder.write(file, kept[0].bytes);
    for (const ending of CHUNK_ENDINGS.slice(kept.length)) await folder.remove(file + ending);
  });
}
