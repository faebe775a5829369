// Whether a table's numbers have decimal points or decimal commas. One column that shows it settles it for all.
import { InvalidInputError } from "../../errors.js";
import { describeCell, type CellColumn, type Grid, type Note } from "./cells.js";
import { isGapSign, numberOf, type DecimalMark } from "./spellings.js";

/** `columns` have null for their gaps. `separator` is undefined in a workbook. */
export function decimalMarkOf(
  grid: Grid,
  columns: readonly CellColumn[],
  separator: string | undefined,
  note: Note,
): DecimalMark {
  const votes = { point: 0, comma: 0 };
  let doubt: { column: CellColumn; row: number } | undefined;
  for (const column of columns) {
    const row = column.cells.findIndex((cell) => typeof cell === "string" && /\d[.,]|[.,]\d/.test(cell));
    if (row < 0) continue;
    const [point, comma] = [fits(column, "point"), fits(column, "comma")];
    if (point && comma) doubt ??= { column, row };
    else if (point || comma) votes[point ? "point" : "comma"]++;
  }
  const isMixed = votes.point > 0 && votes.comma > 0;
  // Between commas, a cell such as "1,2" is more likely a list than a number.
  const shown = votes.comma > (separator === "," && isMixed ? Infinity : votes.point) ? "comma" : "point";
  if (doubt && (isMixed || votes[shown] === 0)) {
    const finding = describeCell(grid, doubt.column, doubt.row);
    const hasComma = String(doubt.column.cells[doubt.row]).includes(",");
    // Programs that write semicolons also write decimal commas. Elsewhere a point is nearly always a decimal one.
    if (separator !== "," && (hasComma || isMixed || separator === ";"))
      throw new InvalidInputError(
        `${finding}, which may have a fraction or a thousands separator; give --decimal point or --decimal comma`,
      );
    if (!hasComma) note(`${finding}, which is read as a fraction; if that is wrong, give --decimal comma`);
  }
  if (shown === "comma") note("numbers are read with decimal commas; if that is wrong, give --decimal point");
  return shown;
}

function fits({ cells }: CellColumn, mark: DecimalMark): boolean {
  return cells.every((cell) => typeof cell !== "string" || numberOf(cell, mark) !== undefined || isGapSign(cell));
}
