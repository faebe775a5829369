// The scales of a volume as voxels, before they are given a form in files.
import type { Source, VolumeKind } from "../../../files/volumes/source.js";
import { blocksTouching, pointOf, type Box, type Point } from "../../../formats/geometry.js";
import { times } from "../../../formats/precomputed/lower-scales.js";
import type { Pooling } from "../../../voxels/arrays/downsample.js";
import { openReading, withSteps, type Reading } from "../../engine/reading.js";

export interface Level {
  readonly reading: Reading;
  /** That of `reading`. */
  readonly box: Box;
  /** In nanometres. */
  readonly resolution: Point;
  /** For one that is computed. If the level above is written too, this is made from its files. */
  readonly madeFrom?: { readonly above: Level; readonly pooling: Pooling };
}

export async function levelOf(reading: Reading, resolution: Point): Promise<Level> {
  return { reading, resolution, box: (await openReading(reading)).box };
}

export function lowered(above: Level, pooling: Pooling): Level {
  return {
    reading: withSteps(above.reading, { downsample: pooling }),
    box: blocksTouching(above.box, pooling.factor),
    resolution: times(above.resolution, pooling.factor),
    madeFrom: { above, pooling },
  };
}

export function poolingFor(kind: VolumeKind, factor: Point, sparse = false): Pooling {
  return { factor, method: kind === "labels" ? "mode" : "mean", sparse };
}

/** How many fine voxels make a coarse one along each axis. Undefined unless those are whole numbers. */
export function factorBetween(fine: Point, coarse: Source["voxelSize"]): Point | undefined {
  if (!coarse) return undefined;
  const factor = pointOf((axis) => Math.round(coarse[axis] / fine[axis]));
  return factor.every((whole, axis) => Math.abs(coarse[axis] / fine[axis] / whole - 1) < 0.01) ? factor : undefined;
}
