import { upTo } from "../../collections.js";
import { overlapOf, pointOf, pointsOf, widened, type Box, type Point } from "../../formats/geometry.js";
import { channelsOf, numbersIn, type VoxelArray } from "../../formats/voxel-array.js";
import { indexIn } from "./brightness.js";

// As in SISF_CDN, so that a click lands where it does there.
const [RADIUS, ROUNDS] = [5, 5];

/** No voxel further from the point is looked at. */
export const MEAN_SHIFT_REACH = RADIUS * ROUNDS;

/** Moves the point to the centre of the light around it, a few times over. Where there is none, it stays. */
export function meanShift(voxels: VoxelArray, start: Point): Point {
  const planes = upTo(voxels.channels).map((channel) => numbersIn(channelsOf(voxels, channel)));
  return upTo(ROUNDS).reduce((centre: Point) => {
    const window = widened({ min: centre, max: pointOf((axis) => centre[axis] - 1) }, RADIUS);
    const moments = [0, 0, 0];
    let light = 0;
    for (const point of pointsOf(overlapOf(window, voxels.box) as Box)) {
      const index = indexIn(voxels.box, point);
      const value = planes.reduce((sum, plane) => sum + plane[index], 0);
      light += value;
      point.forEach((place, axis) => (moments[axis] += value * (place - centre[axis])));
    }
    return light > 0 ? pointOf((axis) => centre[axis] + Math.round(moments[axis] / light)) : centre;
  }, start);
}
