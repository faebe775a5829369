// Applies an instance's settings, and then a URL's choices, to the table of its bodies. See docs/live-layer.md.
import { InvalidInputError, quote, refusingAt } from "../../../errors.js";
import { encodeSegmentProperties } from "../encode.js";
import { textOf, type PropertiesInfo, type PropertyColumn, type PropertyTable } from "../model.js";
import { MAX_TAGS } from "../tags.js";
import type { Choices } from "./choices.js";
import { Deriver } from "./derive.js";
import { parseFormula } from "./formula.js";

/** What an instance's settings say. */
export interface UsualRoles {
  readonly label?: string;
  readonly tags?: readonly string[];
}

export const USUAL_LABEL = "first(label, type, instance, name)";
const USUAL_TAGS = /(status|class|side)$/i;
/** A column with fewer values than this is a category. */
const FEW_VALUES = 1000;

type Columns = Map<string, PropertyColumn>;

/** It stops counting at `most`. */
function countValues({ kind, values }: PropertyColumn, most: number): number {
  const seen = new Set<string>();
  for (const value of values)
    for (const item of value === null ? [] : kind === "list" ? (value as unknown[]) : [value])
      if (seen.add(textOf(item)).size >= most) return most;
  return seen.size;
}

const hasFewValues = (column: PropertyColumn): boolean => countValues(column, FEW_VALUES) < FEW_VALUES;

/** The sets of columns that have a word of their own. */
const SETS = new Map<string, { readonly asTags: boolean; has(column: PropertyColumn): boolean }>([
  ["_all", { asTags: false, has: () => true }],
  ["_default", { asTags: false, has: (column) => column.kind === "number" || hasFewValues(column) }],
  ["_all_tags", { asTags: true, has: ({ kind }) => kind !== "number" }],
  ["_default_tags", { asTags: true, has: (column) => column.kind !== "number" && hasFewValues(column) }],
]);

// Neuroglancer shows no layer whose properties fail to load. So what the settings ask for is never refused, whatever the data.

function usualLabel({ label = USUAL_LABEL }: UsualRoles, derive: (text: string) => PropertyColumn): PropertyColumn {
  try {
    return derive(label);
  } catch (error) {
    if (error instanceof InvalidInputError && label !== USUAL_LABEL) return derive(USUAL_LABEL);
    throw error;
  }
}

function usualTags({ tags }: UsualRoles, columns: Columns): string[] {
  const wanted = tags
    ? tags.flatMap((name) => columns.get(name) ?? [])
    : [...columns.values()].filter(
        (column) => column.kind === "boolean" || (USUAL_TAGS.test(column.name) && hasFewValues(column)),
      );
  let room = MAX_TAGS;
  return wanted.flatMap((column) => {
    const count = countValues(column, room + 1);
    return count > room ? [] : ((room -= count), column.name);
  });
}

function requireColumn(columns: Columns, name: string): PropertyColumn {
  const column = columns.get(name);
  if (column) return column;
  throw new InvalidInputError(`there is no column ${quote(name)}; there are ${[...columns.keys()].join(", ")}`);
}

/** The table's columns, with the label and those that the choices derive. */
function allColumns({ ids, columns: given }: PropertyTable, usual: UsualRoles, { derived }: Choices): Columns {
  const columns: Columns = new Map(given.map((column) => [column.name, column]));
  const idColumn: PropertyColumn = { name: "bodyid", kind: "number", values: [...ids] };
  const find = (name: string): PropertyColumn | undefined => (name === idColumn.name ? idColumn : columns.get(name));
  columns.set(
    "label",
    usualLabel(usual, (text) => new Deriver(ids.length).derive("label", parseFormula(text), find)),
  );
  const deriver = new Deriver(ids.length);
  const findOrRefuse = (name: string): PropertyColumn => find(name) ?? requireColumn(columns, name);
  for (const { name, formula } of derived)
    columns.set(
      name,
      refusingAt(quote(name), () => deriver.derive(name, formula, findOrRefuse)),
    );
  return columns;
}

/** The columns that a name, or the word for a set, stands for. */
function meantBy(word: string, columns: Columns): string[] {
  const set = SETS.get(word);
  if (!set) return [requireColumn(columns, word).name];
  return [...columns.values()].filter((column) => column.name !== "label" && set.has(column)).map(({ name }) => name);
}

export function selectProperties(table: PropertyTable, usual: UsualRoles, choices: Choices): PropertiesInfo {
  const columns = allColumns(table, usual, choices);
  const meant = (words: readonly string[]): string[] => words.flatMap((word) => meantBy(word, columns));
  const isOf = (kind: PropertyColumn["kind"], name: string): boolean => columns.get(name)?.kind === kind;
  const { columns: words = ["_all"], derived } = choices;
  const chosen = new Set([
    ...meant(words.filter((word) => !SETS.get(word)?.asTags)),
    ...derived.map(({ name }) => name),
  ]);
  const onlyTags = derived.filter(({ name, isTag }) => isTag || isOf("boolean", name)).map(({ name }) => name);
  const tags = [
    ...(choices.tags ? meant(choices.tags) : usualTags(usual, columns).filter((name) => chosen.has(name))),
    ...meant(words.filter((word) => SETS.get(word)?.asTags)),
    ...onlyTags,
  ];
  for (const name of tags) if (onlyTags.includes(name) || isOf("boolean", name)) chosen.delete(name);

  const label = requireColumn(columns, "label").values.some((value) => value !== null) ? "label" : undefined;
  const description = chosen.has("description") ? "description" : undefined;
  const plain = [...chosen].filter((name) => name !== "label" && name !== description);
  const listed = new Set([label ?? [], description ?? [], ...plain, ...tags].flat());
  const numbers = plain.filter((name) => isOf("number", name));
  const strings = plain.filter((name) => !isOf("number", name));
  return encodeSegmentProperties(
    { ids: table.ids, columns: [...listed].map((name) => requireColumn(columns, name)) },
    { label, description, numbers, strings, tags, keepEmpty: true },
  ).info;
}
