// How people and programs write gaps, truth, numbers and lists in a cell of text.
import { parseJson } from "../../formats/json.js";

/** Those of R, pandas, Excel and databases. "none" and "na" are not among them: both are values in real tables. */
export const GAP_WORDS = "NA N/A n/a NaN nan -nan -NaN NaT <NA> NULL null None #N/A #NA #NV \\N".split(" ");
/** Among numbers or booleans, these too can mean nothing else. */
const GAP_SIGNS = /^([-–—.?]+|n\.?[ad]\.?|n\/a|nan|null|none|#[A-Z/0]+[!?])$/i;

export function isGapSign(text: string): boolean {
  return GAP_SIGNS.test(text);
}

/** Also as Excel translates them. */
export function booleanOf(text: string): boolean | undefined {
  if (/^(true|wahr|vrai|verdadero|vero|waar)$/i.test(text)) return true;
  return /^(false|falsch|faux|falso|onwaar)$/i.test(text) ? false : undefined;
}

export type DecimalMark = "point" | "comma";

/** A zero before another digit makes a code, such as 007, and not a number. */
function numberPattern(mark: string, groups: string): RegExp {
  const whole = `0|[1-9]\\d*|[1-9]\\d{0,2}(?<group>[${groups}'’ \\xa0\\u2009\\u202f])\\d{3}(?:\\k<group>\\d{3})*`;
  return new RegExp(
    `^(?<sign>[-+−]?)(?=[${mark}]?\\d)(?<whole>${whole})?(?:[${mark}](?<fraction>\\d*))?(?<exponent>[eE][-+]?\\d+)?$`,
  );
}

const NUMBERS = { point: numberPattern(".", ","), comma: numberPattern(",", ".") };
const PLAIN = /^-?(0|[1-9]\d{0,14})$/;

/** Undefined if the text is no number under this mark. A whole number beyond 2^53 is a bigint. */
export function numberOf(text: string, mark: DecimalMark): number | bigint | undefined {
  if (PLAIN.test(text)) return Number(text);
  const parts = NUMBERS[mark].exec(text)?.groups;
  if (!parts) return /^[-+]?inf(inity)?$/i.test(text) ? (text[0] === "-" ? -Infinity : Infinity) : undefined;
  const { sign, whole = "0", group, fraction, exponent = "" } = parts as Partial<Record<string, string>>;
  const digits = (sign === "" || sign === "+" ? "" : "-") + (group ? whole.replaceAll(group, "") : whole);
  const value = Number(`${digits}.${fraction ?? ""}${exponent}`);
  const isLong = fraction === undefined && !exponent && !Number.isSafeInteger(value) && digits.length <= 40;
  return isLong ? BigInt(digits) : value;
}

export function hasGroups(text: string, mark: DecimalMark): boolean {
  return !PLAIN.test(text) && NUMBERS[mark].exec(text)?.groups?.group !== undefined;
}

const ITEM = /\s*(?:'([^'\\]*)'|"([^"\\]*)"|([^\s,'"]+))\s*,?/gy;

/** A list as JSON, Python or NumPy print it, such as `['AL(R)', 'LH(R)']` or `[189058 217050  20898]`. */
export function listIn(text: string): unknown[] | undefined {
  if (!text.startsWith("[") || !text.endsWith("]")) return undefined;
  const inner = text.slice(1, -1).trim();
  const matches = [...inner.matchAll(ITEM)];
  const items = matches.map((match) => match.at(1) ?? match.at(2) ?? numberOf(match[3], "point"));
  const isWhole = matches.reduce((length, [match]) => length + match.length, 0) === inner.length;
  if (isWhole && items.every((item) => item !== undefined && item !== Infinity && item !== -Infinity)) return items;
  try {
    return parseJson(text) as unknown[];
  } catch {
    return undefined;
  }
}
