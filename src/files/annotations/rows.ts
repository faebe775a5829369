// A batch of a long table's rows, whose columns are read as typed arrays. A cell that does not fit is refused by its row.
import { InvalidInputError, quote } from "../../errors.js";
import type { IdLists } from "../../formats/annotations/model.js";
import { textOf } from "../../formats/segment-properties/model.js";
import { tidied, type CellColumn as Column } from "../properties/cells.js";
import { unguarded } from "../properties/guard.js";
import { hasGroups, isGapSign, numberOf, type DecimalMark } from "../properties/spellings.js";
import type { ZerosWatch } from "../tables/ids.js";
import { plainNumber } from "../tables/numbers.js";
import type { Cells, RowBatch } from "../tables/table.js";
import { TextCells } from "../tables/text-rows.js";
import { idListsIn } from "./id-lists.js";
import { itemsIn } from "./lists.js";

const MARKS = { point: 46, comma: 44 } as const;

export interface Spelling {
  readonly isTyped: boolean;
  /** The texts that stand for a missing value. */
  readonly gaps: ReadonlySet<unknown>;
  readonly mark: DecimalMark;
  /** Whether the user or the first rows have shown that numbers may have separators between their thousands. */
  readonly mayGroup: boolean;
}

export class Rows {
  readonly length: number;

  constructor(
    private readonly batch: RowBatch,
    /** The rows that came before. */
    readonly first: number,
    private readonly columns: readonly Column[],
    private readonly spelling: Spelling,
    private readonly watches: ReadonlyMap<Column, ZerosWatch>,
  ) {
    this.length = batch.length;
  }

  /** Where a user finds the row, as in "line 7". */
  placeOf(row: number): string {
    return this.batch.placeOf(row);
  }

  /** As in `line 7 has "x" in "size"`. */
  describe(column: Column, row: number): string {
    const cell = this.cellAt(column, row);
    const shown = cell === null ? "no value" : quote(itemsIn(cell, true)?.join(" ") ?? textOf(cell));
    return `${this.placeOf(row)} has ${shown} in ${quote(column.name)}`;
  }

  refuse(column: Column, row: number, reason: string): never {
    throw new InvalidInputError(`${this.describe(column, row)}, ${reason}`);
  }

  /** Text, or whatever a typed file has. Null for a gap. */
  cellAt(column: Column, row: number): unknown {
    const cells = this.cellsOf(column);
    const stored = cells instanceof TextCells ? cells.textAt(row) : cells[row];
    const cell = typeof stored === "string" && !this.spelling.isTyped ? tidied(stored) : stored;
    return cell === undefined || Number.isNaN(cell) || this.spelling.gaps.has(cell) ? null : cell;
  }

  /** Empty for a gap. Times are in ISO 8601. */
  textAt(column: Column, row: number): string {
    const cell = this.cellAt(column, row);
    if (typeof cell === "string") return this.spelling.isTyped ? cell : unguarded(cell);
    return cell instanceof Date ? cell.toISOString() : textOf(cell);
  }

  /** NaN for a gap. The result may share the batch's memory. */
  numbers(
    column: Column,
    onWord = (row: number): void => this.refuse(column, row, "which is no number"),
  ): Float32Array | Float64Array {
    const cells = this.cellsOf(column);
    if (cells instanceof Float32Array || cells instanceof Float64Array) return cells;
    const values = new Float64Array(this.length).fill(NaN);
    if (cells instanceof TextCells) putPlainNumbers(cells, MARKS[this.spelling.mark], values);
    else for (let row = 0; row < values.length; row++) if (isNumber(cells[row])) values[row] = Number(cells[row]);
    for (let row = 0; row < values.length; row++) {
      if (!Number.isNaN(values[row])) continue;
      const value = this.numberAt(column, row);
      if (value === undefined) onWord(row);
      else values[row] = value;
    }
    return values;
  }

  /** `width` finite numbers for each row, from as many columns, or from one that has a list in each cell. */
  vectors(columns: readonly Column[], width = 3): Float64Array {
    const values = new Float64Array(width * this.length);
    if (columns.length < width) this.putLists(columns[0], width, values);
    else
      columns.forEach((column, axis) => {
        const numbers = this.numbers(column);
        for (let row = 0; row < numbers.length; row++) {
          if (!Number.isFinite(numbers[row])) this.refuse(column, row, "where a number is needed");
          values[width * row + axis] = numbers[row];
        }
      });
    return values;
  }

  /** One for each row, with all its 64 bits. */
  ids(column: Column): BigUint64Array {
    const { ids, ends } = this.idLists(column);
    const odd = ends?.findIndex((end, row) => end !== row + 1) ?? -1;
    return odd < 0 ? ids : this.refuse(column, odd, "where one id is needed");
  }

  /** A cell has an id, a list of them, or a gap, which is an empty list. */
  idLists(column: Column): IdLists {
    const batch = { ...this.batch, columns: [this.cellsOf(column)] };
    const lists = idListsIn(batch, (row) => this.cellAt(column, row), `id in ${quote(column.name)}`);
    const placeOf = (at: number): string => this.placeOf(lists.ends?.findIndex((end) => end > at) ?? at);
    this.watches.get(column)?.see(lists.ids, { placeOf });
    return lists;
  }

  private cellsOf(column: Column): Cells {
    return this.batch.columns[this.columns.indexOf(column)];
  }

  private numberAt(column: Column, row: number): number | undefined {
    const { mark, mayGroup } = this.spelling;
    const cell = this.cellAt(column, row);
    if (typeof cell !== "string") return cell === null ? NaN : isNumber(cell) ? Number(cell) : undefined;
    const value = numberOf(cell, mark);
    if (value === undefined) return isGapSign(cell) ? NaN : undefined;
    if (!mayGroup && hasGroups(cell, mark))
      this.refuse(column, row, "which may have a fraction or a thousands separator; give --decimal point or comma");
    return Number(value);
  }

  private putLists(column: Column, width: number, values: Float64Array): void {
    for (let row = 0; row < this.length; row++) {
      const items = itemsIn(this.cellAt(column, row));
      let isSound = items?.length === width;
      for (let axis = 0; items && isSound && axis < width; axis++) {
        const item = items[axis];
        values[width * row + axis] = isNumber(item) || typeof item === "string" ? Number(item) : NaN;
        isSound = Number.isFinite(values[width * row + axis]);
      }
      if (!isSound) this.refuse(column, row, `where a list of ${width} numbers is needed`);
    }
  }
}

function isNumber(cell: unknown): boolean {
  return typeof cell === "number" || typeof cell === "bigint";
}

function putPlainNumbers(cells: TextCells, mark: number, values: Float64Array): void {
  const [{ bytes }, bounds] = [cells.rows, cells.rows.bounds.values];
  for (let row = 0; row < values.length; row++) {
    const at = cells.boundsAt(row);
    if (at >= 0) values[row] = plainNumber(bytes, bounds[at], bounds[at + 1], mark);
  }
}
