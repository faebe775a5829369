// CSV that a spreadsheet opens without running anything, and that `readSegmentTable` reads back to the same values.
import { freeName, textOf, type PropertyColumn, type PropertyTable } from "../../formats/segment-properties/model.js";
import { guarded } from "./guard.js";
import { booleanOf, isGapSign, numberOf } from "./spellings.js";

const ROWS_AT_ONCE = 2 ** 12;

/** Pieces of whole lines. The ids come first, as "segment". */
export function* csvOf({ ids, columns }: PropertyTable): Generator<string> {
  const names = columns.map(({ name }) => name);
  const header = [freeName("segment", (name) => names.includes(name)), ...names];
  let text = `${header.map((name) => quoted(guarded(name))).join()}\n`;
  const writers = columns.map(writerOf);
  for (let row = 0; row < ids.length; row++) {
    text += `${[ids[row], ...writers.map((write) => quoted(write(row)))].join()}\n`;
    if (row % ROWS_AT_ONCE < ROWS_AT_ONCE - 1) continue;
    yield text;
    text = "";
  }
  yield text;
}

function writerOf(column: PropertyColumn): (row: number) => string {
  const { kind, values } = column;
  // A spreadsheet takes -Infinity for a formula.
  if (kind === "number") return (row) => (values[row] === -Infinity ? "-1e999" : textOf(values[row]));
  const evenValues = kind === "text" && wouldChange(values.filter((text) => text !== null));
  return (row) => guarded(textOf(values[row]), evenValues);
}

/** Whether texts such as 1.50 or TRUE would be read as values that are spelled another way. */
function wouldChange(texts: readonly string[]): boolean {
  const readers = [
    booleanOf,
    (text: string) => numberOf(text, "point"),
    (text: string) => numberOf(text, "comma"),
  ] as const;
  const read = readers.find((read) => texts.every((text) => read(text) !== undefined || isGapSign(text)));
  return read !== undefined && texts.some((text) => textOf(read(text)) !== text);
}

function quoted(cell: string): string {
  return /[",;|\t\r\n]|^[ #]| $/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}
