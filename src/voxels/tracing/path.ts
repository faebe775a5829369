// The brightest path between two voxels, by Dijkstra's algorithm. See docs/sisf.md.
import { boxAt, pointsOf, sizeOf, type Box, type Point } from "../../formats/geometry.js";
import { pointOfSample, stridesOf, type VoxelArray } from "../../formats/voxel-array.js";
import { brightnessOf, indexIn, type Brightness } from "./brightness.js";
import { Frontier } from "./frontier.js";

const STEPS = [...pointsOf(boxAt([-1, -1, -1], [3, 3, 3]))].filter((step) => step.some(Boolean));
const LENGTHS = Float64Array.from(STEPS, (step) => Math.hypot(...step));
/** For each step, the faces of the region on which it cannot be taken. */
const BARRED = Int32Array.from(STEPS, ([x, y, z]) => facesOf(x, 0, 1, 0) | facesOf(y, 0, 1, 2) | facesOf(z, 0, 1, 4));
/** In a voxel's state, beside the number of the step that reached it, from 1. */
const LEFT = 0x80;
/** A path has crossed a gap where it is below this share of its dimmer end. */
const GAP = 0.25;

export interface Path {
  /** From the first end to the second. Each touches the one before. */
  readonly points: readonly Point[];
  /** If so, a larger region may hold a brighter path. */
  readonly crossesGap: boolean;
}

/** Undefined if it is not found among `mostVisited` voxels. */
export function brightestPath(
  voxels: VoxelArray,
  ends: readonly [Point, Point],
  mostVisited: number,
): Path | undefined {
  const { box } = voxels;
  const brightness = brightnessOf(voxels, ends);
  const [from, to] = ends.map((end) => indexIn(box, end));
  const indices = search(brightness, box, from, to, mostVisited);
  if (!indices) return undefined;
  const { values, faint } = brightness;
  const dimmerEnd = Math.min(values[from], values[to]);
  return {
    points: indices.map((index) => pointOfSample(box, index)),
    crossesGap: dimmerEnd > 2 * faint && indices.some((index) => values[index] < GAP * dimmerEnd),
  };
}

/** For each voxel of length. It is 1 in the background, and falls with the sixth power of the brightness. */
function costOf(value: number, faint: number): number {
  if (value < 0) return 1 - value / faint;
  const dimness = faint / (faint + value);
  const squared = dimness * dimness;
  return squared * squared * squared;
}

/** Two bits from `shift` on: whether the value is below `low`, and whether it has come to `high`. */
function facesOf(value: number, low: number, high: number, shift: number): number {
  return ((value < low ? 1 : 0) | (value >= high ? 2 : 0)) << shift;
}

function search(brightness: Brightness, box: Box, from: number, to: number, most: number): number[] | undefined {
  const [{ values, faint }, [width, height, depth], strides] = [brightness, sizeOf(box), stridesOf(box)];
  const jumps = Int32Array.from(STEPS, ([x, y, z]) => x + y * strides[1] + z * strides[2]);
  // Memory that the search does not reach is never touched.
  const [totals, states] = [new Float64Array(values.length), new Uint8Array(values.length)];
  const frontier = new Frontier(totals);
  for (let voxel = from, visited = 0; voxel !== to; voxel = frontier.take()) {
    if (++visited > most) return undefined;
    states[voxel] |= LEFT;
    const row = (voxel / width) | 0;
    const faces =
      facesOf(voxel % width, 1, width - 1, 0) |
      facesOf(row % height, 1, height - 1, 2) |
      facesOf((row / height) | 0, 1, depth - 1, 4);
    const cost = costOf(values[voxel], faint);
    for (let step = 0; step < jumps.length; step++) {
      const next = voxel + jumps[step];
      if (faces & BARRED[step] || states[next] & LEFT) continue;
      const total = totals[voxel] + LENGTHS[step] * (cost + costOf(values[next], faint));
      if (states[next] && total >= totals[next]) continue;
      totals[next] = total;
      states[next] = step + 1;
      frontier.offer(next);
    }
  }
  const indices = [to];
  for (let voxel = to; voxel !== from;) indices.push((voxel -= jumps[(states[voxel] & ~LEFT) - 1]));
  return indices.reverse();
}
