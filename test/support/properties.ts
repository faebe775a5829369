import { strToU8, zipSync } from "fflate";
import type { PropertyColumn, PropertyTable } from "../../src/formats/segment-properties/model.js";

export type Columns = Record<string, readonly unknown[]>;

const KINDS: Record<string, string> = { number: "number", bigint: "number", boolean: "boolean", object: "list" };

/** The ids count from 1. */
export function tableOf(columns: Columns): PropertyTable {
  return {
    ids: BigUint64Array.from(Object.values(columns)[0], (_, row) => BigInt(row + 1)),
    columns: Object.entries(columns).map(
      ([name, values]) =>
        ({ name, kind: KINDS[typeof values.find((value) => value !== null)] ?? "text", values }) as PropertyColumn,
    ),
  };
}

export function valuesByName({ columns }: PropertyTable): Columns {
  return Object.fromEntries(columns.map(({ name, values }) => [name, values]));
}

type Cell = string | number | bigint | boolean | null;

/** The least that makes an .xlsx file. Columns go up to Z. `extra` is XML for rows below those of each sheet. */
export function workbookOf(sheets: Record<string, Cell[][]>, extra = ""): Uint8Array {
  const cellOf = (value: Cell, at: string) => {
    if (typeof value === "string") return `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
    if (typeof value === "boolean") return `<c r="${at}" t="b"><v>${Number(value)}</v></c>`;
    return value === null ? "" : `<c r="${at}"><v>${value}</v></c>`;
  };
  const rowOf = (cells: Cell[], row: number) =>
    `<row r="${row + 1}">${cells.map((value, at) => cellOf(value, String.fromCharCode(65 + at) + (row + 1))).join("")}</row>`;
  const names = Object.keys(sheets);
  const relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const listed = names.map((name, at) => `<sheet name="${name}" sheetId="${at + 1}" r:id="r${at}"/>`);
  const linked = names.map(
    (_, at) => `<Relationship Id="r${at}" Type="${relation}/worksheet" Target="worksheets/${at}.xml"/>`,
  );
  const parts = [
    ["xl/workbook.xml", `<workbook xmlns:r="${relation}"><sheets>${listed.join("")}</sheets></workbook>`],
    ["xl/_rels/workbook.xml.rels", `<Relationships>${linked.join("")}</Relationships>`],
    ...names.map((name, at) => [
      `xl/worksheets/${at}.xml`,
      `<worksheet><sheetData>${sheets[name].map(rowOf).join("")}${extra}</sheetData></worksheet>`,
    ]),
  ];
  return zipSync(Object.fromEntries(parts.map(([path, xml]) => [path, strToU8(xml)])));
}
