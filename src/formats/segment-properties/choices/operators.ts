// What the operators and functions of an expression do. See docs/live-layer.md.
import { InvalidInputError, quote } from "../../../errors.js";
import { textOf } from "../model.js";

/** A missing text is empty, and any other missing value is null. */
export type Value = null | boolean | number | bigint | string | readonly unknown[];
export type Operation = (...operands: Value[]) => Value;

const isList = (value: Value): value is readonly unknown[] => Array.isArray(value);
const isMissing = (value: Value): boolean => value === null || value === "";

export function isTrue(value: Value): boolean {
  return isList(value) ? value.length > 0 : Boolean(value);
}

export function numberOf(value: Value): number {
  if (isMissing(value)) return NaN;
  if (typeof value !== "string" && !isList(value)) return Number(value);
  throw new InvalidInputError(`${quote(textOf(value))} is not a number`);
}

/** The result is missing if an operand is, or if it is not finite. */
function arithmetic(work: (...operands: number[]) => number): Operation {
  return (...operands) => {
    const result = operands.some(isMissing) ? NaN : work(...operands.map(numberOf));
    return Number.isFinite(result) ? result : null;
  };
}

/** NaN if either is missing. Ids of 64 bits are compared exactly. */
function compare(a: Value, b: Value): number {
  const exact = (value: Value): number | bigint => (typeof value === "bigint" ? value : numberOf(value));
  const [left, right] = typeof a === "string" && typeof b === "string" ? [a, b] : [exact(a), exact(b)];
  return left < right ? -1 : left > right ? 1 : left >= right ? 0 : NaN;
}

/** A field may hold 7 for one body and "7a" for another, and is then all text. So 7 equals "7". */
const equal = (a: unknown, b: unknown): boolean => textOf(a) === textOf(b);

function holds(whole: Value, part: Value): boolean {
  return isList(whole) ? whole.some((item) => equal(item, part)) : textOf(whole).includes(textOf(part));
}

const add = arithmetic((a, b) => a + b);
export const power = arithmetic((a, b) => a ** b);
export const negate = arithmetic((a) => 0 - a);

export const COMPARISONS = new Map<string, Operation>([
  ["==", equal],
  ["!=", (a, b) => !equal(a, b)],
  ["<", (a, b) => compare(a, b) < 0],
  ["<=", (a, b) => compare(a, b) <= 0],
  [">", (a, b) => compare(a, b) > 0],
  [">=", (a, b) => compare(a, b) >= 0],
  ["in", (a, b) => holds(b, a)],
  ["not in", (a, b) => !holds(b, a)],
]);

export const SUMS = new Map<string, Operation>([
  ["+", (a, b) => (typeof a === "string" && typeof b === "string" ? a + b : add(a, b))],
  ["-", arithmetic((a, b) => a - b)],
]);

export const PRODUCTS = new Map<string, Operation>([
  ["*", arithmetic((a, b) => a * b)],
  ["/", arithmetic((a, b) => a / b)],
  ["%", arithmetic((a, b) => a - b * Math.floor(a / b))],
]);

/** Each with the least and the most operands that it takes. */
export const FUNCTIONS = new Map<string, readonly [Operation, number, number]>([
  ["abs", [arithmetic(Math.abs), 1, 1]],
  ["sqrt", [arithmetic(Math.sqrt), 1, 1]],
  ["log", [arithmetic(Math.log), 1, 1]],
  ["log10", [arithmetic(Math.log10), 1, 1]],
  ["floor", [arithmetic(Math.floor), 1, 1]],
  ["round", [arithmetic((value, digits = 0) => Math.round(value * 10 ** digits) / 10 ** digits), 1, 2]],
  ["min", [arithmetic(Math.min), 2, Infinity]],
  ["max", [arithmetic(Math.max), 2, Infinity]],
  ["len", [(value) => (isList(value) ? value : textOf(value)).length, 1, 1]],
  ["lower", [(text) => textOf(text).toLowerCase(), 1, 1]],
  ["upper", [(text) => textOf(text).toUpperCase(), 1, 1]],
  ["startswith", [(text, start) => textOf(text).startsWith(textOf(start)), 2, 2]],
  ["endswith", [(text, end) => textOf(text).endsWith(textOf(end)), 2, 2]],
  ["first", [(...values) => values.find((value) => !isMissing(value)) ?? null, 1, Infinity]],
  ["where", [(condition, a, b) => (isTrue(condition) ? a : b), 3, 3]],
]);
