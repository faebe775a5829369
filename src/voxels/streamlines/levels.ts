// The levels of a tractogram's spatial index. Each tract is in one of them, whole, and its rank decides in which.
import { upTo } from "../../collections.js";
import { CellGrid, levelGrids } from "../../formats/annotations/grid.js";
import type { Bounds } from "../../formats/annotations/model.js";
import { pointOf, volumeOf, type Point } from "../../formats/geometry.js";
import { hashLabel } from "../../formats/labels/label.js";
import { Stretches, type Packed } from "../../formats/streamlines/stretches.js";
import type { Totals } from "../../formats/streamlines/trk.js";

export const RANKS = 2 ** 32;
/** About what the fullest cell of a level holds. */
const LINES_IN_CELL = 20_000;
/** The finest has up to 64 cells along an axis. */
const MOST_GRIDS = 7;
/** Levels that share the finest grid. Beyond them, its cells get fuller. */
const MOST_REPEATS = 64;
/** Cells of fewer segments than this would mostly hold copies of the same ones. */
const SEGMENTS_ACROSS_CELL = 2;

export interface Level {
  readonly shape: Point;
  /** It has the ranks below this that no earlier level has. */
  readonly below: number;
  /** Cells are numbered through all levels, with x fastest. */
  readonly firstCell: number;
}

export interface Layout {
  readonly bounds: Bounds;
  /** From coarse to fine. */
  readonly levels: readonly Level[];
}

/** A fixed shuffle of the ids, so that any range of ranks is a fair sample, whatever the order of the file. */
export function rankOf(tract: number): number {
  return hashLabel(tract, 1);
}

export function cellNumber({ shape, firstCell }: Omit<Level, "below">, x: number, y: number, z: number): number {
  return firstCell + x + shape[0] * (y + shape[1] * z);
}

/** 1 for each cell of every level that can hold something in the box. */
export function cellsNear({ bounds, levels }: Layout, { lower, upper }: Bounds): Uint8Array {
  const marks = new Uint8Array(levels.reduce((sum, { shape }) => sum + volumeOf(shape), 0));
  for (const level of levels) {
    const grid = new CellGrid(bounds, level.shape);
    // Rounding may have put a line that runs along a face on either side of it.
    const corner = (point: Point, sign: number): Point =>
      pointOf((axis) => point[axis] + sign * 1e-6 * grid.cellSize[axis]);
    const corners = [...corner(lower, -1), ...corner(upper, 1)];
    grid.forEachCell("box", corners, 0, (x, y, z) => (marks[cellNumber(level, x, y, z)] = 1));
  }
  return marks;
}

export type StretchVisitor = (cell: number, from: number, points: number) => void;

/** Gives a function that visits, for the tract at the cursor, each run of its segments that touch one cell. */
export function cutter(
  tract: Stretches,
  bounds: Bounds,
  level: Omit<Level, "below">,
  visit: StretchVisitor,
): () => void {
  const grid = new CellGrid(bounds, level.shape);
  /** The runs that the last span was in: their cells, and their first and last spans. */
  const [cells, firsts, lasts]: number[][] = [[], [], []];
  let span = 0;
  const enter = (x: number, y: number, z: number): void => {
    const cell = cellNumber(level, x, y, z);
    let run = 0;
    while (run < cells.length && cells[run] !== cell) run++;
    if (run === cells.length) [cells[run], firsts[run]] = [cell, span];
    lasts[run] = span;
  };
  return () => {
    for (span = 0; span <= tract.spans; span++) {
      if (span < tract.spans) grid.forEachCell("line", tract.endsOf(span), 0, enter);
      for (let run = cells.length - 1; run >= 0; run--) {
        if (lasts[run] === span) continue;
        visit(cells[run], firsts[run], Math.min(tract.count, span - firsts[run] + 1));
        const last = cells.length - 1;
        cells[run] = cells[last];
        firsts[run] = firsts[last];
        lasts[run] = lasts[last];
        cells.pop();
      }
    }
  };
}

export interface Survey {
  /** The tracts whose ranks are in the lowest `share`. */
  readonly sample: Packed;
  readonly share: number;
  readonly totals: Totals;
  readonly bucketBytes: number;
}

export interface Plan extends Layout {
  /** The first cells of runs of cells that should each have about `bucketBytes`. */
  readonly buckets: readonly number[];
}

/** For all tracts together, the lines in the fullest cell of a grid, and the bytes in each. */
function estimate({ sample, share }: Survey, { bounds, shape }: CellGrid): { fullest: number; bytes: Float64Array } {
  const [lines, bytes] = upTo(2).map(() => new Float64Array(volumeOf(shape)));
  const tract = new Stretches(sample);
  const cut = cutter(tract, bounds, { shape, firstCell: 0 }, (cell, _, points) => {
    lines[cell] += Math.max(1, points - 1) / share;
    bytes[cell] += (4 * (tract.points - tract.at + points * tract.stride)) / share;
  });
  while (tract.next()) cut();
  return { fullest: lines.reduce((most, count) => Math.max(most, count), 1), bytes };
}

/** Each level takes the share of the tracts that fills its fullest cell. */
export function planLevels(survey: Survey): Plan {
  const { bounds: around = { min: [0, 0, 0], max: [0, 0, 0] }, length, segments } = survey.totals;
  const bounds = {
    lower: pointOf((axis) => Math.floor(around.min[axis])),
    upper: pointOf((axis) => Math.floor(around.max[axis]) + 1),
  };
  const grids = levelGrids(bounds, [1, 1, 1], MOST_GRIDS).filter(
    ({ cellSize }, at) => at === 0 || Math.max(...cellSize) * segments >= SEGMENTS_ACROSS_CELL * length,
  );
  const [levels, buckets] = [[] as Level[], [0]];
  let [taken, firstCell, filled] = [0, 0, 0];
  for (const grid of grids) {
    const { fullest, bytes } = estimate(survey, grid);
    const needed = Math.ceil(((1 - taken) * fullest) / LINES_IN_CELL);
    const isLast = needed <= 1 || grid === grids.at(-1);
    const repeats = isLast ? Math.min(needed, MOST_REPEATS) : 1;
    const share = isLast ? (1 - taken) / repeats : LINES_IN_CELL / fullest;
    for (const repeat of upTo(repeats)) {
      taken = isLast && repeat === repeats - 1 ? 1 : taken + share;
      levels.push({ shape: grid.shape, below: Math.ceil(taken * RANKS), firstCell });
      for (const inCell of bytes) {
        if (filled >= survey.bucketBytes) [buckets[buckets.length], filled] = [firstCell, 0];
        filled += share * inCell;
        firstCell++;
      }
    }
    if (isLast) break;
  }
  return { bounds, levels, buckets };
}
