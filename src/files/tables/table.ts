// Rows and columns in a user's file, whatever its format. See docs/mapping-files.md.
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
  /** Where a user finds the row, as in "line 7". */
  placeOf(row: number): string;
}

export interface Table {
  readonly width: number;
  /** Undefined if it has no header. */
  readonly names?: readonly string[];
  /** The names come from a comment above the rows, as NumPy writes them, and may be mere words. */
  readonly namedByComment?: boolean;
  /** Reads the file from its start. `onRead` is told how many of its bytes are done. */
  batches(columns: readonly number[], onRead?: (done: number) => void): AsyncIterable<RowBatch>;
}

/** The content of a file from its start, each time that it is called. */
export type Content = (onRead?: (done: number) => void) => AsyncIterable<Uint8Array>;

/** A record batch of Arrow or a column of a Parquet row group has to be held whole. */
export const MAX_PIECE_BYTES = 2 ** 28;

/** The place of a row of a file that has no lines. */
export function rowsFrom(first: number): RowBatch["placeOf"] {
  return (row) => `row ${first + row + 1}`;
}

export function asFloat32(values: ArrayLike<unknown>): Float32Array {
  return Float32Array.from(values, (value) => (typeof value === "number" ? value : NaN));
}
