import type { CellGrid } from "../../formats/annotations/grid.js";
import type { AnnotationType } from "../../formats/annotations/model.js";

/** Sums up the sizes of annotations, to tell beforehand in how many cells of a grid they would be listed. */
export class Extents {
  /** Of the products of the sides that the bits of the position name: 1 for x, 2 for y and 4 for z. */
  private readonly sums = new Float64Array(8);

  constructor(private readonly type: AnnotationType) {}

  add(geometry: Float32Array): void {
    const { sums, type } = this;
    if (type === "point") return void (sums[0] += geometry.length / 3);
    const sideAt = (at: number): number =>
      Math.abs(type === "ellipsoid" ? 2 * geometry[at + 3] : geometry[at + 3] - geometry[at]);
    for (let at = 0; at < geometry.length; at += 6) {
      const x = sideAt(at);
      const y = sideAt(at + 1);
      const z = sideAt(at + 2);
      sums[0]++;
      sums[1] += x;
      sums[2] += y;
      sums[4] += z;
      if (type === "line") continue;
      sums[3] += x * y;
      sums[5] += x * z;
      sums[6] += y * z;
      sums[7] += x * y * z;
    }
  }

  /** For all annotations together, if they lie anywhere among the cells. */
  listingsIn({ cellSize, shape }: CellGrid): number {
    // An axis of one cell has no face to cross.
    const share = (sides: number, axis: number): number =>
      sides & (1 << axis) ? (1 - 1 / shape[axis]) / cellSize[axis] : 1;
    return this.sums.reduce((all, sum, sides) => all + sum * share(sides, 0) * share(sides, 1) * share(sides, 2), 0);
  }
}
