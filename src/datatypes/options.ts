import { InvalidInputError, quote } from "../errors.js";
import type { Point } from "../formats/geometry.js";
import { stringifyJson } from "../formats/json.js";

const TRUTH = new Map([
  ...["true", "1", "on", "yes"].map((word) => [word, true] as const),
  ...["false", "0", "off", "no"].map((word) => [word, false] as const),
]);

export function parseInteger(text: string, what: string, min = -(2 ** 31), max = 2 ** 31 - 1): number {
  const value = /^\s*[-+]?\d+\s*$/.test(text) ? Number(text) : NaN;
  if (value >= min && value <= max) return value || 0;
  throw new InvalidInputError(`${what} must be a whole number from ${min} to ${max}, not ${quote(text)}`);
}

export function parseIntegers(text: string, what: string, count: number, separator: string, min?: number): number[] {
  const parts = text.split(separator);
  if (parts.length !== count)
    throw new InvalidInputError(`${what} must be ${count} numbers joined by "${separator}", not ${quote(text)}`);
  return parts.map((part) => parseInteger(part, `each number of ${what}`, min));
}

/** Named values as text: a query string, or the settings of an instance. Names are in any case, and an empty value is none. */
export class Options {
  private readonly values = new Map<string, string>();

  constructor(entries: Iterable<readonly [string, string]>) {
    for (const [name, value] of entries)
      if (value !== "" && !this.values.has(name.toLowerCase())) this.values.set(name.toLowerCase(), value);
  }

  /** DVID wants every setting as a string. A number, a boolean or a list means the same. */
  static fromJson(settings: Readonly<Record<string, unknown>>): Options {
    const asText = (value: unknown): string =>
      typeof value === "string"
        ? value
        : stringifyJson([value ?? []].flat())
            .slice(1, -1)
            .replaceAll('"', "");
    return new Options(Object.entries(settings).map(([name, value]) => [name, asText(value)]));
  }

  text(name: string): string | undefined {
    return this.values.get(name.toLowerCase());
  }

  required(name: string): string {
    const text = this.text(name);
    if (text === undefined) throw new InvalidInputError(`"${name}" is required`);
    return text;
  }

  flag(name: string, otherwise = false): boolean {
    const text = this.text(name);
    const value = text === undefined ? otherwise : TRUTH.get(text.toLowerCase());
    if (value === undefined) throw new InvalidInputError(`${name} must be true or false, not ${quote(text ?? "")}`);
    return value;
  }

  integer(name: string, min?: number, max?: number): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parseInteger(text, name, min, max);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    const choice = choices.find((candidate) => candidate === text?.toLowerCase());
    if (choice || text === undefined) return choice;
    throw new InvalidInputError(`${name} must be one of ${choices.join(", ")}, not ${quote(text)}`);
  }

  /** One value for each axis, separated by commas, or one for all three. */
  triple<T>(name: string, parse: (text: string) => T): readonly [T, T, T] | undefined {
    const parts = this.text(name)?.split(",");
    if (!parts) return undefined;
    if (parts.length !== 1 && parts.length !== 3)
      throw new InvalidInputError(`${name} must have one value for each of x, y and z, not ${quote(parts.join())}`);
    const [x, y = x, z = x] = parts.map((part) => parse(part.trim()));
    return [x, y, z];
  }

  point(name: string, min?: number, max?: number): Point | undefined {
    return this.triple(name, (text) => parseInteger(text, `each number of ${name}`, min, max));
  }
}
