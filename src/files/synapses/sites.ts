// The rows of a table of synapses, as the points that they speak of. See docs/synapses.md.
import { upTo } from "../../collections.js";
import { pointOf, type Point } from "../../formats/geometry.js";
import { textOf } from "../../formats/segment-properties/model.js";
import type { Column, LongTable } from "../annotations/long-table.js";
import type { Place } from "../annotations/places.js";
import type { Rows } from "../annotations/rows.js";
import { shortestFloat32 } from "../properties/kinds.js";
import { numberOf } from "../properties/spellings.js";
import { keyOf } from "../tables/names.js";
import { kindIn, type Layout, type SiteKind } from "./layout.js";

/** A division may leave a whole number just short of itself. */
const ROUNDING = 1e-6;
/** As neuPrint has them, for the pre and for the post. */
const OWN_CONFIDENCE = ["pre", "post"].map((side) => new RegExp(`^(conf(idence)?${side}|${side}conf(idence)?)$`));

/** One row's word on one point. */
export interface Site {
  readonly position: Point;
  readonly kind: SiteKind;
  /** From 0. */
  readonly row: number;
  /** As in "line 7". */
  readonly place: string;
  /** A JSON object. */
  readonly properties: string;
  /** The other end of a connection. */
  readonly partner?: Point;
  readonly connector?: string;
}

/** `scale` turns the table's positions into voxels. Gives the number of rows. */
export async function readSites(
  table: LongTable,
  layout: Layout,
  scale: Point,
  take: (site: Site) => void,
  onRead: (done: number) => void,
): Promise<number> {
  const { places, kind, connector, properties } = layout;
  const columns = [...places.flat(), ...properties, kind, connector].filter((column) => typeof column === "object");
  const isConfidence = ({ name }: Column): boolean => /^conf(idence)?$/.test(keyOf(name));
  const confidences = OWN_CONFIDENCE.map((pattern) =>
    properties.some(isConfidence) ? -1 : properties.findIndex(({ name }) => pattern.test(keyOf(name))),
  );
  const leads = properties.map(({ name }) => `${JSON.stringify(name)}:`);
  const readBatch = (rows: Rows): number => {
    const voxels = places.map((place) => voxelsIn(rows, place, scale));
    const texts = properties.map((column) => textsIn(table, rows, column));
    for (const at of upTo(rows.length)) {
      const values = texts.map((textAt) => textAt(at));
      const members = values.flatMap((value, index) => (value ? [leads[index] + JSON.stringify(value)] : []));
      const [row, place, ends] = [rows.first + at, rows.placeOf(at), voxels.map((voxelAt) => voxelAt(at))];
      if (kind) {
        const point = {
          row,
          place,
          position: ends[0],
          kind: kindAt(rows, kind, at),
          properties: `{${members.join()}}`,
        };
        take({ ...point, connector: (connector && rows.textAt(connector, at)) || undefined });
        continue;
      }
      (["PreSyn", "PostSyn"] as const).forEach((kind, end) => {
        const conf = confidences[end] >= 0 && values[confidences[end]];
        const all = conf ? [...members, `"conf":${JSON.stringify(conf)}`] : members;
        take({ row, place, position: ends[end], kind, properties: `{${all.join()}}`, partner: ends[1 - end] });
      });
    }
    return rows.length;
  };
  let count = 0;
  for await (const length of table.read(columns, readBatch, onRead)) count += length;
  return count;
}

function kindAt(rows: Rows, kind: Column | SiteKind, row: number): SiteKind {
  if (typeof kind === "string") return kind;
  return kindIn(rows.textAt(kind, row)) ?? rows.refuse(kind, row, "which is neither pre nor post");
}

/** The voxel that each position lies in. */
function voxelsIn(rows: Rows, place: Place, scale: Point): (row: number) => Point {
  const values = rows.vectors(place);
  return (row) =>
    pointOf((axis) => {
      const voxel = Math.floor(values[3 * row + axis] * scale[axis] + ROUNDING);
      if ((voxel | 0) === voxel) return voxel | 0;
      return rows.refuse(place[axis % place.length], row, "which lies beyond the 32 bits of a voxel's coordinate");
    });
}

/** A cell stays as it is written, unless it is a number that programs would misread, such as 0,95. */
function textsIn(table: LongTable, rows: Rows, column: Column): (row: number) => string {
  if (column.isFloat32) return (row) => textOf(shortestFloat32(rows.cellAt(column, row)));
  const isNumber = (cell: unknown): boolean =>
    typeof cell === "string" && (numberOf(cell, "point") ?? numberOf(cell, "comma")) !== undefined;
  const filled = column.cells.filter((cell) => cell !== null);
  const numbers =
    !table.isTyped && 2 * filled.filter(isNumber).length > filled.length && rows.numbers(column, () => {});
  return (row) => {
    const text = rows.textAt(column, row);
    const isExact = numbers && Math.abs(numbers[row]) <= Number.MAX_SAFE_INTEGER;
    return isExact && Number(text) !== numbers[row] ? String(numbers[row]) : text;
  };
}
