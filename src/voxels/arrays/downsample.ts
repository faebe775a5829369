// Lower scales of plain voxels. Cells are aligned to voxel 0,0,0, and one at an edge has only the voxels that exist.
import { blocksTouching, overlapOf, type Point } from "../../formats/geometry.js";
import {
  isFloat,
  numbersIn,
  sampleBytesOf,
  stridesOf,
  wordsIn,
  type NumberArray,
  type VoxelArray,
} from "../../formats/voxel-array.js";

export interface Pooling {
  readonly factor: Point;
  /** In a tie for the mode, the smallest label other than 0 wins. The mean of integers is rounded half up. */
  readonly method: "mode" | "mean";
  /** Leaves zeros out, unless a cell has nothing else. */
  readonly sparse: boolean;
}

/** Pools `count` cells along x. The first has the samples at `from` plus each of `members`, and goes to sample `to`. */
type RunPooler = (from: number, members: Int32Array, to: number, count: number) => void;

/** Writes the cells of `source` that lie in the target. */
export function downsample(source: VoxelArray, target: VoxelArray, pooling: Pooling): void {
  const { factor } = pooling;
  const cells = overlapOf(blocksTouching(source.box, factor), target.box);
  if (!cells) return;
  const pool = (pooling.method === "mean" ? meanPooler : modePooler)(source, target, pooling);
  const [from, to] = [stridesOf(source.box), stridesOf(target.box)];
  const [xRuns, yRuns, zRuns] = [0, 1, 2].map((axis) =>
    runsOf(cells.min[axis], cells.max[axis], factor[axis], source.box.min[axis], source.box.max[axis]),
  );
  for (const zs of zRuns)
    for (const ys of yRuns)
      for (const xs of xRuns) {
        const members = new Int32Array(xs.side * ys.side * zs.side).map(
          (_, at) =>
            (at % xs.side) +
            from[1] * (Math.floor(at / xs.side) % ys.side) +
            from[2] * Math.floor(at / xs.side / ys.side),
        );
        const read = xs.voxel + ys.voxel * from[1] + zs.voxel * from[2];
        const [x0, y0, z0] = [xs, ys, zs].map(({ cell }, axis) => cell - target.box.min[axis]);
        for (let channel = 0; channel < source.channels; channel++)
          for (let z = 0; z < zs.count; z++)
            for (let y = 0; y < ys.count; y++)
              pool(
                (read + channel * from[3] + z * factor[2] * from[2] + y * factor[1] * from[1]) | 0,
                members,
                (channel * to[3] + (z0 + z) * to[2] + (y0 + y) * to[1] + x0) | 0,
                xs.count,
              );
      }
}

/** Neighbouring cells that have the same `side` along an axis. `voxel` is the first, counted from the source's first. */
interface Run {
  readonly cell: number;
  readonly voxel: number;
  readonly side: number;
  count: number;
}

function runsOf(firstCell: number, lastCell: number, factor: number, min: number, max: number): Run[] {
  const runs: Run[] = [];
  for (let cell = firstCell; cell <= lastCell; cell++) {
    const first = Math.max(min, cell * factor);
    const [side, last] = [Math.min(max + 1, (cell + 1) * factor) - first, runs.at(-1)];
    if (side === factor && last?.side === factor) last.count++;
    else runs.push({ cell, voxel: first - min, side, count: 1 });
  }
  return runs;
}

function meanPooler(source: VoxelArray, target: VoxelArray, { factor, sparse }: Pooling): RunPooler {
  const step = factor[0] | 0;
  const [samples, means, rounded] = [numbersIn(source), numbersIn(target), !isFloat(source.type)];
  const isNarrow = sampleBytesOf(source.type) <= 2 && !sparse && step === 2;
  return (from, members, to, count) => {
    if (isNarrow && members[1] === 1 && (members.length === 4 || members.length === 8))
      return meansOfPairs(samples, from, members, means, to, count);
    for (const end = to + count; to < end; to++, from += step) {
      let sum = 0;
      let counted = members.length;
      for (let at = 0; at < members.length; at++) {
        const sample = samples[from + members[at]];
        sum += sample;
        if (sparse && sample === 0) counted--;
      }
      if (counted > 0) means[to] = rounded ? Math.floor(sum / counted + 0.5) : sum / counted;
    }
  };
}

/** The usual cells of an image, which have two or four rows of two voxels, in integers alone. */
function meansOfPairs(
  samples: NumberArray,
  from: number,
  members: Int32Array,
  means: NumberArray,
  to: number,
  count: number,
): void {
  const [second, third, fourth] = members.length === 8 ? [members[2], members[4], members[6]] : [members[2], 0, 0];
  for (const end = to + count; to < end; to++, from += 2) {
    const sum = samples[from] + samples[from + 1] + samples[from + second] + samples[from + second + 1];
    means[to] =
      third === 0
        ? (sum + 2) >> 2
        : (sum +
            samples[from + third] +
            samples[from + third + 1] +
            samples[from + fourth] +
            samples[from + fourth + 1] +
            4) >>
          3;
  }
}

function modePooler(source: VoxelArray, target: VoxelArray, { factor, sparse }: Pooling): RunPooler {
  const step = factor[0] | 0;
  const [labels, modes] = [wordsIn(source.type, source.bytes), wordsIn(target.type, target.bytes)];
  // A label is its word at `shift` times its number, and the word `high` after that, which is the same one unless it has 64 bits.
  const high = source.type.endsWith("64") ? 1 : 0;
  const winnerOf = (from: number, members: Int32Array): number => {
    let winner = from << high;
    let most = 0;
    for (let at = 0; at + most <= members.length && at < members.length; at++) {
      const candidate = (from + members[at]) << high;
      const low = labels[candidate];
      const top = labels[candidate + high];
      if (sparse && (low | top) === 0) continue;
      let votes = 1;
      for (let other = at + 1; other < members.length; other++) {
        const voter = (from + members[other]) << high;
        if (labels[voter] === low && labels[voter + high] === top) votes++;
      }
      if (votes < most || (votes === most && !precedes(low, top, labels[winner], labels[winner + high]))) continue;
      winner = candidate;
      most = votes;
    }
    return winner;
  };
  return (from, members, to, count) => {
    for (const end = to + count; to < end; to++, from += step) {
      let winner = from << high;
      let differing = 0;
      for (let at = 1; at < members.length; at++) {
        const voter = (from + members[at]) << high;
        differing |= (labels[voter] ^ labels[winner]) | (labels[voter + high] ^ labels[winner + high]);
      }
      if (differing !== 0) winner = winnerOf(from, members);
      modes[to << high] = labels[winner];
      modes[(to << high) + high] = labels[winner + high];
    }
  };
}

/** Whether the first label wins a tie with the second. */
function precedes(low: number, high: number, otherLow: number, otherHigh: number): boolean {
  if ((low | high) === 0 || (otherLow | otherHigh) === 0) return (low | high) !== 0;
  return high < otherHigh || (high === otherHigh && low < otherLow);
}
