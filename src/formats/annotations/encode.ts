// The bytes of annotations. See docs/formats/annotations.md.
import { concatBytes, viewAs } from "../bytes.js";
import {
  geometryWidthOf,
  listStart,
  PROPERTY_TYPES,
  type AnnotationBatch,
  type AnnotationSchema,
  type PropertySpec,
} from "./model.js";

type RecordSchema = Omit<AnnotationSchema, "relationships">;

/** A record is an annotation's geometry and properties, in whole words of four bytes. */
export interface RecordLayout {
  readonly words: number;
  /** In bytes, for each property of the schema. */
  readonly offsets: readonly number[];
}

/** The widest first, as they lie in a record. Neuroglancer sorts them so itself, but other readers go by `info`. */
export function inStoredOrder(properties: readonly PropertySpec[]): PropertySpec[] {
  const widthOf = ({ type }: PropertySpec): number => PROPERTY_TYPES[type].array.BYTES_PER_ELEMENT;
  return properties.toSorted((a, b) => widthOf(b) - widthOf(a));
}

export function recordLayoutOf({ type, properties }: RecordSchema): RecordLayout {
  const offsets: number[] = [];
  let end = 4 * geometryWidthOf(type);
  for (const property of inStoredOrder(properties)) {
    const { array, channels } = PROPERTY_TYPES[property.type];
    offsets[properties.indexOf(property)] = end;
    end += channels * array.BYTES_PER_ELEMENT;
  }
  return { words: Math.ceil(end / 4), offsets };
}

/** The records of a batch, one after the other. */
export function encodeRecords(schema: RecordSchema, { ids, geometry, properties }: AnnotationBatch): Int32Array {
  const { words, offsets } = recordLayoutOf(schema);
  const records = new Int32Array(words * ids.length);
  spread(viewAs(Int32Array, geometry), geometryWidthOf(schema.type), records, 0, words);
  schema.properties.forEach(({ type }, at) => {
    const { array, channels } = PROPERTY_TYPES[type];
    const size = array.BYTES_PER_ELEMENT;
    spread(properties[at], channels, new array(records.buffer), offsets[at] / size, (4 * words) / size);
  });
  return records;
}

/** Copies each `width` values to a row of `to`. */
function spread(
  values: ArrayLike<number>,
  width: number,
  to: { readonly length: number; [at: number]: number },
  first: number,
  stride: number,
): void {
  for (let from = 0, at = first; at < to.length; at += stride)
    for (let channel = 0; channel < width; channel++) to[at + channel] = values[from++];
}

/** The value of a cell in the spatial index, or of a segment in the index of a relationship. */
export function encodeAnnotationList(schema: RecordSchema, batch: AnnotationBatch): Buffer {
  return concatBytes([Uint32Array.of(batch.ids.length, 0), encodeRecords(schema, batch), batch.ids]);
}

/** The value of one annotation in the index by id. */
export function encodeAnnotation(schema: AnnotationSchema, batch: AnnotationBatch, row = 0): Buffer {
  const { words } = recordLayoutOf(schema);
  const lists = schema.relationships.flatMap((_, at) => {
    const related = batch.related?.[at];
    const ids = related?.ids.subarray(listStart(related, row), listStart(related, row + 1)) ?? new BigUint64Array(0);
    return [Uint32Array.of(ids.length), ids];
  });
  return concatBytes([encodeRecords(schema, batch).subarray(row * words, (row + 1) * words), ...lists]);
}
