// What the live layer of an annotation says of each point. See docs/synapses.md.
import { appearanceOf, type Appearance } from "../../datatypes/annotation/drawn.js";
import { KINDS, type Element } from "../../datatypes/annotation/element.js";
import { idOf } from "../../datatypes/annotation/ids.js";
import type { AnnotationBatch, AnnotationSchema, PropertySpec } from "../../formats/annotations/model.js";
import type { Point } from "../../formats/geometry.js";

export interface DrawnPoint extends Appearance {
  readonly position: Point;
}

const PROPERTIES: readonly (PropertySpec & { id: keyof Appearance })[] = [
  { id: "confidence", type: "float32", description: "The element's conf or confidence, or NaN" },
  { id: "size", type: "float32", description: "The element's size, or NaN" },
  { id: "partners", type: "uint16", description: "How many positions it links to" },
  { id: "kind", type: "uint8", enum_values: [...KINDS.keys()], enum_labels: KINDS },
];

export const POINT_SCHEMA = {
  type: "point",
  properties: PROPERTIES,
  relationships: ["body", "partner"],
} as const satisfies AnnotationSchema;

export type Relation = (typeof POINT_SCHEMA.relationships)[number];

export function drawnPointOf(element: Element): DrawnPoint {
  return { position: element.Pos, ...appearanceOf(element) };
}

export function batchOf(points: readonly DrawnPoint[]): AnnotationBatch {
  const [ids, geometry] = [new BigUint64Array(points.length), new Float32Array(3 * points.length)];
  points.forEach(({ position }, at) => {
    ids[at] = idOf(position);
    geometry.set(position, 3 * at);
  });
  return { ids, geometry, properties: PROPERTIES.map(({ id }) => points.map((point) => point[id])) };
}
