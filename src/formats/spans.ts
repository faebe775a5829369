// A region's blocks as runs along x, and their JSON form, [[z, y, x0, x1], ...]. See docs/types/roi.md.
import { InvalidInputError, quote } from "../errors.js";
import { LIMITS, refuseAbove } from "../limits.js";
import { Int32List } from "./bytes.js";
import { decodeText } from "./json.js";
import { sortedOrder } from "./sort.js";

/** The int32 of a span within a layer: y, and the first and the last x. */
export const SPAN = 3;

/** Its spans are in order of y and x, and do not overlap. */
export type Layer = readonly [z: number, spans: Int32Array];

const POSTED_ORDER = [{ at: 0 }, { at: 1 }, { at: 2 }];
const NUMBER = String.raw`\s*(-?\d+)(?:\.0)?\s*`;

/** Gives the layers by ascending z. Spans may come in any order. Those that overlap are joined, and those that only touch are not. */
export function decodeSpans(bytes: Uint8Array): Layer[] {
  const rows = readRows(decodeText(bytes).trim());
  const layers: [number, Int32List][] = [];
  for (const row of sortedOrder(rows, 4, POSTED_ORDER)) {
    const [z, y, first, last] = rows.subarray(4 * row, 4 * row + 4);
    if (layers.at(-1)?.[0] !== z) layers.push([z, new Int32List(SPAN)]);
    refuseAbove(LIMITS.layersInRegion, layers.length, "values of z in one roi");
    const spans = layers[layers.length - 1][1];
    const { values, length } = spans;
    if (values[length - SPAN] === y && values[length - 1] >= first)
      values[length - 1] = Math.max(values[length - 1], last);
    else for (const value of [y, first, last]) spans.push(value);
  }
  return layers.map(([z, spans]) => [z, spans.toArray()]);
}

/** Read span by span, because JSON.parse would take a hundred bytes for each before any limit could apply. */
function readRows(text: string): Int32Array {
  const rows = new Int32List();
  if (/^\[\s*\]$/.test(text)) return rows.toArray();
  const span = new RegExp(String.raw`(?:^\[|(?!^),)\s*\[${Array(4).fill(NUMBER).join()}\]\s*`, "y");
  for (let at = 0; at === 0 || text.slice(at, at + 2) !== "]"; at = span.lastIndex) {
    const numbers = span.exec(text)?.slice(1).map(Number);
    if (!numbers?.every((value) => value === (value | 0))) {
      const problem =
        at < text.length ? `character ${at} begins ${quote(text.slice(at, at + 40))}` : "it ends too soon";
      throw new InvalidInputError(
        `the body must be a JSON list of spans, each [z, y, x0, x1] in 32-bit whole numbers, but ${problem}`,
      );
    }
    if (numbers[3] < numbers[2]) throw new InvalidInputError(`the span [${numbers.join()}] ends before it begins`);
    for (const value of numbers) rows.push(value);
    refuseAbove(LIMITS.spansInRegion, rows.length / 4, "spans in one roi");
  }
  return rows.toArray();
}

/** The items of the JSON list, without its brackets. */
export function encodeSpanItems([z, spans]: Layer): string {
  const items: string[] = [];
  for (let at = 0; at < spans.length; at += SPAN) items.push(`[${z},${spans[at]},${spans[at + 1]},${spans[at + 2]}]`);
  return items.join();
}
