// The streamlines that the page holds: all of a small tractogram, and of a large one a sample of those that are wanted.
import type { StreamlinesFilter } from "../../client/streamlines.js";
import { asBuffer, viewAs } from "../../formats/bytes.js";
import { transform } from "../../formats/streamlines/affine.js";
import type { TractogramDescription } from "../../formats/streamlines/description.js";
import { decodeHeader, HEADER_BYTES, storedToRas, valuesIn } from "../../formats/streamlines/trk-header.js";
import { boxOf, isNarrowed, type Settings } from "./settings.js";

/** About so many points are held. They are all cut again at each move of a slider. */
const POINT_BUDGET = 400_000;

export interface Tracts {
  /** x, y and z of each point, in RAS millimetres. */
  readonly coords: Float32Array;
  /** Where each streamline begins in `coords`, and then where the last one ends. */
  readonly starts: Uint32Array;
  readonly lengths: Float32Array;
}

/** What to ask the server for. For a tractogram within the budget it does not depend on the settings. */
export function filterFor({ crop, length }: Settings, totals: TractogramDescription): StreamlinesFilter {
  const { Points, Streamlines, TotalLength } = totals;
  if (Points <= POINT_BUDGET) return {};
  const [minLength, maxLength] = isNarrowed(length) ? length.chosen : [];
  // Long streamlines have more points than the mean.
  const pointsInEach = Points * Math.max(1 / Streamlines, minLength ? minLength / TotalLength : 0);
  const box = crop.some(isNarrowed) ? boxOf(crop.map(({ chosen }) => chosen)) : undefined;
  return { box, minLength, maxLength, count: Math.ceil(POINT_BUDGET / pointsInEach) };
}

/** Takes a .trk file as the server writes it: little-endian, and with the true count. */
export function decodeTracts(file: Uint8Array): Tracts {
  const header = decodeHeader(asBuffer(file));
  const [stride, properties] = [3 + valuesIn(header.scalars), valuesIn(header.properties)];
  const words = viewAs(Int32Array, file.subarray(HEADER_BYTES));
  const [values, coords] = [viewAs(Float32Array, words), new Float32Array(3 * Math.floor(words.length / stride))];
  const starts = new Uint32Array(header.count + 1);
  let to = 0;
  for (let tract = 0, from = 0; tract < header.count; tract++, from += properties) {
    for (let left = words[from++]; left > 0; left--, from += stride)
      for (let axis = 0; axis < 3; axis++) coords[to++] = values[from + axis];
    starts[tract + 1] = to;
  }
  transform(storedToRas(header), coords, 0, to / 3, 3);
  const lengths = new Float32Array(header.count).map((_, tract) => {
    let length = 0;
    for (let at = starts[tract]; at + 3 < starts[tract + 1]; at += 3) length += lengthOfSegment(coords, at);
    return length;
  });
  return { coords: coords.subarray(0, to), starts, lengths };
}

/** From the point at `at` to the next. */
export function lengthOfSegment(coords: Float32Array, at: number): number {
  let square = 0;
  for (let value = at; value < at + 3; value++) square += (coords[value + 3] - coords[value]) ** 2;
  return Math.sqrt(square);
}
