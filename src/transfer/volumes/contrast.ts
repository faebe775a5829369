// The levels of each slice of an image, from its histogram. See docs/precomputed.md.
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { sizeOf, type Box } from "../../formats/geometry.js";
import { withZeros } from "../../formats/voxel-array.js";
import type { Range } from "../../voxels/arrays/cast.js";
import { histogramsOf, levelsOf } from "../../voxels/arrays/contrast.js";
import type { Job } from "../engine/job.js";
import { openReading, withSteps, type Reading } from "../engine/reading.js";
import { claim, readRecord } from "../engine/records.js";
import { widthFor } from "../engine/spool.js";
import { tileShapeFor, tilesOf } from "../engine/tiles.js";
import type { Level } from "./writing/level.js";
import type { Content } from "./writing/shape.js";

/** A histogram of uint16 has 256 kB. */
const MAX_SLICES_IN_TILE = { uint8: 1024, uint16: 16 };

/** Gives the level with the slices of a box stretched. Their levels are kept in the folder, for other parts and later runs. */
export function stretching(
  job: Job,
  folder: Folder,
  level: Level,
  { type }: Content,
  clip: Range,
): (box: Box) => Promise<Reading> {
  if (type !== "uint8" && type !== "uint16")
    throw new InvalidInputError(
      `contrast needs uint8 or uint16, not ${type}; --data-type and --range can make one of those`,
    );
  const { min, max } = level.box;
  return async ({ min: [, , firstZ], max: [, , lastZ] }) => {
    const name = `levels-${firstZ}-${lastZ}`;
    const slices: Box = { min: [min[0], min[1], firstZ], max: [max[0], max[1], lastZ] };
    const { levels } =
      (await readRecord(folder, name)) ??
      (await claim(folder, name, {}, { levels: await measure(job, level, slices, MAX_SLICES_IN_TILE[type], clip) }));
    return withSteps(level.reading, { stretch: levels as Range[], firstZ });
  };
}

async function measure(
  job: Job,
  { reading, box }: Level,
  slices: Box,
  maxDepth: number,
  clip: Range,
): Promise<Range[]> {
  const source = await openReading(reading);
  const [[width, height], depth] = [sizeOf(box), Math.min(source.grain[2], maxDepth)];
  const shape = tileShapeFor(source, [source.grain[0], source.grain[1], depth], [width, height, depth]);
  const [what, total] = ["slices measured", sizeOf(slices)[2]];
  const counting = mapAhead(tilesOf(slices, box.min, shape), widthFor(job, source, shape), async (tile) => ({
    tile,
    histograms: await job.crew.run("countValues", { reading, tile }),
  }));
  const levels: Range[] = [];
  let sums: Float64Array[] = [];
  job.progress(what, 0, total);
  for await (const { tile, histograms } of counting) {
    for (const [slice, counts] of histograms.entries()) {
      const sum = (sums[slice] ??= new Float64Array(counts.length));
      for (let value = 0; value < counts.length; value++) sum[value] += counts[value];
    }
    if (tile.max[0] < box.max[0] || tile.max[1] < box.max[1]) continue;
    job.progress(what, levels.push(...sums.map((sum) => levelsOf(sum, clip))), total);
    sums = [];
  }
  return levels;
}

export async function countValues({ reading, tile }: { reading: Reading; tile: Box }): Promise<Uint32Array[]> {
  const source = await openReading(reading);
  return withZeros(source, tile, async (voxels) => {
    await source.paint(voxels);
    return histogramsOf(voxels);
  });
}
