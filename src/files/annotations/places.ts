// Which columns of a table hold the geometry of its annotations. See docs/annotations.md.
import { InvalidInputError, quote } from "../../errors.js";
import type { AnnotationType } from "../../formats/annotations/model.js";
import { keyOf, listOf } from "../tables/names.js";
import { itemsIn } from "./lists.js";
import type { Column, LongTable } from "./long-table.js";

/** The columns of one vector, as `Rows.vectors` takes them: x, y and z, or one of lists. */
export type Place = readonly Column[];

interface Found {
  readonly place: Place;
  /** The key of its name, without the axis. */
  readonly stem: string;
  /** What is left of that without the words that any position may have. */
  readonly role: string;
}

const FILLERS = /positions?|pos(?!t)|points?|^pt|pt(?=pos|$)|locations?|loc|coord(inate)?s?|xyz|voxels?|vx$|px$|nm$/g;
const CENTRES = ["", "ctr", "center", "centre", "centroid", "c"];
const RADII = /^(r|rad|radius|radii)$/;
const ENDS = "a b,1 2,0 1,pre post,start end,begin end,from to,source target,src dst,min max,lower upper"
  .split(",")
  .map((pair) => pair.split(" "));
const WANTED = {
  point: "x,y,z, or one column of lists",
  line: "xa,ya,za,xb,yb,zb, or two columns of lists",
  box: "xa,ya,za,xb,yb,zb, or two columns of lists",
  ellipsoid: "x,y,z,rx,ry,rz, or two columns of lists",
} as const;

/** One place for points, and two for the others. `typed` has the user's names for their columns, if any. */
export function findPlaces(table: LongTable, type: AnnotationType, typed?: readonly string[]): Place[] {
  const count = type === "point" ? 1 : 2;
  const places = typed ? placesCalled(table, type, typed) : (usualPlaces(table, type) ?? barePlaces(table, count));
  if (places?.length === count) return places;
  throw new InvalidInputError(
    typed
      ? `for the type ${type}, --columns takes such as ${WANTED[type]}, not ${quote(typed.join())}`
      : `it is not clear which of ${listOf(table.columns.map(({ name }) => name))} hold each ${type}; ` +
          `name them with --columns, such as ${WANTED[type]}`,
  );
}

function holdsLists({ cells }: Column): boolean {
  const items = itemsIn(cells.find((cell) => cell !== null));
  return items?.length === 3 && items.every((item) => !Number.isNaN(Number(item)));
}

function candidatesIn({ columns }: LongTable): Found[] {
  const keys = columns.map(({ name }) => keyOf(name));
  const found = (stem: string, place: Place): Found => ({ place, stem, role: stem.replaceAll(FILLERS, "") });
  const triples = keys.flatMap((key) =>
    [...key.matchAll(/x/g)].flatMap(({ index }) => {
      const [before, after] = [key.slice(0, index), key.slice(index + 1)];
      const place = [..."xyz"].flatMap((axis) => columns[keys.indexOf(before + axis + after)] ?? []);
      return place.length === 3 ? [found(before + after, place)] : [];
    }),
  );
  const lists = columns.flatMap((column, at) =>
    holdsLists(column) && !triples.some(({ stem }) => stem === keys[at]) ? [found(keys[at], [column])] : [],
  );
  return [...triples, ...lists];
}

function usualPlaces(table: LongTable, type: AnnotationType): Place[] | undefined {
  const found = candidatesIn(table);
  const only = <T>(some: readonly T[]): T | undefined => (some.length === 1 ? some[0] : undefined);
  if (type === "line" || type === "box") {
    const pairs = found.flatMap((first) =>
      found.flatMap((second) => (areEnds(first.role, second.role) ? [[first.place, second.place]] : [])),
    );
    return only(pairs);
  }
  const others = found.filter(({ role }) => !RADII.test(role));
  const centred = CENTRES.map((centre) => others.filter(({ role }) => role === centre));
  const centre = only(centred.find((some) => some.length > 0) ?? others)?.place;
  if (!centre || type === "point") return centre && [centre];
  const radius = only(table.columns.filter(({ name }) => RADII.test(keyOf(name))));
  const radii = only(found.filter(({ role }) => RADII.test(role)))?.place ?? (radius && [radius, radius, radius]);
  return radii && [centre, radii];
}

function areEnds(first: string, second: string): boolean {
  return ENDS.some(
    ([a, b]) =>
      (first.startsWith(a) && second === b + first.slice(a.length)) ||
      (first.endsWith(a) && second === first.slice(0, -a.length) + b),
  );
}

/** A table that has no header, and nothing but the numbers. */
function barePlaces({ columns }: LongTable, count: number): Place[] | undefined {
  if (columns.length !== 3 * count || columns.some(({ heading }) => heading !== undefined)) return undefined;
  return [columns.slice(0, 3), columns.slice(3)].slice(0, count);
}

/** A name is that of a column, or what three have in common. One radius serves all axes. */
function placesCalled(table: LongTable, type: AnnotationType, typed: readonly string[]): Place[] | undefined {
  const found = candidatesIn(table);
  const columns = typed.flatMap((name) => {
    const isColumn = table.columns.some((column) => keyOf(column.name) === keyOf(name));
    return (!isColumn && found.find(({ stem }) => stem === keyOf(name))?.place) || [table.columnCalled(name)];
  });
  const places: Place[] = [];
  while (columns.length > 0) {
    const isList = holdsLists(columns[0]);
    const place = columns.splice(0, isList || columns.length < 3 ? 1 : 3);
    const isRadius = type === "ellipsoid" && places.length === 1 && place.length === 1 && !isList;
    if (place.length === 1 && !isList && !isRadius && !mayHoldLists(place[0])) return undefined;
    places.push(isRadius ? [place[0], place[0], place[0]] : place);
  }
  return places;
}

/** Its first cell is then refused by its row. */
function mayHoldLists({ cells }: Column): boolean {
  return cells.every((cell) => cell === null) || cells.some((cell) => (itemsIn(cell)?.length ?? 0) > 1);
}
