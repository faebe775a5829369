// The type of a property depends on all its values, so its column is read once before anything is encoded.
import { InvalidInputError, quote } from "../../errors.js";
import { isGapSign, numberOf } from "../properties/spellings.js";
import type { Column, LongTable } from "./long-table.js";
import type { Rows } from "./rows.js";

/** docs/annotations.md states it. Every label is in `info`. */
const MAX_LABELS = 2 ** 16;

export class NumberSurvey {
  least = 0;
  most = 0;
  areWhole = true;
  gaps = 0;
  /** The first cell that is no number. */
  word?: string;

  constructor(readonly column: Column) {}

  see(rows: Rows): void {
    if (this.word !== undefined) return;
    const values = rows.numbers(this.column, (row) => (this.word ??= rows.describe(this.column, row)));
    let { least, most, areWhole, gaps } = this;
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (Number.isNaN(value)) gaps++;
      else if (!Number.isInteger(value)) areWhole = false;
      if (value < least) least = value;
      if (value > most) most = value;
    }
    Object.assign(this, { least, most, areWhole, gaps });
  }
}

export class LabelSurvey {
  /** A gap is the empty one. */
  readonly labels = new Set<string>();

  constructor(readonly column: Column) {}

  see(rows: Rows): void {
    for (let row = 0; row < rows.length; row++) this.labels.add(rows.textAt(this.column, row));
    if (this.labels.size > MAX_LABELS)
      throw new InvalidInputError(
        `${quote(this.column.name)} is text with over ${MAX_LABELS.toLocaleString("en-US")} different values, ` +
          "which is the limit for a property",
      );
  }
}

export type Survey = NumberSurvey | LabelSurvey;

/** Whether its first cells are all something other than numbers. */
export function beginsWithWords(table: LongTable, { cells }: Column): boolean {
  const isNumber = (cell: unknown): boolean =>
    typeof cell === "string"
      ? !table.isTyped && (numberOf(cell, "point") ?? numberOf(cell, "comma")) !== undefined
      : typeof cell === "number" || typeof cell === "bigint";
  const values = cells.filter((cell) => cell !== null && !(typeof cell === "string" && isGapSign(cell)));
  return values.length > 0 && !values.some(isNumber);
}

export async function runSurveys(
  table: LongTable,
  surveys: readonly Survey[],
  onRead: (done: number) => void,
): Promise<void> {
  if (surveys.length === 0) return;
  const columns = surveys.map(({ column }) => column);
  const reading = table.read(columns, (rows) => surveys.forEach((survey) => survey.see(rows)), onRead);
  while (!(await reading.next()).done);
}
