// Which dimensions of an array are x, y, z and the channel. docs/sources.md gives the rules.
import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import type { Point } from "../geometry.js";
import { byteLengthOf, type SampleFormat } from "../voxel-array.js";

/** For x, y, z and the channel. */
export type Quad = readonly [number, number, number, number];

/** The dimension that each is, or -1. Any other dimension has length 1. */
export type Axes = Quad;

/** No volume is this narrow, so a last dimension that is holds colours. */
const MAX_COLOURS = 4;
const MAX_CHANNELS = 1024;
/** Each thread decodes a chunk whole. */
const MAX_CHUNK_BYTES = 2 ** 28;

/** Without names for x and y, the last dimension is x, however the array lies in memory. */
export function axesOf(shape: readonly number[], names: readonly (string | null)[] = []): Axes {
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`its shape is (${shape.join(", ")}), ${reason}`);
  };
  if (shape.length < 2) refuse("and a volume has at least two dimensions");
  if (shape.includes(0)) refuse("so it has no voxels");
  if (shape.some((length) => length >= 2 ** 31)) refuse("and a side has fewer than 2^31 voxels");
  const letters = names.length === shape.length ? names.map(letterOf) : [];
  const axes = letters.includes("x") && letters.includes("y") ? byName(shape, letters) : byPosition(shape);
  const extra = shape.findIndex((length, dimension) => length > 1 && !axes.includes(dimension));
  if (extra >= 0)
    refuse(`and only x, y, z and the channel can be longer than 1, not ${names[extra] || `dimension ${extra}`}`);
  refuseAbove(MAX_CHANNELS, shape[axes[3]] ?? 1, "channels");
  return axes;
}

function letterOf(name: string | null): string {
  return (name ?? "").toLowerCase().replace(/^(c\^|ch|channels?)$/, "c");
}

function byName(shape: readonly number[], letters: readonly string[]): Axes {
  const [x, y, z, c] = [..."xyzc"].map((letter) => letters.indexOf(letter));
  // Programs often call the slices of a stack its times.
  const other = shape.findIndex((length, dimension) => length > 1 && ![x, y, z, c].includes(dimension));
  return [x, y, other >= 0 && (shape[z] ?? 1) === 1 ? other : z, c];
}

function byPosition(shape: readonly number[]): Axes {
  const last = shape.length - 1;
  if (shape.length > 3 && shape[last] <= MAX_COLOURS) return [last - 1, last - 2, last - 3, last];
  return [last, last - 1, last - 2, Math.max(-1, last - 3)];
}

/** From a value for each dimension to those for x, y, z and the channel. */
export function along(axes: Axes, values: ArrayLike<number>, absent: number): Quad {
  const [x, y, z, c] = axes.map((dimension) => values[dimension] ?? absent);
  return [x, y, z, c];
}

/** The reverse of `along`. */
export function byDimension(axes: Axes, rank: number, values: readonly number[], absent: number): number[] {
  return upTo(rank).map((dimension) => values[axes.indexOf(dimension)] ?? absent);
}

export function spatial([x, y, z]: Quad): Point {
  return [x, y, z];
}

/** In samples. `order` lists the dimensions from the slowest to the fastest. */
export function stridesIn(shape: readonly number[], order: readonly number[] = upTo(shape.length)): number[] {
  const strides = shape.map(() => 1);
  order.reduceRight((step, dimension) => (strides[dimension] = step) * shape[dimension], 1);
  return strides;
}

export function productOf(lengths: readonly number[]): number {
  return lengths.reduce((a, b) => a * b, 1);
}

export function refuseLargeChunk(format: SampleFormat, size: Point): void {
  refuseAbove(MAX_CHUNK_BYTES, byteLengthOf(format, size), "bytes in what has to be decoded as one");
}
