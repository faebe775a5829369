// Tables in Excel's workbooks. A sheet has at most a million rows, and is read whole.
import { unzipSync } from "fflate";
import readWorkbook from "read-excel-file/node";
import { InvalidInputError, quote } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import { textOf } from "../../formats/segment-properties/model.js";
import { refuseAbove } from "../../limits.js";
import type { StoredFile } from "../stored-file.js";
import { findStart, SAMPLE_ROWS, type Start } from "./header.js";
import { MAX_PIECE_BYTES, type Table, type TableOptions } from "./table.js";

const MAX_SHEET_CELLS = 30_000_000;

interface Sheet extends Start {
  readonly name: string;
  /** Without the empty ones. */
  readonly rows: readonly { readonly values: readonly unknown[]; readonly line: number }[];
  readonly names?: readonly string[];
}

export async function openWorkbookTable(file: StoredFile, options: TableOptions): Promise<Table> {
  refuseLarge(file.size);
  const bytes = asBuffer(await file.read(0, file.size));
  checkParts(bytes);
  const sheets = (await readWorkbook(bytes, { parseNumber })).map(({ sheet, data }) => sheetOf(sheet, data, options));
  const { name, rows, header, names } = chosenOf(sheets, options);
  if (rows.length === 0) throw new InvalidInputError(`its sheet ${quote(name)} has no rows`);
  const data = rows.slice(header === undefined ? 0 : header + 1);
  // A table need not begin in column A.
  const margin = rows.slice(header).reduce((least, { values }) => Math.min(least, values.findIndex(isFilled)), 2 ** 14);
  return {
    names: names?.slice(margin),
    width:
      rows.slice(header).reduce((most, { values }) => Math.max(most, values.findLastIndex(isFilled) + 1), 0) - margin,
    rowCount: data.length,
    sheet: sheets.length > 1 ? name : undefined,
    // eslint-disable-next-line @typescript-eslint/require-await -- the rows are already here
    async *batches(columns, onRead) {
      onRead?.(0);
      yield {
        length: data.length,
        columns: columns.map((column) => data.map(({ values }) => values[margin + column])),
        placeOf: (row) => `row ${data[row].line}`,
      };
      onRead?.(file.size);
    },
  };
}

function refuseLarge(bytes: number): void {
  if (bytes > MAX_PIECE_BYTES)
    throw new InvalidInputError(`it unpacks to over ${MAX_PIECE_BYTES / 2 ** 20} MiB; save the table as CSV`);
}

/** The zip file's directory is judged before anything is unpacked. */
function checkParts(bytes: Uint8Array): void {
  const sizes = new Map<string, number>();
  unzipSync(bytes, { filter: ({ name, originalSize }) => !sizes.set(name, originalSize) });
  if (sizes.has("content.xml") || sizes.has("xl/workbook.bin"))
    throw new InvalidInputError("it is an .ods or .xlsb workbook; save it as .xlsx or CSV");
  if (!sizes.has("xl/workbook.xml")) throw new InvalidInputError("it is a zip file, and no workbook; unpack it");
  refuseLarge([...sizes.values()].reduce((sum, size) => sum + size, 0));
  for (const xml of Object.values(unzipSync(bytes, { filter: ({ name }) => /^xl\/worksheets\/[^/]+$/.test(name) })))
    refuseSprawl(asBuffer(xml).toString("latin1"));
}

/** The library fills the whole rectangle around a sheet's values, so one stray value far out could fill the memory. */
function refuseSprawl(xml: string): void {
  let [lastColumn, lastRow] = ["", 0];
  for (const [, column, row] of xml.matchAll(/<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>/]*>/g)) {
    if (column.padStart(3) > lastColumn.padStart(3)) lastColumn = column;
    lastRow = Math.max(lastRow, Number(row));
  }
  const width = [...lastColumn].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0);
  refuseAbove(MAX_SHEET_CELLS, width * lastRow, `cells in a sheet that reaches to ${lastColumn}${lastRow}`);
}

/** Excel never writes all the digits of a long number, but other programs may. */
function parseNumber(text: string): number | bigint {
  return /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text);
}

function isFilled(value: unknown): boolean {
  return value !== null;
}

function sheetOf(name: string, data: readonly (readonly unknown[])[], options: TableOptions): Sheet {
  const rows = data.map((values, at) => ({ values, line: at + 1 })).filter(({ values }) => values.some(isFilled));
  const sample = rows.slice(0, SAMPLE_ROWS).map(({ values, line }) => ({
    cells: values
      .slice(0, values.findLastIndex(isFilled) + 1)
      .map((value) => (value instanceof Date ? value.toISOString() : textOf(value))),
    line,
  }));
  const start = findStart(sample, options);
  return { ...start, name, rows, names: start.header === undefined ? undefined : sample[start.header].cells };
}

/** Unless the user has chosen, the only sheet that has the table's key, or else the only one that has numbers. */
function chosenOf(sheets: readonly Sheet[], { sheet: wanted, isKey = () => false }: TableOptions): Sheet {
  const listed = (some: readonly Sheet[]): string => some.map(({ name }) => quote(name)).join(", ");
  if (wanted !== undefined) {
    const found =
      sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ??
      sheets.find((_, at) => `${at + 1}` === wanted);
    if (found) return found;
    throw new InvalidInputError(`it has no sheet ${quote(wanted)}, but ${listed(sheets)}`);
  }
  const withData = sheets.filter(({ data }) => data !== undefined);
  const keyed = withData.filter(({ names }) => names?.some(isKey));
  const fitting = keyed.length > 0 ? keyed : withData;
  if (fitting.length <= 1) return fitting.at(0) ?? sheets[0];
  throw new InvalidInputError(
    `it has tables in the sheets ${listed(fitting)}; choose one with --sheet, or for a mapping save one by itself`,
  );
}
