// What ImageJ, OME and tifffile say of a stack in its first page's description.
import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { productOf, stridesIn } from "../arrays/axes.js";
import { nanometresIn } from "../arrays/placement.js";

export interface FirstPage {
  readonly description: string;
  readonly width: number;
  readonly height: number;
  readonly samples: number;
  readonly isPlanar: boolean;
  /** In pixels per unit, along x and y. */
  readonly resolution: readonly number[];
}

export interface Stack {
  /** Those that the pages run through, the slowest first. A name is one capital letter. */
  readonly dimensions: readonly { readonly name: string; readonly length: number }[];
  /** Where pages are out of order: from a place among the dimensions to the page that holds it. */
  readonly moved?: ReadonlyMap<number, number>;
  /** Whether pages that are not listed follow the first one's pixels. */
  readonly isContiguous?: boolean;
  /** tifffile takes three or four slices for the colours of one page. */
  readonly hasSlicesAsColours?: boolean;
  /** Whether other files hold the rest of it. */
  readonly isPart?: boolean;
  /** Whether other images follow it. */
  readonly isFirstOfSeveral?: boolean;
  /** Along x, y and z. */
  readonly nanometres?: readonly (number | undefined)[];
}

/** `pages` is how many the file lists. */
export function stackOf(page: FirstPage, pages: number): Stack {
  const plain = { dimensions: [{ name: "Z", length: pages }] };
  return imageJStack(page, plain) ?? omeStack(page, plain) ?? shapedStack(page, pages) ?? plain;
}

export function pageCountOf({ dimensions }: Stack): number {
  return productOf(dimensions.map(({ length }) => length));
}

/** For each slice, the page of each channel. Programs often misname a stack's only dimension, so that is always z. */
export function pagesOfSlices({ dimensions, moved }: Stack): number[][] {
  const strides = stridesIn(dimensions.map(({ length }) => length));
  const long = dimensions.map((each, at) => ({ ...each, stride: strides[at] })).filter(({ length }) => length > 1);
  const one = { length: 1, stride: 0 };
  const channel = long.length > 1 ? long.find(({ name }) => name === "C") : undefined;
  const [z = one, ...others] = long.filter((each) => each !== channel);
  if (others.length > 0) {
    const lengths = long.map(({ name, length }) => `${name} = ${length}`).join(", ");
    throw new InvalidInputError(`it is a hyperstack of ${lengths}; save one time point`);
  }
  const { length: channels, stride } = channel ?? one;
  const places = upTo(z.length).map((slice) => upTo(channels).map((c) => slice * z.stride + c * stride));
  return places.map((slice) => slice.map((place) => moved?.get(place) ?? place));
}

function imageJStack({ description, resolution }: FirstPage, plain: Stack): Stack | undefined {
  if (!/^(ImageJ|SCIFIO)=/.test(description)) return undefined;
  const text = (name: string): string | undefined => new RegExp(`^${name}=(.*)`, "m").exec(description)?.[1];
  const unit = (name: string): number =>
    nanometresIn((text(name) ?? text("unit"))?.replace(/\\u00B5/i, "u").replace(/\\u(00C5|212B)/i, "a")) ?? NaN;
  const spacing = text("spacing");
  const z = spacing === undefined ? undefined : Math.abs(Number(spacing)) * unit("zunit");
  const nanometres = [unit("unit") / resolution[0], unit("yunit") / resolution[1], z];
  const counts = { T: "frames", Z: "slices", C: "channels" };
  const dimensions = Object.entries(counts).map(([name, key]) => ({ name, length: lengthIn(text(key)) }));
  const images = lengthIn(text("images"));
  // Programs that add pages, or save one of them, often keep the description.
  if (images < pageCountOf(plain)) return { ...plain, nanometres };
  const isWhole = pageCountOf({ dimensions }) === images;
  return { dimensions: isWhole ? dimensions : [{ name: "Z", length: images }], isContiguous: true, nanometres };
}

function omeStack({ description, samples }: FirstPage, plain: Stack): Stack | undefined {
  const [, first, second] = description.split(/<(?:\w+:)?Pixels(?=\s)/, 3) as (string | undefined)[];
  if (first === undefined || !/<(\w+:)?OME\b/.test(description)) return undefined;
  const pixels = attributesIn(first.slice(0, first.indexOf(">")));
  const nanometres = [..."XYZ"].map((axis) => {
    const [size, unit = "um"] = [pixels[`PhysicalSize${axis}`], pixels[`PhysicalSize${axis}Unit`]];
    return size === undefined ? undefined : Number(size) * (nanometresIn(unit.replace(/&#(181|xb5);/i, "u")) ?? NaN);
  });
  const dimensions = [...(pixels.DimensionOrder ?? "XYZCT").slice(2)].reverse().map((name) => ({
    name,
    length: Math.ceil(lengthIn(pixels[`Size${name}`]) / (name === "C" ? samples : 1)),
  }));
  if (new Set(first.match(/\bFileName=("[^"]*"|'[^']*')/g)).size > 1) {
    if (dimensions.filter(({ length }) => length > 1).length > 1)
      throw new InvalidInputError("it is one file of a hyperstack; save the stack as one file");
    return { ...plain, isPart: true, nanometres };
  }
  if (second === undefined && pageCountOf({ dimensions }) < pageCountOf(plain)) return { ...plain, nanometres };
  const [moved, strides] = [new Map<number, number>(), stridesIn(dimensions.map(({ length }) => length))];
  for (const [element] of first.matchAll(/<(?:\w+:)?TiffData\b[^<>]*/g)) {
    const data = attributesIn(element);
    const place = dimensions.reduce((sum, { name }, at) => sum + Number(data[`First${name}`] ?? 0) * strides[at], 0);
    const count = data.IFD === undefined ? 0 : Math.min(lengthIn(data.PlaneCount), pageCountOf(plain));
    for (let at = 0; at < count; at++) moved.set(place + at, Number(data.IFD) + at);
  }
  return { dimensions, moved, isFirstOfSeveral: second !== undefined, nanometres };
}

function attributesIn(element: string): Partial<Record<string, string>> {
  const pairs = Array.from(element.matchAll(/\s(\w+)\s*=\s*(["'])(.*?)\2/g), ([, name, , value]) => [name, value]);
  return Object.fromEntries(pairs) as Record<string, string>;
}

/** tifffile notes the shape of the array that it was given. */
function shapedStack({ description, width, height, samples, isPlanar }: FirstPage, pages: number): Stack | undefined {
  const shape = /^(?:\{.*"shape": \[|shape=\()([\d, ]*)/s.exec(description)?.[1].match(/\d+/g)?.map(Number) ?? [];
  const names = /"axes": "(\w+)"/.exec(description)?.[1].toUpperCase();
  const count = productOf(shape) / (width * height * samples);
  const isContiguous = description.includes('"truncated": true');
  const leading = shape.filter((_, at) => productOf(shape.slice(0, at)) < count);
  if (shape.length === 0 || productOf(leading) !== count || (count !== pages && !isContiguous)) return undefined;
  // Without names, channels come before slices.
  const channel = leading.findIndex((length) => length > 1);
  return {
    dimensions: leading.map((length, at) => ({ name: names?.[at] ?? (at === channel ? "C" : "Z"), length })),
    isContiguous,
    hasSlicesAsColours: count === 1 && isPlanar && !/[CS]/.test(names ?? "") && shape.at(-3) === samples,
  };
}

function lengthIn(text: string | undefined): number {
  return Math.max(1, Number.parseInt(text ?? "") || 1);
}
