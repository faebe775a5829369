// Colours in a table: a column for each channel, a list of the channels, or text such as #ff8000.
import type { PropertyType } from "../../formats/annotations/model.js";
import { keyOf } from "../tables/names.js";
import type { Column, LongTable } from "./long-table.js";
import type { Rows } from "./rows.js";

const HEX = /^#([\da-f]{3}|[\da-f]{6}|[\da-f]{8})$/i;
const OPAQUE = 255;

/** `name_r`, `name_g`, `name_b` and perhaps `name_a`. Undefined if there are none, or if a column has that very name. */
export function channelsOf({ columns }: LongTable, name: string): Column[] | undefined {
  const called = (ending: string): Column[] =>
    columns.filter((column) => keyOf(column.name) === keyOf(name) + ending).slice(0, 1);
  const channels = [..."rgb"].flatMap(called);
  return channels.length === 3 && called("").length === 0 ? [...channels, ...called("a")] : undefined;
}

/** Undefined unless all its first cells are colours in hexadecimal. */
export function hexTypeOf({ cells }: Column): PropertyType | undefined {
  const texts = cells.filter((cell) => cell !== null).map(String);
  if (texts.length === 0 || !texts.every((text) => HEX.test(text))) return undefined;
  return texts.some((text) => text.length === 9) ? "rgba" : "rgb";
}

export function coloursIn(rows: Rows, columns: readonly Column[], width: number): ArrayLike<number> {
  if (columns.length === 1 && columns[0].cells.some((cell) => HEX.test(String(cell))))
    return hexColoursIn(rows, columns[0], width);
  const given = columns.length === 1 ? width : Math.min(width, columns.length);
  const values = rows.vectors(columns.slice(0, given), given);
  const colours = new Uint8Array(width * rows.length).fill(OPAQUE);
  values.forEach((value, at) => {
    const row = Math.floor(at / given);
    if ((value & 255) !== value)
      rows.refuse(columns[(at % given) % columns.length], row, "and a colour has whole numbers from 0 to 255");
    colours[row * width + (at % given)] = value;
  });
  return colours;
}

function hexColoursIn(rows: Rows, column: Column, width: number): Uint8Array {
  const colours = Buffer.alloc(width * rows.length, OPAQUE);
  for (let row = 0; row < rows.length; row++) {
    const digits = HEX.exec(rows.textAt(column, row))?.[1];
    if (digits === undefined || digits.length > 2 * width)
      return rows.refuse(column, row, `which is no ${width === 3 ? "rgb colour such as #ff8000" : "colour"}`);
    colours.write(digits.length === 3 ? digits.replaceAll(/./g, "$&$&") : digits, row * width, "hex");
  }
  return colours;
}
