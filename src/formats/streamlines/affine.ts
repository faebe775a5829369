// Maps between the spaces of a scan: a 3×4 matrix, row by row.
import { upTo } from "../../collections.js";
import { pointOf, type Point } from "../geometry.js";

export type Affine = readonly number[];

const AXES = [0, 1, 2] as const;
const POLAR_STEPS = 64;

export function affineOf(entry: (row: number, column: number) => number): Affine {
  return upTo(12).map((index) => entry(index >> 2, index & 3));
}

export const IDENTITY = affineOf((row, column) => Number(row === column));

/** First `inner`, and then `outer`. */
export function compose(outer: Affine, inner: Affine): Affine {
  return affineOf((row, column) =>
    AXES.reduce<number>(
      (sum, axis) => sum + outer[4 * row + axis] * inner[4 * axis + column],
      column === 3 ? outer[4 * row + 3] : 0,
    ),
  );
}

/** That of a singular matrix is not finite. */
export function invert(matrix: Affine): Affine {
  const at = (row: number, column: number): number => matrix[4 * (row % 3) + (column % 3)];
  const cofactor = (row: number, column: number): number =>
    at(row + 1, column + 1) * at(row + 2, column + 2) - at(row + 1, column + 2) * at(row + 2, column + 1);
  const determinant = AXES.reduce<number>((sum, column) => sum + at(0, column) * cofactor(0, column), 0);
  return compose(
    affineOf((row, column) => (column === 3 ? 0 : cofactor(column, row) / determinant)),
    affineOf((row, column) => (column === 3 ? -matrix[4 * row + 3] : Number(row === column))),
  );
}

/** Maps, in place, `count` points that begin at `start` and lie `stride` apart. */
export function transform(m: Affine, values: Float32Array, start: number, count: number, stride: number): void {
  for (let at = start, end = start + count * stride; at < end; at += stride) {
    const x = values[at];
    const y = values[at + 1];
    const z = values[at + 2];
    values[at] = m[0] * x + m[1] * y + m[2] * z + m[3];
    values[at + 1] = m[4] * x + m[5] * y + m[6] * z + m[7];
    values[at + 2] = m[8] * x + m[9] * y + m[10] * z + m[11];
  }
}

/** The letters for the rising and the falling direction of x, y and z. */
export const DIRECTIONS = "RLAPSI";

/**
 * Where each column points, as in `LAS`. As in nibabel, shear is taken out first, and the column that lies closest to an
 * axis has the first choice.
 */
export function orientationOf(matrix: Affine): string {
  const columnOf = (of: Affine, column: number): Point => pointOf((row) => of[4 * row + column]);
  let rotation = affineOf((row, column) =>
    column === 3 ? 0 : matrix[4 * row + column] / Math.hypot(...columnOf(matrix, column)),
  );
  // Newton's way to the nearest orthogonal matrix.
  for (let step = 0; step < POLAR_STEPS; step++) {
    const [last, inverse] = [rotation, invert(rotation)];
    rotation = affineOf((row, column) => (column === 3 ? 0 : (last[4 * row + column] + inverse[4 * column + row]) / 2));
  }
  const shares = AXES.map((column) => columnOf(rotation, column).map(Math.abs));
  const [letters, free] = [[] as string[], [...AXES]];
  for (const column of AXES.toSorted((a, b) => Math.max(...shares[b]) - Math.max(...shares[a]))) {
    const row = free.reduce((best, other) => (shares[column][other] > shares[column][best] ? other : best));
    free.splice(free.indexOf(row), 1);
    letters[column] = DIRECTIONS[2 * row + Number(rotation[4 * row + column] < 0)];
  }
  return letters.join("");
}
