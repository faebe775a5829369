// Gathers the cells of a table that fits in memory, column by column, and gives each column a name of its own.
import { upTo } from "../../collections.js";
import { InvalidInputError, quote } from "../../errors.js";
import { freeName } from "../../formats/segment-properties/model.js";
import { refuseAbove } from "../../limits.js";
import { listOf } from "../tables/names.js";
import type { RowBatch, Table } from "../tables/table.js";
import { TextCells } from "../tables/text-rows.js";
import { unguarded } from "./guard.js";

/** docs/segment-properties.md states these. */
export const TABLE_LIMITS = { rows: 1_000_000, cells: 30_000_000, characters: 2 ** 28 } as const;
/** Up to so many different texts of a column are each kept once. */
const SHARED_TEXTS = 2 ** 12;

export type Note = (text: string) => void;

export interface CellColumn {
  readonly name: string;
  /** Among the table's columns, from 0. */
  readonly position: number;
  /** As it stands in the file. Undefined if there is no header. */
  readonly heading?: string;
  /** An empty cell is null. */
  readonly cells: readonly unknown[];
  readonly isFloat32: boolean;
  readonly order?: readonly unknown[];
}

export interface Grid {
  readonly length: number;
  readonly columns: readonly CellColumn[];
  readonly placeOf: RowBatch["placeOf"];
}

export async function gatherCells(table: Table, note: Note): Promise<Grid> {
  const refuseLong = (rows: number): void => {
    if (rows > TABLE_LIMITS.rows)
      throw new InvalidInputError(`it has over ${TABLE_LIMITS.rows.toLocaleString("en-US")} rows, which is the limit`);
    refuseAbove(TABLE_LIMITS.cells, rows * table.width, "cells");
  };
  refuseLong(table.rowCount ?? 0);
  const columns = upTo(table.width).map((at) => ({
    position: at,
    heading: table.names && (table.names[at] ?? ""),
    cells: [] as unknown[],
    isFloat32: false,
    order: undefined as CellColumn["order"],
  }));
  const shared = columns.map(() => new Map<string, string>());
  const places: string[] = [];
  let [characters, isUtf8] = [0, true];
  for await (const batch of table.batches(upTo(table.width))) {
    refuseLong(places.length + batch.length);
    batch.columns.forEach((cells, at) => {
      const [column, texts] = [columns[at], shared[at]];
      for (let row = 0; row < batch.length; row++) {
        let cell = cells instanceof TextCells ? cells.textAt(row) : cells[row];
        if (typeof cell === "string") {
          characters += cell.length;
          let text = texts.get(cell);
          if (text === undefined) {
            text = table.isTyped ? cell : tidied(cell);
            if (texts.size < SHARED_TEXTS) texts.set(cell, text);
          }
          cell = text || null;
        }
        column.cells.push(Number.isNaN(cell) ? null : (cell ?? null));
      }
      column.isFloat32 = cells instanceof Float32Array;
      column.order = batch.orders?.[at];
      if (cells instanceof TextCells) isUtf8 &&= cells.rows.isUtf8;
    });
    refuseAbove(TABLE_LIMITS.characters, characters, "characters");
    for (let row = 0; row < batch.length; row++) places.push(batch.placeOf(row));
  }
  if (!isUtf8) note("the text is not UTF-8, and is read as Windows-1252; for another encoding, give --text-encoding");
  if (!table.names) note("the table has no header, so its columns are called column_1, column_2 and so on");
  return { length: places.length, columns: named(columns, note), placeOf: (row) => places[row] };
}

/** macOS keeps accents as characters of their own, and exports of fixed width are padded with NUL. */
export function tidied(text: string): string {
  return /^[!-~]([ -~]*[!-~])?$/.test(text) ? text : text.replaceAll("\0", "").trim().normalize();
}

/** A column with neither a name nor a value is left out. */
function named(columns: readonly Omit<CellColumn, "name">[], note: Note): CellColumn[] {
  const wanted = columns.map(({ heading }) => unguarded(tidied(heading ?? "")));
  const [given, taken] = [new Set(wanted), new Set<string>()];
  const repeated: string[] = [];
  const kept = columns.flatMap((column, at) => {
    if (wanted[at] === "" && column.cells.every((cell) => cell === null)) return [];
    const isRepeated = taken.has(wanted[at]);
    const isTaken = (name: string): boolean => taken.has(name) || given.has(name);
    const name = wanted[at] === "" || isRepeated ? freeName(wanted[at] || `column_${at + 1}`, isTaken) : wanted[at];
    if (isRepeated) repeated.push(name);
    taken.add(name);
    return [{ ...column, name }];
  });
  if (repeated.length > 0) note(`columns whose names came before are called ${listOf(repeated)}`);
  return kept;
}

/** For messages: where a cell is, and what it holds. */
export function describeCell({ placeOf }: Grid, { name, cells }: CellColumn, row: number): string {
  return `${placeOf(row)} has ${quote(String(cells[row]))} in ${quote(name)}`;
}
