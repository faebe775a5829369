// How much each voxel of a region looks like the thing that two points lie on. See docs/sisf.md.
import { upTo } from "../../collections.js";
import { overlapOf, pointsOf, sizeOf, volumeOf, widened, type Box, type Point } from "../../formats/geometry.js";
import { channelsOf, numbersIn, stridesOf, type VoxelArray } from "../../formats/voxel-array.js";

/** So many voxels give a median. */
const SAMPLES = 4096;
/** Of a normal distribution: the standard deviation over the median deviation. */
const DEVIATION = 1.4826;
/** The inside of a thick tube is flat, and only a wide blur peaks on its axis. In a thin one the two then count alike. */
const WIDE_WEIGHT = 3;

export interface Brightness {
  /** Smoothed, and 0 for the background. */
  readonly values: Float32Array;
  /** A difference that is too small to mean anything. It is above 0. */
  readonly faint: number;
}

export function indexIn(box: Box, point: Point): number {
  const strides = stridesOf(box);
  return point.reduce((index, value, axis) => index + (value - box.min[axis]) * strides[axis], 0);
}

export function brightnessOf(voxels: VoxelArray, ends: readonly Point[]): Brightness {
  const { box } = voxels;
  const values = voxels.channels === 1 ? smoothed(numbersIn(voxels), box) : inColourOf(voxels, ends);
  const wide = blur(blur(values.slice(), box, 2), box, 2);
  let brightest = 0;
  for (let at = 0; at < values.length; at++) brightest = Math.max(brightest, (values[at] += WIDE_WEIGHT * wide[at]));
  const noise = DEVIATION * medianOf(values, Math.abs);
  const dimmerEnd = Math.min(...ends.map((end) => values[indexIn(box, end)]));
  return { values, faint: Math.max(2 * noise, dimmerEnd / 10, brightest / 100, 1e-3) };
}

function smoothed(samples: ArrayLike<number>, box: Box): Float32Array {
  const values = blur(new Float32Array(samples), box, 1);
  const background = medianOf(values);
  for (let at = 0; at < values.length; at++) values[at] -= background;
  return values;
}

/** What each voxel has of the ends' colour. It fades to a third at half a radian from that. */
function inColourOf(voxels: VoxelArray, ends: readonly Point[]): Float32Array {
  const { box } = voxels;
  const near = ends.flatMap((end) => [...pointsOf(overlapOf(widened({ min: end, max: end }, 1), box) as Box)]);
  const planes = upTo(voxels.channels).map((channel) => numbersIn(channelsOf(voxels, channel)));
  const colour = planes.map((plane) => {
    const mean = near.reduce((sum, point) => sum + plane[indexIn(box, point)], 0) / near.length;
    return Math.max(1e-3, mean - medianOf(plane));
  });
  const [along, squares] = [0, 0].map(() => new Float32Array(volumeOf(sizeOf(box))));
  planes.forEach((plane, channel) => {
    const [values, share] = [smoothed(plane, box), colour[channel] / Math.hypot(...colour)];
    for (let at = 0; at < values.length; at++) {
      along[at] += share * values[at];
      squares[at] += values[at] * values[at];
    }
  });
  for (let at = 0; at < along.length; at++) {
    const cosineSquared = squares[at] > 0 ? (along[at] * along[at]) / squares[at] : 0;
    along[at] *= cosineSquared * cosineSquared * cosineSquared * cosineSquared;
  }
  return along;
}

function medianOf(values: ArrayLike<number>, measure = (value: number): number => value): number {
  // Steps of the golden ratio fall in with no row or plane.
  const placeOf = (turn: number): number => Math.floor(((turn * 0.6180339887498949) % 1) * values.length);
  return Float32Array.from(upTo(SAMPLES), (turn) => measure(values[placeOf(turn)])).sort()[SAMPLES / 2];
}

/** In place: the mean of what the box has within `radius` on every axis. */
function blur(values: Float32Array, box: Box, radius: number): Float32Array {
  const strides = stridesOf(box);
  for (const [axis, length] of sizeOf(box).entries()) {
    const [step, sums] = [strides[axis], new Float64Array(length + 1)];
    for (let slab = 0; slab < values.length; slab += step * length)
      for (let first = slab; first < slab + step; first++) {
        for (let at = 0; at < length; at++) sums[at + 1] = sums[at] + values[first + at * step];
        for (let at = 0; at < length; at++) {
          const from = Math.max(0, at - radius);
          const to = Math.min(length, at + radius + 1);
          values[first + at * step] = (sums[to] - sums[from]) / (to - from);
        }
      }
  }
  return values;
}
