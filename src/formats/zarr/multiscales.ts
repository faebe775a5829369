// What OME-Zarr, versions 0.1 to 0.5, says of the arrays in a group.
import * as z from "zod";
import type { Axes } from "../arrays/axes.js";
import { nanometresIn, nearestVoxel, voxelSizeOf, type Attributes, type Placement } from "../arrays/placement.js";
import { pointOf } from "../geometry.js";
import { isJsonObject } from "../json.js";
import { parseAs } from "./documents.js";

const numbers = z
  .array(z.preprocess((value) => (typeof value === "string" ? parseFloat(value) : value), z.number()))
  .optional();
const transforms = z.array(z.object({ scale: numbers, translation: numbers })).nullish();
const axis = z.preprocess(
  (value) => (typeof value === "string" ? { name: value } : value),
  z.object({ name: z.string(), type: z.string().nullish(), unit: z.string().nullish() }),
);
const multiscaleSchema = z.object({
  axes: z.array(axis).nullish(),
  datasets: z.array(z.object({ path: z.string(), coordinateTransformations: transforms })).min(1),
  coordinateTransformations: transforms,
});
const groupSchema = z.object({ multiscales: z.array(multiscaleSchema).optional() });

export type Multiscale = z.infer<typeof multiscaleSchema>;

/** From 0.5 on, they have a name of their own. */
export function omeAttributesIn(attributes: Attributes): Attributes {
  return isJsonObject(attributes.ome) ? attributes.ome : attributes;
}

/** The first, which is the default. */
export function multiscaleIn(attributes: Attributes): Multiscale | undefined {
  return parseAs(groupSchema, omeAttributesIn(attributes), "an OME-Zarr image").multiscales?.at(0);
}

/** Before 0.3 there were always five. */
export function axisNamesOf({ axes }: Multiscale, rank: number): string[] | undefined {
  return axes?.map(({ name, type }) => (type === "channel" ? "c" : name)) ?? (rank === 5 ? [..."tczyx"] : undefined);
}

/** Undefined if the group does not say. A scale without a unit is in nanometres, unless it is 1 on every axis. */
export function placementOf(multiscale: Multiscale, level: number, axes: Axes): Placement | undefined {
  if (!multiscale.datasets[level].coordinateTransformations) return undefined;
  const [own, finest] = [level, 0].map((each) => axes.slice(0, 3).map((at) => mappingOf(multiscale, each, at)));
  const units = axes.slice(0, 3).map((dimension) => nanometresIn(multiscale.axes?.[dimension]?.unit));
  const isSized = units[0] !== undefined || finest.some(({ scale }) => scale !== 1);
  const sides = own.map(({ scale }, axis) => (axes[axis] < 0 ? undefined : scale * (units[axis] ?? units[0] ?? 1)));
  return {
    voxelSize: isSized ? voxelSizeOf(sides) : undefined,
    // A translation is that of the first voxel's centre, which moves as voxels grow. Some writers leave that out.
    origin: pointOf((axis) => {
      const { scale, translation } = own[axis];
      return nearestVoxel((translation - (scale - finest[axis].scale) / 2) / scale);
    }),
  };
}

function mappingOf(multiscale: Multiscale, level: number, dimension: number): { scale: number; translation: number } {
  let [scale, translation] = [1, 0];
  for (const { coordinateTransformations: steps } of [multiscale.datasets[level], multiscale])
    for (const step of steps ?? []) {
      const factor = step.scale?.[dimension] ?? 1;
      [scale, translation] = [scale * factor, translation * factor + (step.translation?.[dimension] ?? 0)];
    }
  return { scale, translation };
}
