// How the points of an annotation are dealt to the levels of its live layer. See docs/synapses.md.
import { groupBy } from "../collections.js";
import { levelGrids, type CellGrid } from "../formats/annotations/grid.js";
import type { Bounds } from "../formats/annotations/model.js";
import { octantOf, pointOf, volumeOf, type Point } from "../formats/geometry.js";
import { hashLabel } from "../formats/labels/label.js";

export const TOP_TIER = 10;
/** A tier has this many times the points of the one above it. */
const TIER_RATIO = 8;
/** What the fullest cell of a level should hold at most. */
const POINTS_IN_CELL = 2000;
/** Fewer points of a sample in a cell tell more of chance than of crowding. */
const TELLING_COUNT = 16;
/** Points gather at scales that a sample does not show. */
const MARGIN = 2;
/** Enough to halve any bounds down to a voxel. */
const GRIDS = 33;

/** Stored keys depend on it, so it can never change. */
export function hashPoint([x, y, z]: Point): number {
  return hashLabel(hashLabel(x, y), z);
}

/** 0 for seven points in eight, 1 for seven in eight of the others, and so on. */
export function tierOf(point: Point): number {
  return Math.floor(Math.clz32(hashPoint(point)) / Math.log2(TIER_RATIO));
}

/** The points of some tiers, cut into cells. */
export interface Level {
  readonly highest: number;
  readonly lowest: number;
  readonly bounds: Bounds;
  readonly shape: Point;
}

export interface PlannedLevel extends Level {
  /** What its fullest cell holds: counted if the sample has its tiers, and otherwise estimated. */
  readonly limit: number;
}

/** From coarse to fine. `sample` has all the points of the tiers from `sampledTo` up. */
export function planLevels(
  sample: readonly Point[],
  sampledTo: number,
  bounds: Bounds,
  voxelSize: Point,
): PlannedLevel[] {
  const tiers = groupBy(sample, tierOf);
  const countOf = (tier: number): number => tiers.get(tier)?.length ?? 0;
  let [lowest, limit] = [TOP_TIER, countOf(TOP_TIER)];
  while (lowest > sampledTo && limit + countOf(lowest - 1) <= POINTS_IN_CELL) limit += countOf(--lowest);
  const levels: PlannedLevel[] = [{ highest: TOP_TIER, lowest, bounds, shape: [1, 1, 1], limit }];

  const grids = levelGrids(bounds, voxelSize, GRIDS);
  const samplePeaks = peaksOf(sample, grids);
  for (let tier = lowest - 1, depth = 0; tier >= 0; tier--) {
    const isCounted = tier >= sampledTo;
    const peaks = isCounted
      ? peaksOf(tiers.get(tier) ?? [], grids)
      : samplePeaks.map((peak) => peak * (TIER_RATIO - 1) * TIER_RATIO ** (sampledTo - 1 - tier));
    while (depth < GRIDS - 1 && peaks[depth] > POINTS_IN_CELL) depth++;
    const limit = Math.max(TELLING_COUNT, peaks[depth] * (isCounted ? 1 : MARGIN));
    levels.push({ highest: tier, lowest: tier, bounds, shape: grids[depth].shape, limit });
  }
  return levels;
}

/** The points in the fullest cell of each grid. Once no cell is crowded, they are taken to be spread evenly in each. */
function peaksOf(points: readonly Point[], grids: readonly CellGrid[]): number[] {
  const peaks = [points.length];
  let crowds = [points];
  for (const { bounds, cellSize, shape } of grids.slice(1)) {
    const octantAround = (point: Point): number =>
      octantOf(pointOf((axis) => Math.floor((point[axis] - bounds.lower[axis]) / cellSize[axis])));
    crowds = crowds
      .flatMap((crowd) => [...groupBy(crowd, octantAround).values()])
      .filter(({ length }) => length >= TELLING_COUNT);
    const above = peaks.length - 1;
    const even = (peaks[above] * volumeOf(grids[above].shape)) / volumeOf(shape);
    peaks.push(crowds.reduce((most, { length }) => Math.max(most, length), even));
  }
  return peaks;
}
