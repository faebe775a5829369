// Parts of paths that several data types share.
import { parseIntegers } from "../datatypes/options.js";
import { InvalidInputError, quote } from "../errors.js";
import { boxAt, pointAt, type Axis, type Box, type Point } from "../formats/geometry.js";
import { parseUint64, refuseBackground } from "../formats/labels/label.js";
import type { Call } from "./call.js";

const INT32_MAX = 2 ** 31 - 1;

export function parsePoint(text: string, what: string): Point {
  return pointAt(parseIntegers(text, what, 3, "_"), 0);
}

export function labelIn(call: Call, name = "label"): bigint {
  return refuseBackground(parseUint64(call.param(name), `the ${name}`));
}

/** The box that `:size` and `:offset` give. */
export function boxIn(call: Call): Box {
  const size = pointAt(parseIntegers(call.param("size"), "the size", 3, "_", 1), 0);
  const box = boxAt(parsePoint(call.param("offset"), "the offset"), size);
  if (box.max.some((value) => value > INT32_MAX))
    throw new InvalidInputError(`the box ends at ${box.max.join()}, and coordinates go up to ${INT32_MAX}`);
  return box;
}

const SHAPES = new Map<string, readonly [Axis, Axis] | "volume">([
  ["xy", [0, 1]],
  ["0_1", [0, 1]],
  ["xz", [0, 2]],
  ["0_2", [0, 2]],
  ["yz", [1, 2]],
  ["1_2", [1, 2]],
  ["vol", "volume"],
  ["0_1_2", "volume"],
]);

/** What `:shape` names: a volume, or the axes of a slice. */
export function shapeIn(call: Call): readonly [Axis, Axis] | "volume" {
  const text = call.param("shape");
  const shape = SHAPES.get(text.toLowerCase().replaceAll(",", "_"));
  if (!shape) throw new InvalidInputError(`the shape is 0_1_2, 0_1, 0_2 or 1_2, not ${quote(text)}`);
  return shape;
}

/** The width and height that `:size` gives a slice. */
export function sliceSizeIn(call: Call): readonly [number, number] {
  const [width, height] = parseIntegers(call.param("size"), "the size of a slice", 2, "_", 1);
  return [width, height];
}
