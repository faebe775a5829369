// The grids of the spatial index, and which of their cells an annotation is listed in. See docs/formats/annotations.md.
import { boxAt, pointOf, type Box, type Point } from "../geometry.js";
import { geometryWidthOf, type AnnotationType, type Bounds } from "./model.js";

export type CellVisitor = (x: number, y: number, z: number) => void;

/** A cell has its lower faces and not its upper ones. What lies outside the bounds counts to the nearest cell. */
export class CellGrid {
  readonly cellSize: Point;
  readonly cells: Box;

  constructor(
    readonly bounds: Bounds,
    readonly shape: Point,
  ) {
    this.cellSize = pointOf((axis) => (bounds.upper[axis] - bounds.lower[axis]) / shape[axis]);
    this.cells = boxAt([0, 0, 0], shape);
  }

  boundsOf(cell: Point): Bounds {
    const corner = (step: number): Point =>
      pointOf((axis) => this.bounds.lower[axis] + (cell[axis] + step) * this.cellSize[axis]);
    return { lower: corner(0), upper: corner(1) };
  }

  /** From the name of its file, such as `1_0_3`. Undefined if the grid has no such cell. */
  cellNamed(name: string): Point | undefined {
    const parts = /^(0|[1-9]\d*)_(0|[1-9]\d*)_(0|[1-9]\d*)$/.exec(name);
    const cell = parts ? pointOf((axis) => Number(parts[axis + 1])) : undefined;
    return cell?.every((index, axis) => index < this.shape[axis]) ? cell : undefined;
  }

  /** Whether `forEachCell` would visit this one. */
  touches(type: AnnotationType, geometry: ArrayLike<number>, at: number, cell: Point): boolean {
    let isTouched = false;
    this.forEachCell(type, geometry, at, () => (isTouched = true), { min: cell, max: cell });
    return isTouched;
  }

  /** Visits once each cell of `within` that the annotation touches. Its geometry is the numbers from `at`. */
  forEachCell(
    type: AnnotationType,
    geometry: ArrayLike<number>,
    at: number,
    visit: CellVisitor,
    within = this.cells,
  ): void {
    const { min, max } = within;
    for (let axis = 0; axis < 3; axis++) {
      const first = geometry[at + axis];
      const second = type === "point" ? first : geometry[at + 3 + axis];
      const from = (FROM[axis] = this.inCells(type === "ellipsoid" ? first - second : first, axis));
      const to = (TO[axis] = this.inCells(type === "ellipsoid" ? first + second : second, axis));
      LEAST[axis] = this.indexOf(Math.min(from, to), axis);
      MOST[axis] = this.indexOf(Math.max(from, to), axis);
      if (MOST[axis] < min[axis] || LEAST[axis] > max[axis]) return;
    }
    if (LEAST[0] === MOST[0] && LEAST[1] === MOST[1] && LEAST[2] === MOST[2]) visit(LEAST[0], LEAST[1], LEAST[2]);
    else if (type === "line") this.walkLine(0, 0, 1, within, visit);
    else
      for (let z = Math.max(LEAST[2], min[2]); z <= Math.min(MOST[2], max[2]); z++)
        for (let y = Math.max(LEAST[1], min[1]); y <= Math.min(MOST[1], max[1]); y++)
          for (let x = Math.max(LEAST[0], min[0]); x <= Math.min(MOST[0], max[0]); x++)
            if (type === "box" || gapTo(x, 0) + gapTo(y, 1) + gapTo(z, 2) <= 1) visit(x, y, z);
  }

  /** Cuts the part between two fractions of the line at the faces across `axis`, and each piece at the next axis's. */
  private walkLine(axis: number, enter: number, leave: number, within: Box, visit: CellVisitor): void {
    if (axis === 3) return visit(CELL[0], CELL[1], CELL[2]);
    const from = FROM[axis];
    const run = TO[axis] - from;
    const a = this.indexOf(from + enter * run, axis);
    const b = this.indexOf(leave === 1 ? TO[axis] : from + leave * run, axis);
    const [least, most] = a < b ? [a, b] : [b, a];
    for (let index = Math.max(least, within.min[axis]); index <= Math.min(most, within.max[axis]); index++) {
      const start = index === a ? enter : ((run > 0 ? index : index + 1) - from) / run;
      const end = index === b ? leave : ((run > 0 ? index + 1 : index) - from) / run;
      CELL[axis] = index;
      this.walkLine(axis + 1, start, end, within, visit);
    }
  }

  private inCells(value: number, axis: number): number {
    return (value - this.bounds.lower[axis]) / this.cellSize[axis];
  }

  private indexOf(inCells: number, axis: number): number {
    return Math.max(0, Math.min(Math.floor(inCells), this.shape[axis] - 1));
  }
}

// The annotation in hand, measured in cells. A visitor must therefore not ask any grid about another.
const [FROM, TO] = [new Float64Array(3), new Float64Array(3)];
const [LEAST, MOST, CELL] = [new Int32Array(3), new Int32Array(3), new Int32Array(3)];

/** The square of the way from an ellipsoid's centre to a layer of cells, in radii. */
function gapTo(index: number, axis: number): number {
  if (LEAST[axis] === MOST[axis]) return 0;
  const centre = (FROM[axis] + TO[axis]) / 2;
  return (Math.max(0, index - centre, centre - index - 1) / (TO[axis] - centre)) ** 2;
}

/** From one cell on. Each level halves those sides of a cell whose halving brings it nearer to a cube in nanometres. */
export function levelGrids(bounds: Bounds, voxelSize: Point, count: number): CellGrid[] {
  const grids = [new CellGrid(bounds, [1, 1, 1])];
  while (grids.length < count) {
    const { shape, cellSize } = grids[grids.length - 1];
    const sides = pointOf((axis) => cellSize[axis] * voxelSize[axis]);
    const halved = pointOf((axis) => shape[axis] * (sides[axis] * Math.SQRT2 > Math.max(...sides) ? 2 : 1));
    grids.push(new CellGrid(bounds, halved));
  }
  return grids.slice(0, count);
}

/** Whole numbers around some annotations and any bounds found `before`. Nothing lies on the upper bound. */
export function boundsAround(type: AnnotationType, geometry: ArrayLike<number>, before?: Bounds): Bounds | undefined {
  if (geometry.length === 0) return before;
  const width = geometryWidthOf(type);
  const ranges = [0, 1, 2].map((axis) => {
    let [least, most] = [Infinity, -Infinity];
    for (let at = axis; at < geometry.length; at += width) {
      const first = geometry[at];
      const second = geometry[at + width - 3];
      const from = type === "ellipsoid" ? first - second : first;
      const to = type === "ellipsoid" ? first + second : second;
      least = Math.min(least, from, to);
      most = Math.max(most, from, to);
    }
    return [Math.floor(least), Math.floor(most) + 1];
  });
  return {
    lower: pointOf((axis) => Math.min(ranges[axis][0], before?.lower[axis] ?? Infinity)),
    upper: pointOf((axis) => Math.max(ranges[axis][1], before?.upper[axis] ?? -Infinity)),
  };
}
