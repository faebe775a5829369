// Rows and columns in a user's file, whatever its format. See docs/tables.md.
import type { TextCells } from "./text-rows.js";

/**
 * One column of a batch. Typed values are numbers, bigints, strings and so on, and a missing one is null or NaN.
 * Floats of 32 bits always come as a Float32Array.
 */
export type Cells = TextCells | ArrayLike<unknown>;

export interface RowBatch {
  readonly length: number;
  /** Those that were asked for, in that order. */
  readonly columns: readonly Cells[];
  /** For a column of categories that have an order, all of them in that order. */
  readonly orders?: readonly (readonly unknown[] | undefined)[];
  /** Where a user finds the row, as in "line 7". */
  placeOf(row: number): string;
}

export interface Table {
  readonly width: number;
  /** Undefined if it has no header. */
  readonly names?: readonly string[];
  /** The names come from a comment above the rows, as NumPy writes them, and may be mere words. */
  readonly namedByComment?: boolean;
  /** Whether the file says what each column holds, so that a string is never a number or a word for a gap. */
  readonly isTyped?: boolean;
  /** If it is known before the rows are read. */
  readonly rowCount?: number;
  /** Of text. */
  readonly separator?: string;
  /** Of a workbook that has others. */
  readonly sheet?: string;
  /** Reads the file from its start. `onRead` is told how many of its bytes are done. */
  batches(columns: readonly number[], onRead?: (done: number) => void): AsyncIterable<RowBatch>;
}

export interface TableOptions {
  /** Of a workbook, by its name or its number from 1. */
  readonly sheet?: string;
  /** Of text. By default UTF-8 or UTF-16, or else Windows-1252. */
  readonly encoding?: string;
  /** Whether this is the name of a column that the table is expected to have, which tells its header from a title. */
  readonly isKey?: (name: string) => boolean;
  /** Whether cells hold any text, so that a line that begins with # is a row if it has enough cells. */
  readonly hasFreeText?: boolean;
}

/** The content of a file from its start, each time that it is called. */
export type Content = (onRead?: (done: number) => void) => AsyncIterable<Uint8Array>;

/** A workbook, a record batch of Arrow or a column of a Parquet row group has to be held whole. */
export const MAX_PIECE_BYTES = 2 ** 28;

/** The place of a row of a file that has no lines. */
export function rowsFrom(first: number): RowBatch["placeOf"] {
  return (row) => `row ${first + row + 1}`;
}

export function asFloat32(values: ArrayLike<unknown>): Float32Array {
  if (values instanceof Float32Array) return values;
  return Float32Array.from(values, (value) => (typeof value === "number" ? value : NaN));
}
