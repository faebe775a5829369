// Choosing tracts, cutting them at a box, and writing them out.
import { clippedPoint, clipSegment } from "../../formats/annotations/clip.js";
import type { Bounds } from "../../formats/annotations/model.js";
import { Int32List, viewAs } from "../../formats/bytes.js";
import { bytesOf, HEAD, Stretches, type Packed } from "../../formats/streamlines/stretches.js";
import { rankOf } from "./levels.js";

/** Every bound is inclusive. */
export interface Filter {
  readonly box?: Bounds;
  readonly minLength?: number;
  readonly maxLength?: number;
}

/** The tracts of the stretches that pass. One may be given several times. */
export function passingTracts({ stretches, filter }: { stretches: Packed; filter: Filter }): Int32Array {
  const { box, minLength = 0, maxLength = Infinity } = filter;
  // As lengths are kept, so that one which the viewer shows will do as a bound.
  const [least, most] = [Math.fround(minLength), Math.fround(maxLength)];
  const [stretch, passing] = [new Stretches(stretches), new Int32List()];
  while (stretch.next())
    if (stretch.length >= least && stretch.length <= most && (!box || touches(stretch, box)))
      passing.push(stretch.tract);
  return passing.toArray();
}

function touches(stretch: Stretches, box: Bounds): boolean {
  for (let span = 0; span < stretch.spans; span++) if (clipSegment(stretch.endsOf(span), 0, box)) return true;
  return false;
}

/** Of the tracts that are marked with 1, leaves the `count` with the lowest ranks. There must be more than that. */
export function thinTracts({ chosen, count }: { chosen: Uint8Array; count: number }): Uint8Array {
  const ranks = new Int32List();
  chosen.forEach((mark, tract) => mark && ranks.push(rankOf(tract)));
  const firstLeftOut = viewAs(Uint32Array, ranks.toArray()).sort()[count];
  return chosen.map((mark, tract) => mark & Number(rankOf(tract) < firstLeftOut));
}

/** Each part of the tract at the cursor that lies in the box, as the values of its points. Scalars are interpolated. */
export function partsIn(tract: Stretches, box: Bounds): number[][] {
  const { values, stride } = tract;
  const parts: number[][] = [];
  const add = (span: number, fraction: number): void => {
    const [part, at] = [parts[parts.length - 1], tract.points + span * stride];
    part.push(...clippedPoint(tract.endsOf(span), 0, fraction, box));
    for (let value = at + 3; value < at + stride; value++) {
      const [from, to] = [values[value], values[value + stride]];
      part.push(fraction === 0 ? from : fraction === 1 ? to : from + fraction * (to - from));
    }
  };
  for (let [span, isInside] = [0, false]; span < tract.spans; span++) {
    const inBox = clipSegment(tract.endsOf(span), 0, box);
    if (inBox && !isInside) {
      parts.push([]);
      add(span, inBox[0]);
    }
    if (inBox && inBox[1] > inBox[0] && tract.count > 1) add(span, inBox[1]);
    isInside = inBox?.[1] === 1;
  }
  return parts;
}

/** A stretch for each part. */
export function clipTracts(tracts: Packed, box: Bounds): Packed {
  const [tract, clipped] = [new Stretches(tracts), new Int32List()];
  while (tract.next())
    for (const part of partsIn(tract, box)) {
      const start = clipped.length;
      tract.copyTo(clipped, 0, 0, 0);
      const at = clipped.extend(part.length);
      clipped.values[start + HEAD.count] = part.length / tract.stride;
      viewAs(Float32Array, clipped.values).set(part, at);
    }
  return { fields: tracts.fields, bytes: bytesOf(clipped) };
}

/** The items of a JSON list. Cut ends keep all their digits, so they lie on the very faces that were asked for. */
export function jsonItemsOf(tracts: Packed, clipTo: Bounds | undefined): Uint8Array {
  const [tract, items] = [new Stretches(tracts), [] as Buffer[]];
  while (tract.next())
    for (const part of clipTo ? partsIn(tract, clipTo) : [tract.values.subarray(tract.points, tract.end)]) {
      const points: number[][] = [];
      for (let at = 0; at < part.length; at += tract.stride) points.push([part[at], part[at + 1], part[at + 2]]);
      items.push(Buffer.from((items.length > 0 ? "," : "") + JSON.stringify({ id: tract.tract, points })));
    }
  return Buffer.concat(items);
}
