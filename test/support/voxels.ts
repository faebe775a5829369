// Plain volumes, and the slowest and plainest way to do each thing with them.
import { asBuffer } from "../../src/formats/bytes.js";
import type { Point } from "../../src/formats/geometry.js";
import type { Dice } from "./dice.js";

export type Run = [x: number, y: number, z: number, length: number];
type Painter = (x: number, y: number, z: number) => bigint | number;

export const ascending = (labels: Iterable<bigint>): bigint[] => [...BigUint64Array.from(labels).sort()];
export const labelsIn = (bytes: Uint8Array): BigUint64Array => new BigUint64Array(new Uint8Array(bytes).buffer);

export class Voxels {
  constructor(
    readonly origin: Point,
    readonly size: Point,
    readonly labels = new BigUint64Array(size[0] * size[1] * size[2]),
  ) {}

  static painted(origin: Point, size: Point, paint: Painter): Voxels {
    const voxels = new Voxels(origin, size);
    voxels.each((x, y, z, at) => (voxels.labels[at] = BigInt(paint(x, y, z))));
    return voxels;
  }

  /** Boxes of these labels laid over each other, with some specks. */
  static random(origin: Point, size: Point, labels: readonly bigint[], dice: Dice): Voxels {
    const voxels = new Voxels(origin, size);
    voxels.labels.fill(dice.pick(labels));
    for (let boxes = 0; boxes < 12; boxes++) {
      const box = new Voxels(
        pointFrom((a) => origin[a] - 4 + dice.below(size[a])),
        pointFrom((a) => 1 + dice.below(size[a])),
      );
      box.labels.fill(dice.pick(labels));
      voxels.paste(box);
    }
    for (let specks = 0; specks < 20; specks++) voxels.labels[dice.below(voxels.labels.length)] = dice.pick(labels);
    return voxels;
  }

  get bytes(): Buffer {
    return asBuffer(this.labels);
  }

  /** As it stands in a path. */
  get box(): string {
    return `${this.size.join("_")}/${this.origin.join("_")}`;
  }

  each(visit: (x: number, y: number, z: number, at: number) => void): void {
    const { origin, size } = this;
    for (let z = 0, at = 0; z < size[2]; z++)
      for (let y = 0; y < size[1]; y++)
        for (let x = 0; x < size[0]; x++) visit(origin[0] + x, origin[1] + y, origin[2] + z, at++);
  }

  /** -1 outside. */
  indexOf(x: number, y: number, z: number): number {
    const { origin, size } = this;
    const i = x - origin[0];
    const j = y - origin[1];
    const k = z - origin[2];
    return i < 0 || j < 0 || k < 0 || i >= size[0] || j >= size[1] || k >= size[2]
      ? -1
      : (k * size[1] + j) * size[0] + i;
  }

  at(x: number, y: number, z: number): bigint {
    const at = this.indexOf(x, y, z);
    return at < 0 ? 0n : this.labels[at];
  }

  map(relabel: (label: bigint) => bigint): Voxels {
    return new Voxels(this.origin, this.size, this.labels.map(relabel));
  }

  cut(origin: Point, size: Point): Voxels {
    return Voxels.painted(origin, size, (x, y, z) => this.at(x, y, z));
  }

  paste(other: Voxels): void {
    other.each((x, y, z, from) => {
      const to = this.indexOf(x, y, z);
      if (to >= 0) this.labels[to] = other.labels[from];
    });
  }

  /** For a volume that is aligned to blocks. */
  blocks(blockSize: Point): { coord: Point; voxels: Voxels }[] {
    const blocks: { coord: Point; voxels: Voxels }[] = [];
    new Voxels(
      pointFrom((a) => this.origin[a] / blockSize[a]),
      pointFrom((a) => this.size[a] / blockSize[a]),
    ).each((x, y, z) => {
      const coord: Point = [x, y, z];
      blocks.push({
        coord,
        voxels: this.cut(
          pointFrom((a) => coord[a] * blockSize[a]),
          blockSize,
        ),
      });
    });
    return blocks;
  }

  halved(): Voxels {
    return Voxels.painted(
      pointFrom((a) => this.origin[a] / 2),
      pointFrom((a) => this.size[a] / 2),
      (x, y, z) => {
        const cell = [0, 1, 2, 3, 4, 5, 6, 7].map((i) =>
          this.at(2 * x + (i & 1), 2 * y + ((i >> 1) & 1), 2 * z + (i >> 2)),
        );
        if (cell.every((label) => label === cell[0])) return cell[0];
        const votes = (label: bigint): number => cell.filter((other) => other === label).length;
        return ascending(cell.filter(Boolean)).sort((a, b) => votes(b) - votes(a))[0];
      },
    );
  }

  /** Voxels by label, without the background. */
  counts(): Map<bigint, number> {
    const counts = new Map<bigint, number>();
    const { labels } = this;
    for (let start = 0, end = 0; start < labels.length; start = end) {
      const label = labels[start];
      while (end < labels.length && labels[end] === label) end++;
      if (label !== 0n) counts.set(label, (counts.get(label) ?? 0) + end - start);
    }
    return counts;
  }

  /** The longest runs, in order of z, y and x. */
  runs(wanted: (label: bigint) => boolean): Run[] {
    const runs: Run[] = [];
    this.each((x, y, z, at) => wanted(this.labels[at]) && extendRuns(runs, [x, y, z, 1]));
    return runs;
  }
}

export function pointFrom(valueOn: (axis: number) => number): Point {
  return [valueOn(0) || 0, valueOn(1) || 0, valueOn(2) || 0];
}

function extendRuns(runs: Run[], [x, y, z, length]: Run): void {
  const last = runs.at(-1);
  if (last && last[0] + last[3] === x && last[1] === y && last[2] === z) last[3] += length;
  else runs.push([x, y, z, length]);
}

/** Runs that do not overlap, sorted and joined. */
export function longestRuns(runs: readonly Run[]): Run[] {
  const joined: Run[] = [];
  for (const run of runs.toSorted((a, b) => a[2] - b[2] || a[1] - b[1] || a[0] - b[0])) extendRuns(joined, run);
  return joined;
}
