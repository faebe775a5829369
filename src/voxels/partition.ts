// Covering a region with boxes of about equal size, in DVID's two layouts. See docs/types/roi.md.
import { groupBy } from "../collections.js";
import type { Box } from "../formats/geometry.js";
import { SPAN, type Layer } from "../formats/spans.js";
import { LIMITS, refuseAbove } from "../limits.js";

/** Both ends are inside. */
type Interval = [first: number, last: number];

interface Span {
  readonly y: number;
  readonly x: Interval;
}

export interface Subvolume {
  readonly blocks: Box;
  /** How many of them are in the region. */
  readonly active: number;
}

/** An axis cut into cells of `batch` blocks. The `wide` cells from `start` on have one more. */
class Cuts {
  constructor(
    private readonly start: number,
    private readonly batch: number,
    private readonly wide: number,
  ) {}

  cellAt(block: number): number {
    const { start, batch, wide } = this;
    const offset = block - start;
    if (offset >= wide * (batch + 1)) return Math.floor((offset - wide) / batch);
    return Math.floor(offset / (offset < 0 ? batch : batch + 1));
  }

  blocksOf(cell: number): Interval {
    const startOf = (index: number): number =>
      this.start + index * this.batch + Math.min(Math.max(index, 0), this.wide);
    return [startOf(cell), startOf(cell + 1) - 1];
  }
}

/** What is left when the interval is cut into batches. */
const spareOf = ([first, last]: Interval, batch: number): number => (last - first + 1) % batch;

const extentOf = (runs: readonly Interval[]): Interval => [runs[0][0], runs[runs.length - 1][1]];

function gridOver(blocks: Interval, batch: number): Cuts {
  return new Cuts(blocks[0] - (spareOf(blocks, batch) >> 1), batch, 0);
}

export interface Partition {
  /** In order of z, y and x. */
  readonly subvolumes: Subvolume[];
  /** The blocks of the grid's empty cells in rows that have any subvolume. DVID counts them in its total. */
  readonly emptyBlocks: number;
}

export function partition(layers: readonly Layer[], batch: number, optimized: boolean): Partition {
  const subvolumes: Subvolume[] = [];
  if (layers.length === 0) return { subvolumes, emptyBlocks: 0 };
  let gridded = 0;
  const zs: Interval = [layers[0][0], layers[layers.length - 1][0]];
  const zCuts = optimized ? new Cuts(zs[0] + batch, batch, spareOf(zs, batch)) : gridOver(zs, batch);
  for (const [slab, members] of groupBy(layers, ([z]) => zCuts.cellAt(z))) {
    const spans = members.flatMap(spansOf).sort((a, b) => a.y - b.y);
    const ys: Interval = [spans[0].y, spans[spans.length - 1].y];
    const yCuts = optimized ? new Cuts(ys[0], batch, spareOf(ys, batch)) : gridOver(ys, batch);
    for (const [row, inRow] of groupBy(spans, ({ y }) => yCuts.cellAt(y))) {
      const [y, z] = [yCuts.blocksOf(row), zCuts.blocksOf(slab)];
      const xs = inRow.map(({ x }) => x).sort((a, b) => a[0] - b[0]);
      const [runs, activeBefore] = [unionOf(xs), counterOf(xs)];
      const [left, right] = extentOf(runs);
      gridded += Math.ceil((right - left + 1 + spareOf([left, right], batch)) / batch);
      for (const [first, last] of (optimized ? fittedCells : gridCells)(runs, batch)) {
        const before = activeBefore(first);
        const blocks: Box = { min: [first, y[0], z[0]], max: [last, y[1], z[1]] };
        subvolumes.push({ blocks, active: activeBefore(last + 1) - before });
        refuseAbove(LIMITS.subvolumes, subvolumes.length, "subvolumes for this batchsize");
      }
    }
  }
  return { subvolumes, emptyBlocks: optimized ? 0 : (gridded - subvolumes.length) * batch ** 3 };
}

function spansOf([, spans]: Layer): Span[] {
  return Array.from({ length: spans.length / SPAN }, (_, i) => ({
    y: spans[SPAN * i],
    x: [spans[SPAN * i + 1], spans[SPAN * i + 2]],
  }));
}

/** Of intervals in order of their beginnings. */
function unionOf(intervals: readonly Interval[]): Interval[] {
  const union: Interval[] = [];
  for (const [first, last] of intervals) {
    const latest = union.at(-1);
    if (latest && first <= latest[1] + 1) latest[1] = Math.max(latest[1], last);
    else union.push([first, last]);
  }
  return union;
}

/** Counts the blocks of the intervals that lie before an x. It must be asked in ascending order. */
function counterOf(intervals: readonly Interval[]): (x: number) => number {
  const edges = intervals.flatMap(([first, last]) => [
    { x: first, step: 1 },
    { x: last + 1, step: -1 },
  ]);
  edges.sort((a, b) => a.x - b.x);
  let [next, at, depth, count] = [0, 0, 0, 0];
  return (x) => {
    for (; next < edges.length && edges[next].x < x; next++) {
      count += depth * (edges[next].x - at);
      at = edges[next].x;
      depth += edges[next].step;
    }
    return count + depth * (x - at);
  };
}

/** The cells of a regular grid that hold any of the runs. */
function* gridCells(runs: readonly Interval[], batch: number): Generator<Interval> {
  const cuts = gridOver(extentOf(runs), batch);
  let cell = 0;
  for (const [first, last] of runs)
    for (cell = Math.max(cell, cuts.cellAt(first)); cell <= cuts.cellAt(last); cell++) yield cuts.blocksOf(cell);
}

/** A cell ends at its widest hole, and the next begins after that. What is left of it joins a neighbour that it touches. */
function* fittedCells(runs: readonly Interval[], batch: number): Generator<Interval> {
  let wide = spareOf(extentOf(runs), batch);
  let held: Interval | undefined;
  for (let run = 0, from = runs[0][0]; run < runs.length;) {
    const cuts = new Cuts(from, batch, wide);
    const index = cuts.cellAt(Math.max(from, runs[run][0]));
    const cell = cuts.blocksOf(index);
    const hole = widestHole(runs, run, cell);
    const kept: Interval = hole ? [cell[0], hole[0] - 1] : cell;
    if (hole && held?.[1] === kept[0] - 1) held[1] = kept[1];
    else if (kept[0] <= kept[1]) {
      if (held) yield held;
      held = kept;
    }
    wide = Math.max(wide - index - 1, 0);
    from = (hole ?? cell)[1] + 1;
    while (run < runs.length && runs[run][1] < from) run++;
  }
  if (held) yield held;
}

/** The first of the longest stretches of a cell that hold none of the runs from `run` on. */
function widestHole(runs: readonly Interval[], run: number, [first, last]: Interval): Interval | undefined {
  let widest: Interval | undefined;
  for (let from = first; from <= last; from = (runs.at(run++)?.[1] ?? last) + 1) {
    const to = Math.min((runs.at(run)?.[0] ?? Infinity) - 1, last);
    if (to - from > (widest ? widest[1] - widest[0] : -1)) widest = [from, to];
  }
  return widest;
}
