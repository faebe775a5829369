// Works out from the start of a text how its table is laid out.
import { InvalidInputError } from "../../errors.js";
import { commonest, findStart, SAMPLE_ROWS } from "./header.js";
import type { Table, TableOptions } from "./table.js";
import { BLANKS, TextRows } from "./text-rows.js";

/** Of two that fit equally well, the first is taken: a comma may also stand in a number. */
const SEPARATORS = ["\t", ";", "|", ","];

export interface TextLayout extends Omit<Table, "batches"> {
  readonly separator: string;
  /** The rows of data begin on this line or after it. */
  readonly firstLine: number;
}

/** `head` is the whole text if it `isLast`. */
export function layoutOf(head: Buffer, isLast: boolean, options: TableOptions): TextLayout {
  if (isBinary(head)) throw new InvalidInputError("it is not text, CSV, Excel, Feather or Parquet");
  if (/^\s*(\[\s*\{|\{\s*"|<(!doctype|html|\?xml))/i.test(head.toString("latin1", 0, 64)))
    throw new InvalidInputError("it is JSON, XML or a web page; save the table as CSV, Excel, Feather or Parquet");
  const stated = /^"?sep=(.)"?[\r\n]/i.exec(head.toString("latin1", 0, 8))?.[1];
  const separator = stated ?? separatorOf(head, isLast);
  const rows = new TextRows(head, separator, 1, isLast);
  const sample = sampleOf(rows)
    .slice(stated ? 1 : 0)
    .map((row) => ({ cells: rows.textsOf(row), line: rows.lineOf(row), cellCount: rows.cellCountOf(row) }));
  if (sample.length === 0) throw new InvalidInputError(`it has no rows${isLast ? "" : " near its start"}`);

  const { header, data } = findStart(sample, options);
  const { value: dataWidth } = commonest(sample.slice(data).map(({ cells }) => cells.length));
  if (header !== undefined) {
    const { cells, line, cellCount } = sample[header];
    // R writes no name above the names of its rows.
    const names = cellCount === dataWidth - 1 ? ["", ...cells] : cells;
    return { separator, firstLine: line + 1, names, width: Math.max(names.length, cellCount) };
  }
  const comment = rows.heading?.toString().replaceAll('"', "").trim();
  const words = comment?.split(separator === BLANKS ? /\s+/ : separator).map((word) => word.trim());
  const { value: cellCount } = commonest(sample.map((row) => row.cellCount));
  const names = words?.length === dataWidth || words?.length === cellCount ? words : undefined;
  // Rows may all have the same cells, of which the last is often empty.
  const width = Math.max(...sample.map((row) => (row.cellCount === cellCount ? row.cells.length : dataWidth)));
  return { separator, firstLine: sample[0].line, width, names, namedByComment: names !== undefined };
}

/** Text may have a stray control character, but not one in every twenty. */
function isBinary(head: Buffer): boolean {
  const start = head.subarray(0, 2 ** 12);
  return 20 * start.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length > start.length;
}

function separatorOf(head: Buffer, isLast: boolean): string {
  // A quote that is never closed may only mean that this is not the separator.
  const sample = isLast ? Buffer.concat([head, Buffer.from("\n\n")]) : head;
  const agreeing = (separator: string, from = 0): number => {
    const rows = new TextRows(sample.subarray(from), separator, 1, false);
    const counts = sampleOf(rows).map((row) => (separator === BLANKS ? rows.widthOf(row) : rows.cellCountOf(row)));
    return commonest(counts.filter((count) => count > 1)).times;
  };
  const scores = SEPARATORS.map((separator) => agreeing(separator));
  const best = Math.max(...scores);
  const separator = SEPARATORS[scores.indexOf(best)];
  // Blanks also follow other separators and stand within cells, so they have to do clearly better.
  if (separator !== "\t" || best === 0) return agreeing(BLANKS) > 2 * best ? BLANKS : separator;
  // The words of a title above the tabs do not count.
  const byBlanks = agreeing(BLANKS, sample.lastIndexOf("\n", sample.indexOf("\t")) + 1);
  return byBlanks > best || agreeing(BLANKS) > 2 * best ? BLANKS : separator;
}

function sampleOf(rows: TextRows): number[] {
  return Array.from({ length: Math.min(rows.length, SAMPLE_ROWS) }, (_, row) => row);
}
