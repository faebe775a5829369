// Reads a column as ids of 64 bits. Whatever may have lost a digit is refused.
import { InvalidInputError, quote } from "../../errors.js";
import { viewAs } from "../../formats/bytes.js";
import { MAX_LABEL, wordsOf } from "../../formats/labels/label.js";
import type { RowBatch } from "./table.js";
import { TextCells } from "./text-rows.js";

const DECIMAL = /^([-+]?)(\d+)(?:([.,])(\d*))?(?:e([-+]?\d{1,3}))?$/i;
const MISSING = /^(|na|n\/a|nan|<na>|null|none)$/i;
export const RESAVE_ADVICE = "save the table again from its source, with the ids as text or as 64-bit integers";

/** `what` names an id of this column in a refusal. The result may share the batch's memory. */
export function idsIn(batch: RowBatch, column: number, what: string): BigUint64Array {
  const cells = batch.columns[column];
  if (cells instanceof BigUint64Array) return cells;
  if (cells instanceof BigInt64Array && !hasNegative(cells)) return viewAs(BigUint64Array, cells);
  const ids = new BigUint64Array(batch.length);
  const words = wordsOf(ids);
  const exactBelow = cells instanceof Float32Array ? 2 ** 24 : 2 ** 53;
  for (let row = 0; row < ids.length; row++) {
    if (cells instanceof TextCells && putDigits(cells, row, words, row)) continue;
    const value = cells instanceof TextCells ? cells.textAt(row) : cells[row];
    if (typeof value === "bigint" && value >= 0n && value <= MAX_LABEL) ids[row] = value;
    else if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value < exactBelow) {
      words[2 * row] = value;
      words[2 * row + 1] = value / 2 ** 32;
    } else {
      const id = idOf(value, exactBelow);
      if (typeof id === "string") throw new InvalidInputError(`${batch.placeOf(row)}: the ${what} ${id}`);
      ids[row] = id;
    }
  }
  return ids;
}

function hasNegative(values: BigInt64Array): boolean {
  const words = viewAs(Int32Array, values);
  for (let at = 1; at < words.length; at += 2) if (words[at] < 0) return true;
  return false;
}

/** The usual cell, which is only digits, with no string and no bigint. False for any other. */
export function putDigits(cells: TextCells, row: number, words: Int32Array, to: number): boolean {
  const { bytes, bounds } = cells.rows;
  const cell = cells.boundsAt(row);
  if (cell < 0) return false;
  const end = bounds.values[cell + 1];
  let at = bounds.values[cell];
  if (at === end || end - at > 20) return false;
  let billions = 0;
  let rest = 0;
  for (; at < end; at++) {
    const digit = bytes[at] - 48;
    if (digit >>> 0 > 9) return false;
    if (at < end - 9) billions = 10 * billions + digit;
    else rest = 10 * rest + digit;
  }
  // The low word is exact by itself, and the sum in a double is near enough to give the high one.
  const low = (Math.imul(billions, 1e9) + rest) >>> 0;
  const high = Math.round((billions * 1e9 + rest - low) / 2 ** 32);
  words[2 * to] = low;
  words[2 * to + 1] = high;
  return high < 2 ** 32;
}

/** The id, or what is wrong with it. */
export function idOf(value: unknown, exactBelow: number): bigint | string {
  if (typeof value === "number" && value >= exactBelow && value < Infinity)
    return `${value} is a floating-point number too large to be exact; ${RESAVE_ADVICE}`;
  if (value === null || value === undefined) return "is missing";
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") return "is not a number";
  const text = String(value).trim();
  if (MISSING.test(text)) return "is missing";
  const [, sign, whole, point, fraction = "", exponent] = DECIMAL.exec(text) ?? [];
  if (!whole) return `${quote(text)} is not a whole number in plain digits`;
  if (sign === "-") return `${text} is negative`;
  if (!exponent && fraction.length === 3) return `${quote(text)} may have a fraction or a thousands separator`;
  const decimals = fraction.length - Number(exponent ?? 0);
  if (decimals < 0) return `${text} has been rounded, as spreadsheets do; ${RESAVE_ADVICE}`;
  const [scaled, unit] = [BigInt(whole + fraction), 10n ** BigInt(decimals)];
  const id = scaled / unit;
  if (scaled % unit !== 0n) return `${text} is not a whole number`;
  if ((point || exponent) && id >= exactBelow)
    return `${text} has been a floating-point number too large to be exact; ${RESAVE_ADVICE}`;
  return id <= MAX_LABEL ? id : `${quote(text)} does not fit 64 bits`;
}

/** A spreadsheet keeps this many digits of a number, and may write zeros for the others. */
const KEPT_DIGITS = 15;
const LONG_HIGH_WORD = Math.floor(10 ** KEPT_DIGITS / 2 ** 32);
/** So many zeros come by chance once in a billion times. */
const TELLING_ZEROS = 9;

/** No single id shows that its last digits have been made zeros. A whole column does, if all its long ids end so. */
export class ZerosWatch {
  private isCleared = false;
  private readonly seen = new Set<bigint>();
  private zeros = 0;
  private first?: string;

  constructor(private readonly what: string) {}

  see(ids: BigUint64Array, batch: Pick<RowBatch, "placeOf">): void {
    const words = wordsOf(ids);
    for (let row = 0; row < ids.length && !this.isCleared; row++) {
      if (words[2 * row + 1] >>> 0 < LONG_HIGH_WORD) continue;
      const digits = String(ids[row]);
      this.isCleared = /[^0]/.test(digits.slice(KEPT_DIGITS));
      // An id with zeros among its kept digits too was most likely chosen to be round.
      const isRound = digits.startsWith("000", KEPT_DIGITS - 3);
      if (isRound || digits.length <= KEPT_DIGITS || this.zeros >= TELLING_ZEROS || this.seen.has(ids[row])) continue;
      this.seen.add(ids[row]);
      this.zeros += digits.length - KEPT_DIGITS;
      this.first ??= `${batch.placeOf(row)}: the ${this.what} ${digits}`;
    }
  }

  /** After the last row. With too few ids to be sure, it only warns. */
  judge(warn: (message: string) => void): void {
    if (this.isCleared || this.zeros < 2) return;
    const finding = `${this.first} has only zeros after ${KEPT_DIGITS} digits, like every long id in its column`;
    if (this.zeros >= TELLING_ZEROS)
      throw new InvalidInputError(`${finding}, so a spreadsheet has rounded them; ${RESAVE_ADVICE}`);
    warn(`${finding}; a spreadsheet may have rounded them`);
  }
}
