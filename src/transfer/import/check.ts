// Reads every voxel once before anything is made. That finds damage, and signed or floating-point samples that are no labels.
import { mapAhead } from "../../concurrency.js";
import { sizeOf, unionOf, volumeOf, type Box } from "../../formats/geometry.js";
import { copyVoxels, withZeros } from "../../formats/voxel-array.js";
import { cast } from "../../voxels/arrays/cast.js";
import type { Input } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import { openReading, type Reading } from "../engine/reading.js";
import { widthFor } from "../engine/spool.js";
import { tileShapeFor, tilesOf } from "../engine/tiles.js";
import type { Cube } from "./cubes.js";

const PART_SHAPE = [256, 128, 16] as const;

export async function checkVoxels(job: Job, input: Input, layers: Iterable<readonly Cube[]>): Promise<void> {
  const { source, reading } = input;
  const boxes = Array.from(layers, (layer) => layer.map(({ box }) => box).reduce(unionOf));
  // A quarter of the usual tile, since a thread keeps the memory that it has once used.
  const shape = tileShapeFor({ type: "uint64", channels: 4 }, source.grain, sizeOf(source.box));
  const total = boxes.reduce((sum, box) => sum + volumeOf(sizeOf(box)), 0);
  const check = (tile: Box): Promise<number> => job.crew.run("checkVoxelsIn", { reading, tile });
  let done = 0;
  if (total > 0) job.progress("voxels checked", done, total);
  for (const box of boxes)
    for await (const voxels of mapAhead(tilesOf(box, source.box.min, shape), widthFor(job, source, shape), check))
      job.progress("voxels checked", (done += voxels), total);
}

/** Gives the number of voxels. */
export async function checkVoxelsIn({ reading, tile }: { reading: Reading; tile: Box }): Promise<number> {
  const source = await openReading(reading);
  await withZeros(source, tile, async (samples) => {
    await source.paint(samples);
    if (source.type.startsWith("uint")) return;
    // A grain, and so a tile, can be a whole slice.
    for (const part of tilesOf(tile, tile.min, PART_SHAPE))
      await withZeros(source, part, async (some) => {
        copyVoxels(samples, some);
        await withZeros({ type: "uint64", channels: 1 }, part, (labels) => cast(some, labels, true));
      });
  });
  return volumeOf(sizeOf(tile));
}
