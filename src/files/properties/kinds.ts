// Works out what a column holds. One cell that does not fit makes it text, so that no value is dropped.
import { InvalidInputError, quote } from "../../errors.js";
import { textOf, type PropertyColumn } from "../../formats/segment-properties/model.js";
import { describeCell, type CellColumn, type Grid, type Note } from "./cells.js";
import { unguarded } from "./guard.js";
import { booleanOf, hasGroups, isGapSign, listIn, numberOf, type DecimalMark } from "./spellings.js";

export interface TextReading {
  readonly mark: DecimalMark;
  /** Whether text in brackets may be a list. */
  readonly lists: boolean;
  /** The user wants the cells as they are spelled. */
  readonly asText: boolean;
  /** The user has said that it holds numbers. */
  readonly asNumbers: boolean;
}

const isNumber = (value: unknown): value is number | bigint => typeof value === "number" || typeof value === "bigint";
const isBoolean = (value: unknown): value is boolean => typeof value === "boolean";

/** For a file that states its types. */
export function typedColumn({ name, cells, isFloat32, order }: CellColumn, asText: boolean): PropertyColumn {
  const values = isFloat32 ? cells.map(shortestFloat32) : plainValues(cells);
  const areAll = <T>(is: (value: unknown) => value is T, all: unknown[]): all is (T | null)[] =>
    !asText && all.some(is) && all.every((value) => value === null || is(value));
  if (areAll(isNumber, values)) return { name, kind: "number", values };
  if (areAll(isBoolean, values)) return { name, kind: "boolean", values };
  if (areAll(Array.isArray, values)) return { name, kind: "list", values };
  return { name, kind: "text", values: values.map((value) => textOf(value) || null), order: order?.map(textOf) };
}

/** For text, and for a workbook, where any cell may be text. */
export function readColumn(grid: Grid, column: CellColumn, reading: TextReading, note: Note): PropertyColumn {
  const { name, cells } = column;
  if (!reading.asText) {
    const numbers = converted(cells, (text) => numberOf(text, reading.mark), isNumber);
    // "Inf" alone is a word.
    if (numbers?.some((value) => value !== null && Number.isFinite(Number(value)))) {
      noteSpellings(grid, column, numbers, reading.mark, note);
      return { name, kind: "number", values: numbers };
    }
    if (reading.asNumbers) {
      const [word] = wordsIn(column, reading.mark);
      if (word !== undefined) throw new InvalidInputError(`${describeCell(grid, column, word)}, which is no number`);
      return { name, kind: "number", values: numbers ?? cells.map(() => null) };
    }
    const booleans = converted(cells, booleanOf, isBoolean);
    if (booleans) return { name, kind: "boolean", values: booleans };
    const lists = reading.lists && converted<unknown[]>(cells, listIn, Array.isArray);
    if (lists) return { name, kind: "list", values: lists };
    noteStrayWord(grid, column, reading.mark, note);
  }
  const values = plainValues(cells).map((cell) => (typeof cell === "string" ? unguarded(cell) : textOf(cell) || null));
  return { name, kind: "text", values };
}

/** Undefined unless some cells are of the kind, and all others are gaps. */
function converted<T>(
  cells: readonly unknown[],
  read: (text: string) => T | undefined,
  is: (value: unknown) => value is T,
): (T | null)[] | undefined {
  const values: (T | null)[] = [];
  for (const cell of cells) {
    const value = typeof cell === "string" ? (read(cell) ?? (isGapSign(cell) ? null : undefined)) : cell;
    if (value !== null && !is(value)) return undefined;
    values.push(value);
  }
  return values.some(is) ? values : undefined;
}

function noteSpellings(
  grid: Grid,
  column: CellColumn,
  values: readonly unknown[],
  mark: DecimalMark,
  note: Note,
): void {
  const { cells } = column;
  const grouped = cells.findIndex((cell) => typeof cell === "string" && hasGroups(cell, mark));
  if (grouped >= 0) note(`${describeCell(grid, column, grouped)}, which is read as ${textOf(values[grouped])}`);
  const sign = cells.findIndex((cell, row) => cell !== null && values[row] === null);
  if (sign >= 0) note(`${describeCell(grid, column, sign)}, which is read as missing`);
}

/** The rows whose cells are neither numbers nor gaps. */
function wordsIn({ cells }: CellColumn, mark: DecimalMark): number[] {
  const rows: number[] = [];
  cells.forEach((cell, row) => {
    const fits = typeof cell === "string" ? numberOf(cell, mark) !== undefined || isGapSign(cell) : isNumber(cell);
    if (!fits && cell !== null) rows.push(row);
  });
  return rows;
}

/** Says why a column of mostly numbers is text. */
function noteStrayWord(grid: Grid, column: CellColumn, mark: DecimalMark, note: Note): void {
  const words = wordsIn(column, mark);
  const values = column.cells.filter((cell) => cell !== null && !(typeof cell === "string" && isGapSign(cell)));
  if (words.length > 0 && values.length > 2 * words.length)
    note(`${quote(column.name)} is read as text, though it has numbers, since ${describeCell(grid, column, words[0])}`);
}

/** As JSON can hold them. Times are in ISO 8601, and are dates if all in the column are midnight. */
function plainValues(cells: readonly unknown[]): unknown[] {
  const areDays = cells.every((cell) => !(cell instanceof Date) || cell.getTime() % 86_400_000 === 0);
  const plain = (value: unknown): unknown => {
    if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    if (typeof value !== "object" || value === null) return Number.isNaN(value) ? null : (value ?? null);
    if (value instanceof Date) return value.toJSON();
    if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, plain);
    return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, plain(member)]));
  };
  return cells.map((cell) => (areDays && cell instanceof Date ? cell.toISOString().slice(0, -14) : plain(cell)));
}

/** 0.1, and not 0.10000000149011612. */
export function shortestFloat32(value: unknown): unknown {
  if (typeof value !== "number" || Number.isInteger(value)) return value;
  const spellings = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return spellings.find((short) => Math.fround(short) === value) ?? value;
}
