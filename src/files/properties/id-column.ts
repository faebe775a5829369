// Which column of a table holds the segments' ids. See docs/segment-properties.md.
import { InvalidInputError } from "../../errors.js";
import { textOf } from "../../formats/segment-properties/model.js";
import { keyOf, listOf, ROW_NUMBERS } from "../tables/names.js";
import type { CellColumn } from "./cells.js";

/** The first that fits any column decides. CAVE's `id` numbers its annotations, so it ranks below `pt_root_id`. */
const NAMES = [
  /^((pt)?(body|root|seg|segment|neuron|object)(ids?)?|flywireid)$/,
  /^ids?$|(body|root|seg|segment)(ids?|(ids?)?(v?\d+|pre|post))$/,
  /ids?$|^labels?$/,
];
/** Rounded and grouped ones too, so that a damaged column of ids is still found, and then refused. */
const ID_LIKE = /^['="]*(\d+(\.0*)?|\d{1,3}([\s.,'’]\d{3})+|\d([.,]\d+)?e\+?\d+)"?$/i;
const SAMPLE = 1000;

export function isIdName(name: string): boolean {
  return NAMES.slice(0, 2).some((pattern) => pattern.test(keyOf(name)));
}

export function findIdColumn(columns: readonly CellColumn[]): CellColumn {
  const whole = columns.filter(holdsWholeNumbers);
  const byName = NAMES.map((pattern) => whole.filter(({ heading = "" }) => pattern.test(keyOf(heading))));
  // A column that is called bodyid and holds no ids is better refused by row than passed over.
  const broken = columns.filter(({ name }) => NAMES[0].test(keyOf(name)) && /id$/.test(keyOf(name)));
  const candidates = [byName[0], broken, ...byName.slice(1)].find((some) => some.length > 0) ?? byValues(whole);
  if (candidates.length === 1) return candidates[0];
  const names = (some: readonly CellColumn[]): string => listOf(some.map(({ name }) => name));
  throw new InvalidInputError(
    candidates.length > 0
      ? `the ids could be in ${names(candidates)}; choose one with --id`
      : `none of its columns holds ids, which are different whole numbers; they are ${names(columns)}`,
  );
}

function holdsWholeNumbers({ cells }: CellColumn): boolean {
  const sample = cells.slice(0, SAMPLE).filter((cell) => cell !== null);
  const isWhole = (cell: unknown): boolean =>
    typeof cell === "string" ? ID_LIKE.test(cell) : typeof cell === "bigint" || Number.isInteger(cell);
  return sample.length > 0 && 2 * sample.filter(isWhole).length >= sample.length;
}

/** Those whose values all differ, and any with longer numbers, which may be the ids with a fault among them. */
function byValues(whole: readonly CellColumn[]): CellColumn[] {
  const others = whole.filter((column) => !isCounter(column) && !column.cells.some(hasFraction));
  const distinct = others.filter(({ cells }) => !cells.includes(null) && new Set(cells).size === cells.length);
  const digitsOf = ({ cells }: CellColumn): number => textOf(cells.find((cell) => cell !== null)).length;
  const longest = Math.max(0, ...distinct.map(digitsOf));
  return others.filter((column) => distinct.includes(column) || digitsOf(column) > longest);
}

function hasFraction(cell: unknown): boolean {
  return typeof cell === "number"
    ? !Number.isInteger(cell)
    : typeof cell === "string" && /^\d*[.,]\d*[1-9]0*$/.test(cell);
}

function isCounter({ heading, cells }: CellColumn): boolean {
  const first = Number(cells[0]);
  const counts = first <= 1 && cells.every((cell, row) => Number(cell) === first + row);
  return heading !== undefined && ROW_NUMBERS.test(keyOf(heading)) && counts;
}

/** The numbers of the rows, which pandas and R write first, also with some left out. */
export function isRowNumbers(column: CellColumn, position: number): boolean {
  const { heading, cells } = column;
  const isMadeUp = heading === "" ? position === 0 : /^(Unnamed: 0.*|__index_level_\d+__)$/.test(heading ?? "");
  return isCounter(column) || (isMadeUp && cells.every((cell) => /^\d{1,7}(\.0)?$/.test(String(cell))));
}
