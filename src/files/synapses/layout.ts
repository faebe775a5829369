// What the columns of a table of synapses are for. See docs/synapses.md.
import { InvalidInputError, quote } from "../../errors.js";
import { textOf } from "../../formats/segment-properties/model.js";
import type { Column, LongTable } from "../annotations/long-table.js";
import { findPlaces, type Place } from "../annotations/places.js";
import { unlessRefused } from "../failures.js";
import { isRowNumbers } from "../properties/id-column.js";
import { keyOf, listOf } from "../tables/names.js";

export type SiteKind = "PreSyn" | "PostSyn" | "Gap";

const KIND_WORDS: readonly (readonly [RegExp, SiteKind])[] = [
  [/^(pre(syn(apse|aptic)?(to|site)?)?|tbar|output)$/, "PreSyn"],
  [/^(post(syn(apse|aptic)?(to|site)?)?|psd|input)$/, "PostSyn"],
  [/^gap(junction(with)?)?$/, "Gap"],
];
/** In these, CATMAID's and natverse's tables have 0 for pre and 1 for post. */
const KIND_NAMES = /^(kind|type|prepost|relation)$/;
const CONNECTOR_NAMES = /^connector(id)?$/;
const NONE = "none";

/** By the user's names for the columns. */
export interface LayoutOptions {
  readonly columns?: readonly string[];
  /** A column, or the kind of every row. */
  readonly kind?: string;
  readonly connector?: string;
  readonly properties?: readonly string[];
}

export interface Layout {
  /** One if a row is a point. If it is a connection, its pre and its post. */
  readonly places: readonly Place[];
  /** Only a table of points has these two. */
  readonly kind?: Column | SiteKind;
  readonly connector?: Column;
  readonly properties: readonly Column[];
}

function kindCalled(word: string): SiteKind | undefined {
  const key = keyOf(word);
  return KIND_WORDS.find(([pattern]) => pattern.test(key))?.[1];
}

export function kindIn(cell: string): SiteKind | undefined {
  return /^[01]([.,]0+)?$/.test(cell) ? KIND_WORDS[Number(cell[0])][1] : kindCalled(cell);
}

export function findLayout(table: LongTable, options: LayoutOptions): Layout {
  const { places, kind } = findSites(table, options);
  if (!kind && (options.kind ?? options.connector) !== undefined)
    throw new InvalidInputError("each row has a pre and a post position, so --kind and --connector have no use");
  const taken: unknown[] = [...places.flat(), kind];
  const properties =
    chosen(table, options.properties) ??
    table.columns.filter((column) => !taken.includes(column) && !isRowNumbers(column, column.position));
  const connector = options.connector
    ? chosen(table, [options.connector])?.at(0)
    : table.columns.find(({ name }) => CONNECTOR_NAMES.test(keyOf(name)));
  if (typeof kind === "object" && !holdsKindWords(kind))
    table.note(`in ${quote(kind.name)}, 0 is taken for pre and 1 for post`);
  return { places, kind, connector: kind && connector, properties };
}

function chosen(table: LongTable, names: readonly string[] | undefined): Column[] | undefined {
  const isNone = names?.length === 1 && names[0].toLowerCase() === NONE;
  return isNone ? [] : names && [...new Set(names.map((name) => table.columnCalled(name)))];
}

function findSites(table: LongTable, { columns, kind: kindName }: LayoutOptions): Pick<Layout, "places" | "kind"> {
  const [point, ends] = (["point", "line"] as const).map((type) => {
    try {
      return findPlaces(table, type, columns);
    } catch (error) {
      // A name that no column has is worth its own message.
      if (columns && error instanceof InvalidInputError && !error.message.includes("--columns")) throw error;
      return unlessRefused(error);
    }
  });
  const kinds = point ? kindsOf(table, kindName, !ends) : [];
  if (point && kinds.length === 1) return { places: point, kind: kinds[0] };
  if (ends) return { places: ends };
  const names = listOf(table.columns.map(({ name }) => name));
  throw new InvalidInputError(
    point
      ? `it is not clear which of ${names} says pre or post; name it with --kind, or give --kind pre or --kind post for all rows`
      : `it is not clear which of ${names} hold the positions; give --columns with those of a point, such as x,y,z, ` +
          "or with those of the pre and then of the post. Each position is three columns, or one of lists",
  );
}

function holdsKindWords({ cells }: Column): boolean {
  return 2 * cells.filter((cell) => kindCalled(textOf(cell))).length >= cells.length;
}

/** `byNameAlone` takes a column for its name, so that its cells are then read as digits, or refused by row. */
function kindsOf(table: LongTable, typed: string | undefined, byNameAlone: boolean): (Column | SiteKind)[] {
  const { columns } = table;
  if (typed !== undefined) {
    const isColumn = columns.some(({ name }) => keyOf(name) === keyOf(typed));
    return [(!isColumn && kindCalled(typed)) || table.columnCalled(typed)];
  }
  const worded = columns.filter(holdsKindWords);
  const named = (some: readonly Column[]): Column[] => some.filter(({ name }) => KIND_NAMES.test(keyOf(name)));
  return worded.length === 1 ? worded : named(worded.length === 0 && byNameAlone ? columns : worded);
}
