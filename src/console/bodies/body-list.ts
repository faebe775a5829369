// The bodies that the live segment properties list, as a table that can be searched and sorted.
import { BodyHistoryClient } from "../../client/history.js";
import type { VersionClient } from "../../client/version.js";
import type { PropertiesInfo, Property, TagsProperty } from "../../formats/segment-properties/model.js";
import { readLayerFile } from "../core/server.js";

/** A gap is empty text, or NaN. */
export type Column =
  | { readonly id: string; readonly isNumber: true; readonly values: readonly number[] }
  | { readonly id: string; readonly isNumber: false; readonly values: readonly string[] };

export interface BodyList {
  /** In decimal. */
  readonly ids: readonly string[];
  readonly columns: readonly Column[];
  /** False if there are bodies that it leaves out. */
  readonly isWhole: boolean;
}

/** Tags such as `status:Traced` become the columns that they came from, and the others one column. */
function columnsOfTags({ tags, values }: TagsProperty): Column[] {
  const parts = tags.map((tag) => /^([^:]+):(.*)$/s.exec(tag)?.slice(1) ?? ["tags", tag]);
  return [...new Set(parts.map(([id]) => id))].map((id) => ({
    id,
    isNumber: false,
    values: values.map((own) => own.flatMap((tag) => (parts[tag][0] === id ? parts[tag][1] : [])).join(", ")),
  }));
}

function columnsOf(properties: readonly Property[]): Column[] {
  const byId = new Map(properties.map((property) => [property.id, property]));
  const exactOf = (id: string): Property | undefined =>
    byId.get(id)?.type === "number" ? byId.get(`${id}_exact`) : undefined;
  const columns = properties.flatMap((property): Column[] => {
    const { id } = property;
    if (property.type === "tags")
      return columnsOfTags(property).filter((column) => column.id === id || !byId.has(column.id));
    if (property.type !== "number")
      return exactOf(id.replace(/_exact$/, "")) ? [] : [{ id, isNumber: false, values: property.values }];
    const { values } = exactOf(id) ?? property;
    return [{ id, isNumber: true, values: values.map((value) => (value === "" ? NaN : Number(value))) }];
  });
  // The label is by default a copy of fields, which would then stand twice.
  const isCopy = ({ id, values }: Column): boolean =>
    id === "label" &&
    values.every((value, row) => !value || columns.some((other) => other.id !== id && other.values[row] === value));
  return columns.filter((column) => !isCopy(column));
}

export async function loadBodyList(
  version: VersionClient,
  name: string,
  isIndexed: boolean,
  signal: AbortSignal,
): Promise<BodyList> {
  const answer = await readLayerFile(version.uuid, name, "segment_properties/info", signal);
  const { ids, properties } = ((await answer.json()) as PropertiesInfo).inline;
  const isWhole =
    isIndexed &&
    (await new BodyHistoryClient(version, name).firstBodies(0n, ids.length + 1, signal)).length <= ids.length;
  return { ids, columns: columnsOf(properties), isWhole };
}

/** The rows in order. `sort` is a column's id, after a minus if it falls. Gaps come last, and any other sort is by id. */
export function sortedRows({ ids, columns }: BodyList, sort: string): number[] {
  const [sign, column] = [sort.startsWith("-") ? -1 : 1, columns.find(({ id }) => id === sort.replace(/^-/, ""))];
  const byId = (a: number, b: number): number => ids[a].length - ids[b].length || (ids[a] < ids[b] ? -1 : 1);
  const rows = [...ids.keys()];
  if (!column) return rows.sort((a, b) => sign * byId(a, b));
  const ranks = column.isNumber ? column.values : ranksOf(column.values);
  const isGap = (row: number): number => Number(Number.isNaN(ranks[row]));
  return rows.sort((a, b) => isGap(a) - isGap(b) || sign * (ranks[a] - ranks[b]) || byId(a, b));
}

function ranksOf(texts: readonly string[]): number[] {
  const collator = new Intl.Collator(undefined, { numeric: true });
  const ranks = new Map(
    [...new Set(texts)].sort((a, b) => collator.compare(a, b)).map((text, rank) => [text, text ? rank : NaN]),
  );
  return texts.map((text) => ranks.get(text) ?? NaN);
}

/** Those in whose id or text each word of the search occurs, in any case. */
export function matchingRows({ ids, columns }: BodyList, rows: readonly number[], search: string): readonly number[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const texts = [ids, ...columns.flatMap((column) => (column.isNumber ? [] : [column.values]))];
  return rows.filter((row) => words.every((word) => texts.some((values) => values[row].toLowerCase().includes(word))));
}

export function cellText({ values }: Column, row: number): string {
  const value = values[row];
  if (typeof value === "string") return value;
  return Number.isNaN(value) ? "" : value.toLocaleString("en-US", { maximumSignificantDigits: 16 });
}

export function titleOf({ id }: Column): string {
  return id === "size" ? "voxels" : id;
}
