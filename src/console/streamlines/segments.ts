// The segments that are drawn. One that crosses a face of the crop box is cut there, however long it is.
import { clipSegment } from "../../formats/annotations/clip.js";
import { boxOf, limitsOf, type Settings } from "./settings.js";
import { lengthOfSegment, type Tracts } from "./tracts.js";

/** The fractions of its multiples are spread evenly, so that any density takes a fair share of each bundle. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

export interface Segments {
  /** Six values for each: x, y and z of both ends. */
  readonly ends: Float32Array;
  /** Likewise red, green and blue. */
  readonly colours: Uint8Array;
  /** The streamlines that have any. */
  readonly count: number;
}

export function segmentsOf({ coords, starts, lengths }: Tracts, { crop, length, density }: Settings): Segments {
  const [{ min, max }, [shortest, longest]] = [boxOf(crop.map(limitsOf)), limitsOf(length)];
  const box = { lower: min, upper: max };
  const [ends, colours] = [new Float32Array(2 * coords.length), new Uint8Array(2 * coords.length)];
  let [to, count] = [0, 0];
  for (let tract = 0; tract < lengths.length; tract++) {
    if (lengths[tract] < shortest || lengths[tract] > longest || (tract * GOLDEN_RATIO) % 1 >= density / 100) continue;
    const before = to;
    for (let at = starts[tract]; at + 3 < starts[tract + 1]; at += 3) {
      const inside = clipSegment(coords, at, box);
      const norm = inside && lengthOfSegment(coords, at);
      if (!norm) continue;
      for (let axis = 0; axis < 3; axis++) {
        const step = coords[at + 3 + axis] - coords[at + axis];
        ends[to + axis] = coords[at + axis] + inside[0] * step;
        ends[to + 3 + axis] = coords[at + axis] + inside[1] * step;
        // Colours are given in linear light, and the screen shows about their square root.
        colours[to + axis] = colours[to + 3 + axis] = Math.round(255 * (step / norm) ** 2);
      }
      to += 6;
    }
    if (to > before) count++;
  }
  return { ends: ends.subarray(0, to), colours: colours.subarray(0, to), count };
}
