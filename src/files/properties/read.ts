// A user's table with one row for each segment. See docs/segment-properties.md.
import { InvalidInputError, quote } from "../../errors.js";
import type { PropertyColumn, PropertyTable } from "../../formats/segment-properties/model.js";
import { readingContent } from "../failures.js";
import { openFile } from "../stored-file.js";
import { findName, keyOf, listOf } from "../tables/names.js";
import { openTable } from "../tables/open.js";
import type { RowBatch, Table, TableOptions } from "../tables/table.js";
import { gatherCells, type CellColumn, type Grid, type Note } from "./cells.js";
import { decimalMarkOf } from "./decimal-mark.js";
import { findIdColumn, isIdName, isRowNumbers } from "./id-column.js";
import { readIds } from "./ids.js";
import { readColumn, typedColumn } from "./kinds.js";
import { GAP_WORDS, type DecimalMark } from "./spellings.js";

/** Columns are named as a user types them, in any case. */
export interface ReadOptions extends Pick<TableOptions, "sheet" | "encoding"> {
  readonly id?: string;
  /** Only these, in this order. By default all. */
  readonly columns?: readonly string[];
  /** Columns whose cells are taken as they are spelled, even if they look like numbers. */
  readonly asText?: readonly string[];
  /** Columns in which a word is refused. */
  readonly asNumbers?: readonly string[];
  /** Columns in which text in brackets is a list. By default all. */
  readonly lists?: readonly string[];
  readonly decimal?: DecimalMark;
  /** What stands for a missing value in text, in place of the usual words. */
  readonly gapWords?: readonly string[];
  /** Passes over the rows whose id is missing or 0. */
  readonly skipMissingIds?: boolean;
}

export interface SegmentTable extends PropertyTable {
  /** The name of the column of ids, which is not among the others. */
  readonly idColumn: string;
  readonly placeOf: RowBatch["placeOf"];
}

/** `note` is told of each choice that the user may want to undo. */
export async function readSegmentTable(address: string, options: ReadOptions, note: Note): Promise<SegmentTable> {
  const file = await openFile(address);
  const isKey = (name: string): boolean => isIdName(name) || (!!options.id && keyOf(name) === keyOf(options.id));
  return readingContent(file.address, async () => {
    const table = await openTable(file, { ...options, isKey, hasFreeText: true });
    if (table.sheet !== undefined && options.sheet === undefined)
      note(`the table is that of the sheet ${quote(table.sheet)}; for another, give --sheet`);
    let grid = await gatherCells(table, note);
    if (grid.length === 0) throw new InvalidInputError("it has a header, and no rows");
    if (!table.isTyped) grid = withGaps(grid, options.gapWords ?? GAP_WORDS, note);
    const { name } = options.id === undefined ? findIdColumn(grid.columns) : columnCalled(grid, options.id);
    if (options.skipMissingIds) grid = withIdsIn(grid, name, note);
    const ids = readIds(grid, columnCalled(grid, name), note);
    const columns = valuesOf(table, grid, chosenColumns(grid, name, options, note), options, note);
    return { ids, columns, idColumn: name, placeOf: grid.placeOf };
  });
}

function columnCalled({ columns }: Grid, typed: string): CellColumn {
  const names = columns.map(({ name }) => name);
  return columns[names.indexOf(findName(typed, names))];
}

function withGaps(grid: Grid, words: readonly string[], note: Note): Grid {
  const [gaps, met] = [new Set<unknown>(words), new Set<string>()];
  const withoutWord = (cell: unknown): unknown => {
    if (!gaps.has(cell)) return cell;
    met.add(String(cell));
    return null;
  };
  const columns = grid.columns.map((column) =>
    column.cells.some((cell) => gaps.has(cell)) ? { ...column, cells: column.cells.map(withoutWord) } : column,
  );
  if (met.size > 0 && words === GAP_WORDS)
    note(`cells that say ${listOf([...met])} are read as missing; if that is wrong, give --missing`);
  return { ...grid, columns };
}

function withIdsIn(grid: Grid, name: string, note: Note): Grid {
  const rows = columnCalled(grid, name).cells.flatMap((id, row) => (id === null || Number(id) === 0 ? [] : [row]));
  if (rows.length === 0) throw new InvalidInputError(`no row has an id in ${quote(name)}`);
  if (rows.length < grid.length) note(`left out ${grid.length - rows.length} of the rows, for having no id`);
  return {
    length: rows.length,
    columns: grid.columns.map((column) => ({ ...column, cells: rows.map((row) => column.cells[row]) })),
    placeOf: (row) => grid.placeOf(rows[row]),
  };
}

function chosenColumns(grid: Grid, id: string, options: ReadOptions, note: Note): CellColumn[] {
  if (options.columns)
    return [...new Set(options.columns.map((typed) => columnCalled(grid, typed)))].filter(({ name }) => name !== id);
  return grid.columns.filter((column, position) => {
    if (column.name === id) return false;
    if (!isRowNumbers(column, position)) return true;
    note(`left out the column ${quote(column.name)}, which only numbers the rows`);
    return false;
  });
}

function valuesOf(table: Table, grid: Grid, columns: CellColumn[], options: ReadOptions, note: Note): PropertyColumn[] {
  const [texts, numbers, lists] = [options.asText, options.asNumbers, options.lists].map((names) =>
    names?.map((typed) => columnCalled(grid, typed)),
  );
  if (table.isTyped) return columns.map((column) => typedColumn(column, texts?.includes(column) ?? false));
  const judged = grid.columns.filter((column) => !texts?.includes(column));
  const mark = options.decimal ?? decimalMarkOf(grid, judged, table.separator, note);
  return columns.map((column) => {
    const [asText, asNumbers] = [texts, numbers].map((some) => some?.includes(column) ?? false);
    return readColumn(grid, column, { mark, asText, asNumbers, lists: lists?.includes(column) ?? true }, note);
  });
}
