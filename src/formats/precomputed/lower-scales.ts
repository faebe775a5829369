// Which lower scales a volume is given.
import { pointOf, sizeOf, volumeOf, type Box, type Point } from "../geometry.js";

/** Without the noise that multiplying leaves in the last digits. */
export function times(resolution: Point, factor: Point): Point {
  return pointOf((axis) => Number((resolution[axis] * factor[axis]).toPrecision(12)));
}

/** Halves the finer axes, so that voxels come ever nearer to cubes. */
export function towardsCubes(resolution: Point): Point {
  return pointOf((axis) => (resolution[axis] < 2 * Math.min(...resolution) ? 2 : 1));
}

/** Whether a level is longer than a chunk along an axis that this factor would shorten. */
export function isWorthLowering({ box }: { readonly box: Box }, factor: Point, chunkSize: Point): boolean {
  return volumeOf(factor) > 1 && sizeOf(box).some((side, axis) => factor[axis] > 1 && side > chunkSize[axis]);
}
