// Streamlines as they are kept and worked on: whole, or a stretch of one that lies in a cell. See docs/formats/streamlines.md.
import { Int32List, viewAs } from "../bytes.js";
import { valuesIn, type Fields } from "./trk-header.js";

/** The words that begin a stretch. Its tract's properties follow, and then its points. */
export const HEAD = { cell: 0, tract: 1, first: 2, count: 3, length: 4, words: 5 } as const;

/** Stretches end to end. */
export interface Packed {
  readonly fields: Fields;
  readonly bytes: Uint8Array;
}

const ENDS = new Float64Array(6);

/** A cursor. Positions are in words of four bytes. */
export class Stretches {
  readonly words: Int32Array;
  readonly values: Float32Array;
  /** The words of a point: x, y, z and its scalars. */
  readonly stride: number;
  readonly propertyCount: number;
  at = 0;
  /** Where its first point is. */
  points = 0;
  end = 0;
  tract = 0;
  /** The number of its first point in the tract. */
  first = 0;
  count = 0;
  /** Of the whole tract, in millimetres. */
  length = 0;

  constructor({ fields, bytes }: Packed) {
    this.words = viewAs(Int32Array, bytes);
    this.values = viewAs(Float32Array, this.words);
    this.stride = 3 + valuesIn(fields.scalars);
    this.propertyCount = valuesIn(fields.properties);
  }

  /** Moves on, or to the stretch at a position. False at the end. */
  next(at = this.end): boolean {
    if (at >= this.words.length) return false;
    this.at = at;
    this.tract = this.words[at + HEAD.tract];
    this.first = this.words[at + HEAD.first];
    this.count = this.words[at + HEAD.count];
    this.length = this.values[at + HEAD.length];
    this.points = at + HEAD.words + this.propertyCount;
    this.end = this.points + this.count * this.stride;
    return true;
  }

  get cell(): number {
    return this.words[this.at + HEAD.cell];
  }

  /** A lone point counts as a segment of no length, so that it too can be found. */
  get spans(): number {
    return this.count === 1 ? 1 : this.count - 1;
  }

  /** The six numbers of both ends of a span. They last until the next call. */
  endsOf(span: number): Float64Array {
    const { values } = this;
    const from = this.points + span * this.stride;
    const to = this.count === 1 ? from : from + this.stride;
    for (let axis = 0; axis < 3; axis++) {
      ENDS[axis] = values[from + axis];
      ENDS[3 + axis] = values[to + axis];
    }
    return ENDS;
  }

  /** Adds to a list `count` of its points from number `from` on, as a stretch of their own. */
  copyTo(list: Int32List, cell = this.cell, from = 0, count = this.count): void {
    const { words, at, points, stride } = this;
    const start = list.extend(points - at + count * stride);
    const target = list.values;
    // Most are too short for `set` to pay.
    let to = start;
    for (let word = at; word < points; word++) target[to++] = words[word];
    for (let word = points + from * stride; to < list.length; word++) target[to++] = words[word];
    target[start + HEAD.cell] = cell;
    target[start + HEAD.first] += from;
    target[start + HEAD.count] = count;
  }
}

/** The stretches that pass a test. */
export function filterStretches(packed: Packed, keep: (stretch: Stretches) => boolean): Packed {
  const [stretch, kept] = [new Stretches(packed), new Int32List()];
  while (stretch.next()) if (keep(stretch)) stretch.copyTo(kept);
  return { fields: packed.fields, bytes: bytesOf(kept) };
}

export function bytesOf(list: Int32List): Uint8Array {
  return viewAs(Uint8Array, list.toArray());
}
