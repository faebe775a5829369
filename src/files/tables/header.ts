// Finds the header among the first rows of a text or a sheet. A title, and notes on the export, may stand above it.
import { groupBy } from "../../collections.js";
import type { TableOptions } from "./table.js";

export const SAMPLE_ROWS = 200;
const NUMBER = /^['="]*[-+]?[.,]?\d[\d\s.,'’]*(e[-+]?\d+)?"?$/i;

export interface SampleRow {
  /** Up to the last that is not empty. */
  readonly cells: readonly string[];
  readonly line: number;
}

export interface Start {
  /** Positions in the sample. Undefined if there is no header. */
  readonly header?: number;
  /** The first row with numbers. Undefined if there is none. */
  readonly data?: number;
}

export function findStart(rows: readonly SampleRow[], { isKey = () => false }: TableOptions): Start {
  const filled = rows.map(({ cells }) => cells.filter(Boolean).length);
  const fullest = Math.max(...filled);
  const hasKey = (row: number): boolean => 2 * filled[row] > fullest && rows[row].cells.some(isKey);
  const numeric = numberColumnsOf(rows);
  // A header may have numbers for names, such as years, but then it has the key's name above a column of numbers.
  const isData = rows.map(({ cells }) => {
    const among = numeric.map((column) => cells[column] ?? "");
    return among.some((cell) => NUMBER.test(cell)) && !among.some(isKey) && !countsColumns(cells);
  });
  // A note such as "Rows,12" is short, and is followed by a header that is fuller than all above it.
  const isNote = (row: number): boolean => {
    const next = filled.findIndex((count, at) => at > row && count > 2);
    return filled.slice(0, row + 1).every((count) => count <= 2) && next >= 0 && !isData[next] && !hasKeyAbove(next);
  };
  const hasKeyAbove = (end: number): boolean => rows.slice(0, end).some((_, row) => hasKey(row));
  const first = isData.findIndex((is, row) => is && !isNote(row));
  const data = first < 0 ? undefined : first;

  const width = commonest(rows.slice(data).map(({ cells }) => cells.length)).value;
  const followsGap = (row: number): boolean => row > 0 && rows[row].line > rows[row - 1].line + 1;
  const [header] = rows
    .slice(0, data)
    .flatMap(({ cells }, row) => (!isData[row] && cells.length >= Math.min(2, width) ? [row] : []))
    .sort(
      (a, b) =>
        Number(hasKey(b)) - Number(hasKey(a)) ||
        Math.min(filled[b], width) - Math.min(filled[a], width) ||
        Number(rows[a].cells.length > width) - Number(rows[b].cells.length > width) ||
        Number(followsGap(b)) - Number(followsGap(a)),
    );
  return { header, data };
}

/** Those in which numbers are at least as common as words, in the later half of the rows. */
function numberColumnsOf(rows: readonly SampleRow[]): number[] {
  const leads: number[] = [];
  const seen = new Set<number>();
  for (const { cells } of rows.slice(rows.length > 20 ? rows.length / 2 : 0))
    cells.forEach((cell, column) => {
      const isNumber = NUMBER.test(cell);
      if (isNumber) seen.add(column);
      leads[column] = (leads[column] ?? 0) + (isNumber ? 1 : cell === "" ? 0 : -1);
    });
  const leading = [...seen].filter((column) => leads[column] >= 0);
  return leading.length > 0 ? leading : [...seen];
}

/** pandas numbers the columns that have no names. */
function countsColumns(cells: readonly string[]): boolean {
  const named = cells[0] === "" ? cells.slice(1) : cells;
  return named.length > 1 && named.every((cell, at) => cell === `${at}`);
}

export function commonest(values: readonly number[]): { value: number; times: number } {
  const [most = []] = [...groupBy(values, (value) => value).values()].sort((a, b) => b.length - a.length);
  return { value: most[0], times: most.length };
}
