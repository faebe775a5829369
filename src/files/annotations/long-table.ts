// A user's table of any length, which is read a batch at a time. Its first rows show what its columns hold.
import { upTo } from "../../collections.js";
import { InvalidInputError, quote } from "../../errors.js";
import { contentFailure, readingContent } from "../failures.js";
import { gatherCells, type CellColumn, type Grid, type Note } from "../properties/cells.js";
import { decimalMarkOf } from "../properties/decimal-mark.js";
import type { ReadOptions } from "../properties/read.js";
import { GAP_WORDS, hasGroups } from "../properties/spellings.js";
import { openFile, type StoredFile } from "../stored-file.js";
import { ZerosWatch } from "../tables/ids.js";
import { findName, keyOf } from "../tables/names.js";
import { openTable } from "../tables/open.js";
import type { Table } from "../tables/table.js";
import { Rows, type Spelling } from "./rows.js";

const SAMPLE_ROWS = 1000;
/** What tells the header from a title above it. */
const USUAL_NAMES = /^([xyz][ab012]?|id)$|(position|pos|pre|post)[xyz]?$/;

export type LongTableOptions = Pick<ReadOptions, "sheet" | "encoding" | "decimal" | "gapWords">;

/** It has the first cells only, with null for a gap. */
export type Column = CellColumn;

export class LongTable {
  private constructor(
    readonly file: StoredFile,
    private readonly table: Table,
    private readonly sample: Grid,
    private readonly options: LongTableOptions,
    /** Is told of each choice that the user may want to undo. */
    readonly note: Note,
  ) {}

  static async open(address: string, options: LongTableOptions, note: Note): Promise<LongTable> {
    const file = await openFile(address);
    return readingContent(file.address, async () => {
      const isKey = (name: string): boolean => USUAL_NAMES.test(keyOf(name));
      const table = await openTable(file, { ...options, isKey, hasFreeText: true });
      if (table.sheet !== undefined && options.sheet === undefined)
        note(`the table is that of the sheet ${quote(table.sheet)}; for another, give --sheet`);
      const grid = await gatherCells(headOf(table), note);
      if (grid.length === 0) throw new InvalidInputError("it has a header, and no rows");
      const gaps = gapsOf(table, options);
      const columns = grid.columns.map((column) => ({
        ...column,
        cells: column.cells.map((cell) => (gaps.has(cell) ? null : cell)),
      }));
      return new LongTable(file, table, { ...grid, columns }, options, note);
    });
  }

  get columns(): readonly Column[] {
    return this.sample.columns;
  }

  /** Whether a string is never a number. */
  get isTyped(): boolean {
    return this.table.isTyped ?? false;
  }

  /** By its name as a user types it, in any case. */
  columnCalled(typed: string): Column {
    const names = this.columns.map(({ name }) => name);
    return this.columns[names.indexOf(findName(typed, names))];
  }

  /**
   * Reads the file from its start, and gives what `take` makes of each batch, which has these columns only.
   * Every refusal names the file, those of `take` too. `onRead` is told how many of the file's bytes are done.
   */
  async *read<T>(
    columns: readonly Column[],
    take: (rows: Rows) => T,
    onRead?: (done: number) => void,
  ): AsyncGenerator<T> {
    const wanted = [...new Set(columns)];
    const positions = wanted.map(({ position }) => position);
    const watches = new Map(wanted.map((column) => [column, new ZerosWatch(`id in ${quote(column.name)}`)]));
    try {
      const spelling = this.spellingOf(wanted);
      let first = 0;
      for await (const batch of this.table.batches(positions, onRead)) {
        if (batch.length > 0) yield take(new Rows(batch, first, wanted, spelling, watches));
        first += batch.length;
      }
      for (const watch of watches.values()) watch.judge(this.note);
    } catch (cause) {
      throw contentFailure(this.file.address, cause);
    }
  }

  private spellingOf(wanted: readonly Column[]): Spelling {
    const { table, options } = this;
    const gaps = gapsOf(table, options);
    if (table.isTyped) return { gaps, isTyped: true, mark: "point", mayGroup: false };
    const mark = options.decimal ?? decimalMarkOf(this.sample, this.columns, table.separator, this.note);
    const isGrouped = (cell: unknown): boolean => typeof cell === "string" && hasGroups(cell, mark);
    const mayGroup = options.decimal !== undefined || wanted.some(({ cells }) => cells.some(isGrouped));
    return { gaps, isTyped: false, mark, mayGroup };
  }
}

function gapsOf(table: Table, { gapWords = table.isTyped ? [] : GAP_WORDS }: LongTableOptions): Set<unknown> {
  return new Set(["", ...gapWords]);
}

function headOf(table: Table): Table {
  return {
    ...table,
    rowCount: undefined,
    async *batches() {
      let missing = SAMPLE_ROWS;
      for await (const batch of table.batches(upTo(table.width))) {
        yield { ...batch, length: Math.min(batch.length, missing) };
        if ((missing -= batch.length) <= 0) return;
      }
    },
  };
}
