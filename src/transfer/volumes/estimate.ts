// What a job would write, from a sample of its chunks. Nothing is written.
import { upTo } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import { pointOf, sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { gridOf } from "../../formats/precomputed/volume-info.js";
import type { Job } from "../engine/job.js";
import type { Level } from "./writing/level.js";
import type { Target } from "./writing/target.js";
import { layoutOf, outcomeOf, type ScaleOutcome, type ScalePlan } from "./writing/write-volume.js";

const SAMPLED_CHUNKS = 256;
/** Multiples of these spread evenly over a cube, however many are taken. */
const SPREAD: Point = [0.8191725134, 0.6710436067, 0.5497004779];

export async function estimate(job: Job, target: Target, plans: readonly ScalePlan[]): Promise<ScaleOutcome[]> {
  const outcomes: ScaleOutcome[] = [];
  for (const plan of plans) {
    const layout = layoutOf(target, plan);
    const bytes = (await bytesPerVoxel(job, target, plan)) * volumeOf(sizeOf(plan.level.box));
    outcomes.push(outcomeOf(plan.scale, layout, Math.round(bytes)));
  }
  return outcomes;
}

/** A computed scale is taken to compress as the voxels that it is made from, of which it would have to read too many. */
async function bytesPerVoxel(job: Job, { container }: Target, plan: ScalePlan): Promise<number> {
  let level: Level = plan.level;
  while (level.madeFrom) level = level.madeFrom.above;
  const scale = { ...plan.scale, voxel_offset: level.box.min, size: sizeOf(level.box) };
  const grid = gridOf(scale);
  const [shape, count] = [sizeOf(grid.chunks), volumeOf(sizeOf(grid.chunks))];
  const sample =
    count <= SAMPLED_CHUNKS
      ? grid.inOrder(grid.chunks)
      : upTo(SAMPLED_CHUNKS).map((at) => pointOf((axis) => Math.floor(shape[axis] * ((0.5 + at * SPREAD[axis]) % 1))));
  const measure = async (chunk: Point): Promise<number> => {
    const chunks: Box = { min: chunk, max: chunk };
    const skipEmptyBut = plan.skipEmpty ? grid.chunks.max : undefined;
    const encoded = await job.crew.run("encodePiece", {
      reading: level.reading,
      scale,
      container,
      chunks,
      skipEmptyBut,
    });
    return encoded.at(0)?.bytes.length ?? 0;
  };
  let bytes = 0;
  for await (const length of mapAhead(sample, job.crew.width, measure)) bytes += length;
  return (bytes * count) / sample.length / volumeOf(scale.size);
}
