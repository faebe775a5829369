// Neuroglancer's precomputed annotations, column by column. See docs/formats/annotations.md.
import type { Point } from "../geometry.js";

export const ANNOTATION_TYPES = ["point", "line", "ellipsoid", "box"] as const;
export type AnnotationType = (typeof ANNOTATION_TYPES)[number];

/** The array that holds a property's values, and how many of them each annotation has. */
export const PROPERTY_TYPES = {
  float32: { array: Float32Array, channels: 1 },
  uint32: { array: Uint32Array, channels: 1 },
  int32: { array: Int32Array, channels: 1 },
  uint16: { array: Uint16Array, channels: 1 },
  int16: { array: Int16Array, channels: 1 },
  uint8: { array: Uint8Array, channels: 1 },
  int8: { array: Int8Array, channels: 1 },
  rgb: { array: Uint8Array, channels: 3 },
  rgba: { array: Uint8Array, channels: 4 },
} as const;
export type PropertyType = keyof typeof PROPERTY_TYPES;

/** As `info` has it. */
export interface PropertySpec {
  readonly id: string;
  readonly type: PropertyType;
  readonly description?: string;
  readonly enum_values?: readonly number[];
  readonly enum_labels?: readonly string[];
}

/** What all annotations of a collection have in common. Properties may be in any order. */
export interface AnnotationSchema {
  readonly type: AnnotationType;
  readonly properties: readonly PropertySpec[];
  readonly relationships: readonly string[];
}

/** A list of ids for each annotation. */
export interface IdLists {
  readonly ids: BigUint64Array;
  /** Where each list ends in `ids`. Without it, each has one id. */
  readonly ends?: Uint32Array;
}

export interface AnnotationBatch {
  readonly ids: BigUint64Array;
  /** x, y, z of a point; of both ends of a line, or corners of a box; or of an ellipsoid's centre and then its radii. */
  readonly geometry: Float32Array;
  /** In the schema's order. A colour has its three or four channels in turn. */
  readonly properties: readonly ArrayLike<number>[];
  /** In the schema's order. Lists of annotations are encoded without them. */
  readonly related?: readonly IdLists[];
}

/** A part of continuous space. */
export interface Bounds {
  readonly lower: Point;
  readonly upper: Point;
}

/** The numbers in one annotation's geometry. */
export function geometryWidthOf(type: AnnotationType): number {
  return type === "point" ? 3 : 6;
}

/** Where the list of one annotation begins in `ids`, which is where that of the one before it ends. */
export function listStart({ ends }: IdLists, row: number): number {
  return !ends || row === 0 ? row : ends[row - 1];
}

/** The nearest to `name` that Neuroglancer takes, since a shader calls it as `prop_<id>()`. */
export function propertyIdOf(name: string): string {
  if (/^[a-z]\w*$/.test(name)) return name;
  const words = name
    .normalize("NFKD")
    .replaceAll(/\p{M}/gu, "")
    .replaceAll(/[\W_]+/g, " ");
  const id = words.trim().replaceAll(" ", "_");
  return /^[a-z]/i.test(id) ? id.replace(/^[A-Z]+/, (start) => start.toLowerCase()) : `p${id && "_"}${id}`;
}
