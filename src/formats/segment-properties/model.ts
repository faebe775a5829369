// A table of segments, and the `info` file in which Neuroglancer reads one. See docs/segment-properties.md.
import { stringifyJson } from "../json.js";

interface ColumnOf<Kind, Value> {
  readonly name: string;
  readonly kind: Kind;
  /** One for each id. A missing one is null. */
  readonly values: readonly (Value | null)[];
}

export interface TextColumn extends ColumnOf<"text", string> {
  /** For a category with an order of its own, which its tags then keep. */
  readonly order?: readonly string[];
}
/** A whole number beyond 2^53 is a bigint. None is NaN. */
export type NumberColumn = ColumnOf<"number", number | bigint>;
export type BooleanColumn = ColumnOf<"boolean", boolean>;
/** As tags, each item is one. As text, a list is JSON. */
export type ListColumn = ColumnOf<"list", readonly unknown[]>;
export type PropertyColumn = TextColumn | NumberColumn | BooleanColumn | ListColumn;

/** No two ids and no two names are the same. */
export interface PropertyTable {
  readonly ids: BigUint64Array;
  readonly columns: readonly PropertyColumn[];
}

export const TAG_PREFIX_MODES = ["all", "disambiguate", "none"] as const;
export type TagPrefixMode = (typeof TAG_PREFIX_MODES)[number];

/** What becomes of the columns, by name. One that has no role is a number or a string, as its kind suggests. */
export interface PropertyRoles {
  /** By default the column called "label", or else the only column, if it is text. */
  readonly label?: string;
  /** By default the column called "description". */
  readonly description?: string;
  readonly strings?: readonly string[];
  readonly numbers?: readonly string[];
  /** These give only tags, unless they have another role too. By default, the boolean columns that have none. */
  readonly tags?: readonly string[];
  /** Which tags begin with their column's name. By default all. */
  readonly tagPrefix?: TagPrefixMode;
  /** All tags in one order, not column by column. */
  readonly sortTags?: boolean;
  /** By tag, with or without its prefix. */
  readonly tagDescriptions?: ReadonlyMap<string, string>;
  readonly columnDescriptions?: ReadonlyMap<string, string>;
  /** Lists even the segments that have no value at all. */
  readonly keepEmpty?: boolean;
  /** Stands for each missing number, in place of NaN. */
  readonly fillGaps?: number;
}

export const PROPERTIES_TYPE = "neuroglancer_segment_properties";

interface Described {
  readonly id: string;
  readonly description?: string;
}

export interface StringProperty extends Described {
  readonly type: "label" | "description" | "string";
  readonly values: readonly string[];
}

export interface NumberProperty extends Described {
  readonly type: "number";
  readonly data_type: string;
  /** JSON has no NaN and no infinity, so they are text, which Neuroglancer and NumPy convert. */
  readonly values: readonly (number | string)[];
}

export interface TagsProperty {
  readonly id: string;
  readonly type: "tags";
  readonly tags: readonly string[];
  readonly tag_descriptions?: readonly string[];
  readonly values: readonly (readonly number[])[];
}

export type Property = StringProperty | NumberProperty | TagsProperty;

/** `JSON.stringify` gives the file. */
export interface PropertiesInfo {
  readonly "@type": typeof PROPERTIES_TYPE;
  readonly inline: { readonly ids: readonly string[]; readonly properties: readonly Property[] };
}

/** A missing value and an empty list are empty. */
export function textOf(value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean") return String(value);
  return !value || (Array.isArray(value) && value.length === 0) ? "" : stringifyJson(value);
}

/** `name`, or the first of `name_2`, `name_3` ... that is free. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let free = name;
  for (let number = 2; isTaken(free); number++) free = `${name}_${number}`;
  return free;
}
