// Works out from the start of a text how its table is laid out.
import { groupBy } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import type { Table } from "./table.js";
import { BLANKS, TextRows } from "./text-rows.js";

/** Of two that fit equally well, the first is taken: a comma may also stand in a number. */
const SEPARATORS = ["\t", ";", "|", ","];
const SAMPLE_ROWS = 200;
const NUMBER = /^[-+]?[.,]?\d[\d\s.,']*(e[-+]?\d+)?$/i;

export interface TextLayout extends Omit<Table, "batches"> {
  readonly separator: string;
  /** The rows of data begin on this line or after it. */
  readonly firstLine: number;
}

/** `head` is the whole text if it `isLast`. */
export function layoutOf(head: Buffer, isLast: boolean): TextLayout {
  if (head.includes(0)) throw new InvalidInputError("it is not text, CSV, Feather or Parquet");
  const stated = /^"?sep=(.)"?[\r\n]/i.exec(head.toString("latin1", 0, 8))?.[1];
  const separator = stated ?? separatorOf(head, isLast);
  const rows = new TextRows(head, separator, 1, isLast);
  const numbers = sampleOf(rows).slice(stated ? 1 : 0);
  if (numbers.length === 0) throw new InvalidInputError(`it has no rows${isLast ? "" : " near its start"}`);

  const firstData = numbers.find((row) => !mayBeNames(rows.textsOf(row))) ?? numbers[numbers.length - 1];
  const dataWidth = rows.widthOf(firstData);
  // Above the header there may be a title, which has too few cells, or with blanks between them too many.
  const header = numbers.find((row) => {
    const width = rows.widthOf(row);
    const fits =
      width >= Math.max(Math.min(2, dataWidth), dataWidth - 1) && (separator !== BLANKS || width <= dataWidth);
    return fits && row <= firstData && mayBeNames(rows.textsOf(row));
  });
  if (header !== undefined) {
    // R writes no name above the names of its rows.
    const names = [...(rows.cellCountOf(header) < dataWidth ? [""] : []), ...rows.textsOf(header)];
    const width = Math.max(names.length, rows.cellCountOf(header));
    return { separator, firstLine: rows.lineOf(header) + 1, names, width };
  }
  const { value: width } = commonest(numbers.map((row) => rows.widthOf(row)));
  const comment = rows.heading?.toString().replaceAll('"', "").trim();
  const words = comment?.split(separator === BLANKS ? /\s+/ : separator).map((word) => word.trim());
  const names = words?.length === width ? words : undefined;
  return { separator, firstLine: rows.lineOf(numbers[0]), width, names, namedByComment: names !== undefined };
}

/** pandas numbers the columns that have no names. */
function mayBeNames(cells: readonly string[]): boolean {
  const named = cells[0] === "" ? cells.slice(1) : cells;
  return !cells.some((cell) => NUMBER.test(cell)) || (named.length > 1 && named.every((cell, at) => cell === `${at}`));
}

function separatorOf(head: Buffer, isLast: boolean): string {
  // A quote that is never closed may only mean that this is not the separator.
  const sample = isLast ? Buffer.concat([head, Buffer.from("\n\n")]) : head;
  const agreeing = (separator: string): number => {
    const rows = new TextRows(sample, separator, 1, false);
    const counts = sampleOf(rows).map((row) => (separator === BLANKS ? rows.widthOf(row) : rows.cellCountOf(row)));
    return commonest(counts.filter((count) => count > 1)).times;
  };
  const [scores, byBlanks] = [SEPARATORS.map(agreeing), agreeing(BLANKS)];
  const best = Math.max(...scores);
  const separator = SEPARATORS[scores.indexOf(best)];
  // Blanks also follow other separators and stand within cells, so they have to do clearly better.
  return byBlanks > (separator === "\t" ? best : 2 * best) ? BLANKS : separator;
}

function sampleOf(rows: TextRows): number[] {
  return Array.from({ length: Math.min(rows.length, SAMPLE_ROWS) }, (_, row) => row);
}

function commonest(values: readonly number[]): { value: number; times: number } {
  const [most = []] = [...groupBy(values, (value) => value).values()].sort((a, b) => b.length - a.length);
  return { value: most[0], times: most.length };
}
