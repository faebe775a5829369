// Streamlines as Neuroglancer's line annotations. See docs/types/streamlines.md.
import { upTo } from "../../collections.js";
import { propertyIdOf, type AnnotationBatch, type AnnotationSchema, type PropertySpec } from "../annotations/model.js";
import { viewAs } from "../bytes.js";
import type { Point } from "../geometry.js";
import { HEAD, Stretches, type Packed } from "./stretches.js";
import type { Field, Fields } from "./trk-header.js";

/** In nanometres. */
export const MILLIMETRE: Point = [1e6, 1e6, 1e6];

const OWN_PROPERTIES: readonly PropertySpec[] = [
  { id: "tract", type: "uint32", description: "The id of the streamline" },
  { id: "length", type: "float32", description: "Of the whole streamline, in millimetres" },
  ...["x", "y", "z"].map((axis): PropertySpec => ({ id: `direction_${axis}`, type: "float32" })),
];

export function lineSchema({ scalars, properties }: Fields): AnnotationSchema {
  const specs = [...OWN_PROPERTIES];
  const add = ({ name, values }: Field): void => {
    for (const value of upTo(values)) {
      const wanted = propertyIdOf(values > 1 ? `${name}_${value}` : name).replaceAll(/_{2,}/g, "_");
      let id = wanted;
      for (let copy = 2; specs.some((spec) => spec.id === id); copy++) id = `${wanted}${copy}`;
      specs.push({ id, type: "float32", ...(id !== name && { description: name }) });
    }
  };
  [...scalars, ...properties].forEach(add);
  return { type: "line", properties: specs, relationships: ["tract"] };
}

/** A line's id has its tract in the high word, and the number of its first point in the low one. */
export function partsOfLineId(id: bigint): { tract: number; point: number } {
  return { tract: Number(id >> 32n), point: Number(id & 0xffffffffn) };
}

/** A line for each segment. Its scalars are the means of those of its ends. */
export function linesOf(packed: Packed): AnnotationBatch {
  let count = 0;
  for (const stretch = new Stretches(packed); stretch.next();) count += Math.max(0, stretch.count - 1);
  const stretch = new Stretches(packed);
  const { values, stride, propertyCount } = stretch;
  const columns = (many: number): Float32Array[] => upTo(many).map(() => new Float32Array(count));
  const [ids, related, tracts] = [new Uint32Array(2 * count), new Uint32Array(2 * count), new Uint32Array(count)];
  const [geometry, lengths] = [new Float32Array(6 * count), new Float32Array(count)];
  const [direction, scalars, properties] = [columns(3), columns(stride - 3), columns(propertyCount)];
  for (let line = 0; stretch.next();)
    for (let span = 0; span < stretch.count - 1; span++, line++) {
      const [ends, at] = [stretch.endsOf(span), stretch.points + span * stride];
      ids[2 * line] = stretch.first + span;
      ids[2 * line + 1] = related[2 * line] = tracts[line] = stretch.tract;
      lengths[line] = stretch.length;
      for (let value = 0; value < 6; value++) geometry[6 * line + value] = ends[value];
      const norm = Math.sqrt((ends[3] - ends[0]) ** 2 + (ends[4] - ends[1]) ** 2 + (ends[5] - ends[2]) ** 2) || 1;
      for (let axis = 0; axis < 3; axis++) direction[axis][line] = (ends[3 + axis] - ends[axis]) / norm;
      for (let value = 3; value < stride; value++)
        scalars[value - 3][line] = (values[at + value] + values[at + stride + value]) / 2;
      for (let value = 0; value < propertyCount; value++)
        properties[value][line] = values[stretch.at + HEAD.words + value];
    }
  return {
    ids: viewAs(BigUint64Array, ids),
    geometry,
    properties: [tracts, lengths, ...direction, ...scalars, ...properties],
    related: [{ ids: viewAs(BigUint64Array, related) }],
  };
}
