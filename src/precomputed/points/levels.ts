// The spatial index of an annotation's live layer: its levels, their names and their cells. See docs/synapses.md.
import { forEachAhead } from "../../concurrency.js";
import { decodeAppearance, drawnRowsIn, tierInCube, wholeTiers } from "../../datatypes/annotation/drawn.js";
import { cubesAround } from "../../datatypes/annotation/morton.js";
import { readExtents } from "../../datatypes/grid/extents.js";
import { InvalidInputError, NotFoundError, quote } from "../../errors.js";
import { boundsAround, CellGrid } from "../../formats/annotations/grid.js";
import type { Bounds } from "../../formats/annotations/model.js";
import { compareMorton, contains, pointAt, pointOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import type { KeyRange } from "../../storage/ordered-store.js";
import type { View } from "../../versions/log/view.js";
import { hashPoint, TOP_TIER, type Level, type PlannedLevel } from "../../voxels/point-levels.js";
import type { Workers } from "../../voxels/workers.js";
import type { DrawnPoint } from "./schema.js";

/** A sample is whole tiers, so it may have eight times as many. */
const POINTS_IN_SAMPLE = 8192;
/** Past this, the rows that a version does not see shape its levels too, or its cells would be slow to read. */
const HIDDEN_ROWS_IGNORED = 16_384;
const ROWS_READ_FOR_CELL = 2 ** 20;
const SCANS_AT_ONCE = 4;
const EMPTY_BOUNDS: Bounds = { lower: [0, 0, 0], upper: [1, 1, 1] };

/** The points of the tiers from `sampledTo` up. */
async function sampleOf(view: View): Promise<{ sample: Int32Array; sampledTo: number }> {
  const [seen, hidden]: Point[][] = [[], []];
  let sampledTo = TOP_TIER + 1;
  while (sampledTo > 0 && seen.length < POINTS_IN_SAMPLE && hidden.length <= HIDDEN_ROWS_IGNORED)
    for await (const batch of drawnRowsIn(view, wholeTiers(--sampledTo, sampledTo))) {
      for (const { position, row } of batch) (row ? seen : hidden).push(position);
      // Only points that were chosen for their hashes can fill a tier so far beyond its share.
      if (seen.length + hidden.length > ROWS_READ_FOR_CELL) break;
    }
  const sample = hidden.length > HIDDEN_ROWS_IGNORED ? seen.concat(hidden) : seen;
  return { sample: Int32Array.from(sample.flat()), sampledTo };
}

export async function levelsOf(view: View, workers: Workers, voxelSize: Point): Promise<PlannedLevel[]> {
  const { sample, sampledTo } = await sampleOf(view);
  const extents = sampledTo > 0 ? await readExtents(view) : undefined;
  const corners = extents ? [...extents.min, ...extents.max] : [];
  const bounds = boundsAround("point", sample, boundsAround("point", corners)) ?? EMPTY_BOUNDS;
  return workers.run("planPointLevels", { sample, sampledTo, bounds, voxelSize });
}

/** The name says all that there is to a level, so a viewer that holds an older `info` keeps working. */
export function nameOfLevel({ highest, lowest, bounds, shape }: Level): string {
  return [highest, lowest, ...bounds.lower, ...bounds.upper, ...shape].join("_");
}

function levelNamed(name: string): Level {
  const [highest, lowest, ...rest] = /^\d+_\d+(_-?\d{1,10}){9}$/.test(name) ? name.split("_").map(Number) : [];
  const [lower, upper, shape] = [0, 1, 2].map((index) => pointAt(rest, index));
  const fits = (axis: number): boolean =>
    -(2 ** 31) <= lower[axis] && lower[axis] < upper[axis] && upper[axis] <= 2 ** 31;
  if (lowest <= highest && highest <= TOP_TIER && [0, 1, 2].every(fits))
    return { highest, lowest, bounds: { lower, upper }, shape };
  throw new NotFoundError(`there is no level ${quote(name)}; info names them`);
}

function voxelsOfCell({ bounds, shape }: Level, name: string): Box {
  const grid = new CellGrid(bounds, shape);
  const cell = grid.cellNamed(name);
  if (!cell) throw new NotFoundError(`there is no cell ${quote(name)}; this level has ${shape.join(" x ")}`);
  const { lower, upper } = grid.boundsOf(cell);
  return { min: pointOf((axis) => Math.ceil(lower[axis])), max: pointOf((axis) => Math.ceil(upper[axis]) - 1) };
}

function rangesOf({ highest, lowest, shape }: Level, box: Box): KeyRange[] {
  if (box.min.some((first, axis) => first > box.max[axis])) return [];
  if (volumeOf(shape) === 1 || highest > lowest) return [wholeTiers(highest, lowest)];
  return cubesAround(box).map((cube) => tierInCube(highest, cube));
}

/** In the order of their hashes, because a viewer may draw only the first. */
export async function pointsInCell(view: View, levelName: string, cellName: string): Promise<DrawnPoint[]> {
  const level = levelNamed(levelName);
  const box = voxelsOfCell(level, cellName);
  const found: { hash: number; point: DrawnPoint }[] = [];
  let read = 0;
  await forEachAhead(rangesOf(level, box), SCANS_AT_ONCE, async (range) => {
    for await (const batch of drawnRowsIn(view, range)) {
      if ((read += batch.length) > ROWS_READ_FOR_CELL)
        throw new InvalidInputError(
          "this cell has too many points for one request; load the layer again for finer ones",
        );
      for (const { position, row } of batch)
        if (row && contains(box, position))
          found.push({ hash: hashPoint(position), point: { position, ...decodeAppearance(row) } });
    }
  });
  return found
    .sort((a, b) => a.hash - b.hash || compareMorton(a.point.position, b.point.position))
    .map(({ point }) => point);
}
