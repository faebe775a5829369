// What the sliders say. It is kept in the address, in millimetres, as in x=-20,5&length=40,200&density=50.
import { pointOf, type Box } from "../../formats/geometry.js";
import type { TractogramDescription } from "../../formats/streamlines/description.js";
import type { Params } from "../core/route.js";

export const AXIS_NAMES = ["x", "y", "z"] as const;
/** A slider has at least so many steps, and less than ten times as many. */
const LEAST_STEPS = 120;

export type Interval = readonly [from: number, to: number];

/** A part of what a slider spans. */
export interface Range {
  readonly whole: Interval;
  readonly chosen: Interval;
  /** A power of ten. */
  readonly step: number;
}

export interface Settings {
  /** Along x, y and z. */
  readonly crop: readonly Range[];
  readonly length: Range;
  /** Both in percent. */
  readonly opacity: number;
  readonly density: number;
}

/** Undefined unless there are just so many. */
export function numbersIn(text: string | undefined, count: number): number[] | undefined {
  const numbers = text?.split(",").map((part) => (part.trim() ? Number(part) : NaN));
  return numbers?.length === count && numbers.every(Number.isFinite) ? numbers : undefined;
}

function clamped(value: number, [least, most]: Interval): number {
  return Math.min(most, Math.max(least, value));
}

function stepFor(span: number): number {
  return Number(`1e${Math.floor(Math.log10((span || 1) / LEAST_STEPS))}`);
}

function rangeIn(text: string | undefined, [least, most]: Interval, step: number): Range {
  const first = Math.floor(least / step);
  const last = Math.max(first + 1, Math.ceil(most / step));
  const whole: Interval = [Number((first * step).toPrecision(12)), Number((last * step).toPrecision(12))];
  const ends = (numbersIn(text, 2) ?? whole).map((end) => clamped(end, whole));
  return { whole, chosen: [Math.min(...ends), Math.max(...ends)], step };
}

function percentIn(text: string | undefined): number {
  return clamped(Math.round(numbersIn(text, 1)?.[0] ?? 100), [1, 100]);
}

/** What makes no sense in the address reads as if it were left out. */
export function settingsIn(params: Params, { MinPoint, MaxPoint, MaxLength }: TractogramDescription): Settings {
  const [min, max] = [MinPoint ?? [0, 0, 0], MaxPoint ?? [0, 0, 0]];
  const step = stepFor(Math.max(...pointOf((axis) => max[axis] - min[axis])));
  return {
    crop: AXIS_NAMES.map((name, axis) => rangeIn(params[name], [min[axis], max[axis]], step)),
    length: rangeIn(params.length, [0, MaxLength], stepFor(MaxLength)),
    opacity: percentIn(params.opacity),
    density: percentIn(params.density),
  };
}

export function isNarrowed({ whole, chosen }: Range): boolean {
  return chosen[0] > whole[0] || chosen[1] < whole[1];
}

/** The end of a slider is no limit, so that rounding cannot hide what lies just there. */
export function limitsOf({ whole, chosen: [from, to] }: Range): Interval {
  return [from > whole[0] ? from : -Infinity, to < whole[1] ? to : Infinity];
}

export function boxOf(intervals: readonly Interval[]): Box {
  return { min: pointOf((axis) => intervals[axis][0]), max: pointOf((axis) => intervals[axis][1]) };
}
