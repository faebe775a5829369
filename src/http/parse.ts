// Parts of paths that several data types share.
import { sliceOf, type Slice } from "../datatypes/grid/slices.js";
import { parseInteger, parseIntegers } from "../datatypes/options.js";
import { InvalidInputError, quote } from "../errors.js";
import { boxAt, pointAt, pointsIn, type Axis, type Box, type Point } from "../formats/geometry.js";
import { parseImageFormat } from "../formats/images.js";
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
  return refuseFarBox(boxAt(parsePoint(call.param("offset"), "the offset"), size));
}

/** The box that an option gives by its lowest and its highest voxel. */
export function cornersIn({ query }: Call, name: string): Box | undefined {
  const text = query.text(name);
  if (text === undefined) return undefined;
  const [min, max] = pointsIn(parseIntegers(text, name, 6, ","));
  if (min.every((value, axis) => value <= max[axis])) return { min, max };
  throw new InvalidInputError(`the first corner of ${name}, ${min.join()}, lies beyond the second, ${max.join()}`);
}

export function refuseFarBox(box: Box): Box {
  if (box.min.some((value) => value < -INT32_MAX - 1) || box.max.some((value) => value > INT32_MAX))
    throw new InvalidInputError(
      `the box reaches from ${box.min.join()} to ${box.max.join()}, and coordinates go up to ±${INT32_MAX}`,
    );
  return box;
}

/** The blocks that `?blocks=` lists. */
export function listedBlocks({ query }: Call): Point[] {
  const numbers = query.text("blocks")?.split(",") ?? [];
  if (numbers.length % 3 !== 0)
    throw new InvalidInputError(`blocks must have x, y and z for each block, and has ${numbers.length} numbers`);
  return pointsIn(numbers.map((text) => parseInteger(text, "each number of blocks")));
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

/** The slice that `:size`, `:offset` and `:format` give. With `voxelSize`, it is stretched so that its pixels are square. */
export function sliceIn(call: Call, axes: readonly [Axis, Axis], voxelSize?: Point): Slice {
  const [width, height] = parseIntegers(call.param("size"), "the size of a slice", 2, "_", 1);
  const origin = parsePoint(call.param("offset"), "the offset");
  const slice = sliceOf(origin, axes, [width, height], parseImageFormat(call.param("format") || undefined), voxelSize);
  refuseFarBox(slice.box);
  return slice;
}
