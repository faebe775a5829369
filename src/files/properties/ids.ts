// The ids of a table's rows: each whole, exact and there once.
import { InvalidInputError } from "../../errors.js";
import { idsIn, ZerosWatch } from "../tables/ids.js";
import type { CellColumn, Grid, Note } from "./cells.js";
import { refuseRounded } from "./rounding.js";

/** `'123` and `="123"` are how people keep a spreadsheet from rounding an id. */
const PROTECTED = /^(?:'(\d+)|="(\d+)")$/;
const GROUPED = /^[1-9]\d{0,2}([\s.,'’])\d{3}(\1\d{3})*$/;
/** R writes 100000 as 1e+05. A spreadsheet that rounds writes a capital E. */
const SHORT = /^\d(\.\d{1,6})?e\+(0\d|1[0-4])$/;
const SKIP_ADVICE = "--skip-missing-ids passes over rows whose id is missing or 0";

export function readIds(grid: Grid, { cells, isFloat32 }: CellColumn, note: Note): BigUint64Array {
  const plain = isFloat32 ? Float32Array.from(cells, (cell) => Number(cell ?? NaN)) : inPlainDigits(cells);
  const gap = cells.indexOf(null);
  if (gap >= 0) throw new InvalidInputError(`${grid.placeOf(gap)}: the id is missing; ${SKIP_ADVICE}`);
  const batch = { ...grid, columns: [plain] };
  const ids = idsIn(batch, 0, "id");
  const watch = new ZerosWatch("id");
  watch.see(ids, batch);
  watch.judge(note);
  refuseRepeats(ids, grid);
  refuseRounded(ids, grid);
  return ids;
}

export function inPlainDigits(cells: readonly unknown[]): unknown[] {
  const texts = cells.filter((cell) => typeof cell === "string");
  // 12.345 alone may be a fraction, but not beside 1.234.567.
  const areGrouped = texts.some((text) => GROUPED.test(text) && !/^\d+[.,]\d+$/.test(text));
  // A program that rounds does so from some length on, so a plain id as long as a short one clears it.
  const longest = texts.reduce((most, text) => (/^\d+$/.test(text) ? Math.max(most, text.length) : most), 0);
  return cells.map((cell) => {
    if (typeof cell !== "string") return cell;
    if (areGrouped && GROUPED.test(cell)) return cell.replaceAll(/\D/g, "");
    if (SHORT.test(cell) && String(Number(cell)).length <= longest) return Number(cell);
    return cell.replace(PROTECTED, "$1$2");
  });
}

function refuseRepeats(ids: BigUint64Array, { placeOf }: Grid): void {
  // As text, since V8 hashes only the low bits of a bigint.
  const rowOfId = new Map<string, number>();
  const shown: string[] = [];
  ids.forEach((id, row) => {
    const first = rowOfId.get(`${id}`);
    if (first === undefined) rowOfId.set(`${id}`, row);
    else if (shown.length < 3) shown.push(`${placeOf(row)} repeats the id ${id} of ${placeOf(first)}`);
  });
  const more = ids.length - rowOfId.size - shown.length;
  if (shown.length === 0) return;
  const others = more > 0 ? `, and ${more.toLocaleString("en-US")} more rows repeat an id` : "";
  const advice = ids.indexOf(0n) < ids.lastIndexOf(0n) ? SKIP_ADVICE : "a segment can have only one row";
  throw new InvalidInputError(`${shown.join(", ")}${others}; ${advice}`);
}
