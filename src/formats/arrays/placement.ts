// Where an array lies in space, from the attributes that programs put beside it.
import type { Point } from "../geometry.js";
import { pointOf } from "../geometry.js";
import type { Axes } from "./axes.js";

export interface Placement {
  /** In nanometres. */
  readonly voxelSize?: Point;
  /** The first voxel. */
  readonly origin: Point;
}

export type Attributes = Readonly<Record<string, unknown>>;

const NANOMETRES: readonly (readonly [RegExp, number])[] = [
  [/^(pm|picomet(er|re)s?)$/, 1e-3],
  [/^(å|a|angstroms?)$/, 0.1],
  [/^(nm|nanomet(er|re)s?)$/, 1],
  [/^([uµμ]m|microns?|micromet(er|re)s?)$/, 1e3],
  [/^(mm|millimet(er|re)s?)$/, 1e6],
  [/^(cm|centimet(er|re)s?)$/, 1e7],
  [/^(m|met(er|re)s?)$/, 1e9],
];

/** Undefined for what is no unit of length. */
export function nanometresIn(unit: unknown): number | undefined {
  if (typeof unit !== "string") return undefined;
  return NANOMETRES.find(([names]) => names.test(unit.trim().toLowerCase()))?.[1];
}

/** A unit that is not known counts as nanometres. */
export function inNanometres(size: Point, units: readonly string[]): Point {
  return pointOf((axis) => Number((size[axis] * (nanometresIn(units[axis]) ?? 1)).toPrecision(12)));
}

/** Without the noise of a float32 or of a change of unit. A missing side takes x's. Undefined unless all are positive. */
export function voxelSizeOf(nanometres: readonly (number | undefined)[]): Point | undefined {
  const size = pointOf((axis) => Number((nanometres[axis] ?? nanometres[0] ?? NaN).toPrecision(6)));
  return size.every((side) => side > 0 && side < Infinity) ? size : undefined;
}

/** A place that is halfway between two voxels is the centre of the lower one. */
export function nearestVoxel(place: number): number {
  return Number.isFinite(place) ? Math.ceil(place - 0.5 - 1e-6) + 0 : 0;
}

/** An attribute can be any JSON, and `Number` throws at some objects. */
function numberIn(value: unknown): number {
  return typeof value === "object" ? NaN : Number(value);
}

export function placementIn(attributes: Attributes, axes: Axes, rank: number): Placement {
  // A list has an item for each dimension, or only for those of space.
  const inSpace = axes.slice(0, 3).filter((dimension) => dimension >= 0);
  const sorted = inSpace.toSorted((a, b) => a - b);
  const read = (list: unknown): unknown[] | undefined =>
    Array.isArray(list) && [rank, inSpace.length].includes(list.length)
      ? inSpace.map((dimension): unknown => list[list.length === rank ? dimension : sorted.indexOf(dimension)])
      : undefined;

  const { element_size_um: micrometres, resolution, voxel_size: voxelSize, offset, units, unit } = attributes;
  const sides = (read(resolution) ?? read(voxelSize))?.map(numberIn);
  if (!sides) {
    // Its order is z, y, x whatever the array's.
    const sidesInMicrometres = Array.isArray(micrometres) ? micrometres.map(numberIn).reverse() : [];
    return { voxelSize: voxelSizeOf(sidesInMicrometres.map((side) => 1000 * side)), origin: [0, 0, 0] };
  }
  const scaleOf = (axis: number): number => nanometresIn(read(units)?.[axis] ?? units ?? unit) ?? 1;
  return {
    voxelSize: voxelSizeOf(sides.map((side, axis) => side * scaleOf(axis))),
    origin: pointOf((axis) => nearestVoxel(numberIn(read(offset)?.[axis]) / sides[axis])),
  };
}

/** The names of the dimensions, as xarray, funlib, ilastik or a person has noted them. */
export function axisNamesIn(attributes: Attributes, rank: number): string[] | undefined {
  const { _ARRAY_DIMENSIONS: xarray, axis_names: funlib, axistags, axes, DIMENSION_LABELS: hdf5 } = attributes;
  const tags = [axistags].flat().find((text) => typeof text === "string") ?? "";
  const ilastik = Array.from(tags.matchAll(/"key":\s*"(\w+)"/g), ([, key]) => key);
  return [xarray, funlib, ilastik, typeof axes === "string" ? [...axes] : axes, hdf5].find(
    (names): names is string[] =>
      Array.isArray(names) && names.length === rank && names.every((name) => typeof name === "string"),
  );
}
