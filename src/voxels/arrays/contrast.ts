// Stretching each slice of a uint8 or uint16 image. 0 stands for no data: it is not counted, and it stays 0.
import { sizeOf } from "../../formats/geometry.js";
import { numbersIn, stridesOf, type VoxelArray } from "../../formats/voxel-array.js";
import { rangeOf, type Range } from "./cast.js";

function forEachSlice(voxels: VoxelArray, visit: (slice: number, from: number, to: number) => void): void {
  const [, , plane] = stridesOf(voxels.box);
  const depth = sizeOf(voxels.box)[2];
  for (let at = 0; at < depth * voxels.channels; at++) visit(at % depth, at * plane, (at + 1) * plane);
}

/** One for each slice, with a count for each value. */
export function histogramsOf(voxels: VoxelArray): Uint32Array[] {
  const samples = numbersIn(voxels);
  const histograms = Array.from({ length: sizeOf(voxels.box)[2] }, () => new Uint32Array(rangeOf(voxels.type)[1] + 1));
  forEachSlice(voxels, (slice, from, to) => {
    for (const counts = histograms[slice]; from < to; from++) counts[samples[from]]++;
  });
  return histograms;
}

/** The values between which all lie but the given shares of the darkest and the brightest voxels. */
export function levelsOf(histogram: Float64Array, [darkest, brightest]: Range): Range {
  const total = histogram.reduce((sum, count) => sum + count) - histogram[0];
  let [low, high] = [1, histogram.length - 1];
  for (let passed = histogram[low]; low < high && passed <= darkest * total;) passed += histogram[++low];
  for (let passed = histogram[high]; high > low && passed <= brightest * total;) passed += histogram[--high];
  return [low, high];
}

/** In place. `levels` has one range for each slice. A slice of one value stays as it is. */
export function stretch(voxels: VoxelArray, levels: readonly Range[]): void {
  const [samples, [, most]] = [numbersIn(voxels), rangeOf(voxels.type)];
  forEachSlice(voxels, (slice, from, to) => {
    const [low, high] = levels[slice];
    for (; low < high && from < to; from++)
      samples[from] = Math.min(most, Math.max(0, Math.round(((samples[from] - low) * most) / (high - low))));
  });
}
