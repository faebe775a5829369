// Cutting a box into what one thread holds at a time.
import {
  blocksTouching,
  boxAt,
  overlapOf,
  pointOf,
  pointsOf,
  shifted,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { byteLengthOf, type SampleFormat } from "../../formats/voxel-array.js";

export const TILE_BYTES = 2 ** 24;

/** As many grains as fit a tile, but at least one, and as near to a cube as `within` allows. */
export function tileShapeFor(
  format: SampleFormat,
  grain: Point,
  within: Point = [Infinity, Infinity, Infinity],
): Point {
  const shape: [number, number, number] = [...grain];
  while (2 * byteLengthOf(format, shape) <= TILE_BYTES) {
    const axis = [0, 1, 2]
      .filter((each) => shape[each] < within[each])
      .sort((a, b) => shape[a] - shape[b])
      .at(0);
    if (axis === undefined) break;
    shape[axis] *= 2;
  }
  return shape;
}

/** What lies in `box` of each tile of a grid that has a corner at `origin`, x fastest. */
export function* tilesOf(box: Box, origin: Point, shape: Point): Generator<Box> {
  for (const tile of pointsOf(
    blocksTouching(
      shifted(
        box,
        pointOf((axis) => -origin[axis]),
      ),
      shape,
    ),
  ))
    yield overlapOf(
      boxAt(
        pointOf((axis) => origin[axis] + tile[axis] * shape[axis]),
        shape,
      ),
      box,
    ) as Box;
}
