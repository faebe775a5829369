// Fits a column of numbers into Neuroglancer's types, which have at most 32 bits and no missing value.
import { quote } from "../../errors.js";
import { freeName, textOf, type NumberColumn, type NumberProperty, type StringProperty } from "./model.js";

const WHOLE_TYPES = [
  ["uint8", 0, 2 ** 8],
  ["int8", -(2 ** 7), 2 ** 7],
  ["uint16", 0, 2 ** 16],
  ["int16", -(2 ** 15), 2 ** 15],
  ["uint32", 0, 2 ** 32],
  ["int32", -(2 ** 31), 2 ** 31],
] as const;

/** Ends the name of the string property that has all the digits of a number property. */
export const EXACT_SUFFIX = "_exact";

export interface NumberOptions {
  readonly fillGaps?: number;
  readonly isTaken: (name: string) => boolean;
  readonly note: (text: string) => void;
}

/** The column's own property comes first. */
export function numberProperties(
  { name, values }: NumberColumn,
  { fillGaps, isTaken, note }: NumberOptions,
): (NumberProperty | StringProperty)[] {
  const asText = (id: string): StringProperty => ({ id, type: "string", values: values.map(textOf) });
  const gaps = values.reduce<number>((count, value) => count + Number(value === null), 0);
  // Neuroglancer needs a lowest and a highest value for its histogram.
  if (gaps > 0 && gaps === values.length && fillGaps === undefined) return [asText(name)];
  if (values.some((value) => typeof value === "bigint" && !Number.isSafeInteger(Number(value)))) {
    note(`${quote(name)} has whole numbers beyond 53 bits, as ids do, so it is a string property with every digit`);
    return [asText(name)];
  }

  const numbers = values.map((value) => (value === null ? (fillGaps ?? NaN) : Number(value)));
  const dataType = narrowestType(numbers);
  const property: NumberProperty = {
    id: name,
    type: "number",
    data_type: dataType,
    values: numbers.map((value) => (Number.isFinite(value) ? value : String(value))),
  };
  if (gaps > 0)
    note(
      `${quote(name)} is missing in ${gaps.toLocaleString("en-US")} of its rows, so it is ${dataType} with ${fillGaps ?? NaN} there`,
    );
  if (dataType !== "float32" || fitFloat32(numbers)) return [property];
  const exact = freeName(name + EXACT_SUFFIX, isTaken);
  note(
    `${quote(name)} has numbers that do not fit 32 bits, so it is float32, which rounds them to 7 digits, ` +
      `and the string property ${quote(exact)} has every digit`,
  );
  return [property, asText(exact)];
}

export function narrowestType(numbers: readonly number[]): (typeof WHOLE_TYPES)[number][0] | "float32" {
  let [lowest, highest] = [0, 0];
  for (const value of numbers) {
    if (!Number.isInteger(value)) return "float32";
    lowest = Math.min(lowest, value);
    highest = Math.max(highest, value);
  }
  return WHOLE_TYPES.find(([, from, below]) => lowest >= from && highest < below)?.[0] ?? "float32";
}

/** Counts have to be exact. Measurements, which have fractions, only have to be in range. */
function fitFloat32(numbers: readonly number[]): boolean {
  const finite = numbers.filter(Number.isFinite);
  if (finite.every(Number.isSafeInteger)) return finite.every((value) => Math.fround(value) === value);
  return finite.every((value) => Number.isFinite(Math.fround(value)) && (value === 0 || Math.fround(value) !== 0));
}
