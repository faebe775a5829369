// Joins columns into the one property of tags. Neuroglancer ends a tag at a blank and finds it whatever its case.
import { InvalidInputError, quote } from "../../errors.js";
import { freeName, textOf, type PropertyColumn, type PropertyRoles, type TagsProperty } from "./model.js";

/** Neuroglancer keeps a tag's index in one character of a string. */
export const MAX_TAGS = 2 ** 16;

export function spellTag(text: string): string {
  return text.trim().replaceAll(/\s/g, "_");
}

/** The texts that one value gives tags for. */
function textsAt(column: PropertyColumn, row: number): string[] {
  if (column.kind === "boolean") return column.values[row] ? [column.name] : [];
  const items = column.kind === "list" ? (column.values[row] ?? []) : [column.values[row]];
  return items.map(textOf).filter((text) => text.trim() !== "");
}

export function hasTagAt(column: PropertyColumn, row: number): boolean {
  return textsAt(column, row).length > 0;
}

/** Undefined if the columns give no tag. */
export function tagsProperty(
  id: string,
  columns: readonly PropertyColumn[],
  roles: PropertyRoles,
  note: (text: string) => void,
): TagsProperty | undefined {
  const tagsByText = tagsOfColumns(columns, roles, note);
  const wanted = [...new Set(tagsByText.flatMap((tags) => [...tags.values()]))];
  if (wanted.length === 0) return undefined;
  if (wanted.length > MAX_TAGS) throw tooManyTags(columns);
  if (roles.sortTags) wanted.sort();
  const indexOfTag = new Map(wanted.map((tag, index) => [tag, index]));
  const values = columns[0].values.map((_, row) => {
    const indices: number[] = [];
    columns.forEach((column, at) => {
      for (const text of textsAt(column, row)) indices.push(indexOfTag.get(tagsByText[at].get(text)!)!);
    });
    return indices.sort((a, b) => a - b).filter((index, at) => index !== indices[at - 1]);
  });
  const tags = apartInAnyCase(wanted, note);
  const descriptions = roles.tagDescriptions?.size ? describe(wanted, roles.tagDescriptions, note) : undefined;
  return { id, type: "tags", tags, ...(descriptions && { tag_descriptions: descriptions }), values };
}

/** For each column, the tag of each of its texts, in the order in which they are listed. */
function tagsOfColumns(
  columns: readonly PropertyColumn[],
  { tagPrefix = "all" }: PropertyRoles,
  note: (text: string) => void,
): Map<string, string>[] {
  const texts = columns.map(distinctTexts);
  const columnsWith = new Map<string, number>();
  const keyOf = (text: string): string => spellTag(text).toLowerCase();
  for (const own of texts)
    for (const key of new Set(own.map(keyOf))) columnsWith.set(key, (columnsWith.get(key) ?? 0) + 1);
  return columns.map((column, at) => {
    const prefix = `${spellTag(column.name).replaceAll(":", "_")}:`;
    const isPrefixed = (text: string): boolean =>
      column.kind !== "boolean" &&
      (tagPrefix === "all" || (tagPrefix === "disambiguate" && columnsWith.get(keyOf(text))! > 1));
    const tagOf = (text: string): string => ((isPrefixed(text) ? prefix : "") + spellTag(text)).replace(/^#/, "_");
    const tags = new Map(texts[at].map((text) => [text, tagOf(text)]));
    const changed = texts[at].find((text) => !tags.get(text)!.endsWith(text.trim()));
    if (changed !== undefined)
      note(`a tag has no blanks and no leading #, so ${quote(changed)} is ${quote(tags.get(changed)!)}, and so on`);
    return tags;
  });
}

function distinctTexts(column: PropertyColumn): string[] {
  if (column.kind === "boolean") return [column.name];
  const found = new Set<string>();
  for (let row = 0; row < column.values.length; row++) {
    for (const text of textsAt(column, row)) found.add(text);
    if (found.size > MAX_TAGS) throw tooManyTags([column]);
  }
  if (column.kind === "number") return [...found].sort((a, b) => Number(a) - Number(b));
  const ordered = (column.kind === "text" && column.order?.filter((text) => found.has(text))) || [];
  return [...new Set([...ordered, ...[...found].sort()])];
}

function tooManyTags(columns: readonly PropertyColumn[]): InvalidInputError {
  const names = columns.map(({ name }) => quote(name)).join(", ");
  return new InvalidInputError(
    `there are too many different values in ${names}: Neuroglancer takes ${MAX_TAGS.toLocaleString("en-US")} tags`,
  );
}

/** Of two tags that differ only in case, a search would never find the second. */
function apartInAnyCase(wanted: readonly string[], note: (text: string) => void): string[] {
  const taken = new Set(wanted.map((tag) => tag.toLowerCase()));
  const seen = new Set<string>();
  const tags = wanted.map((tag) => {
    const free = seen.has(tag.toLowerCase()) ? freeName(tag, (name) => taken.has(name.toLowerCase())) : tag;
    seen.add(free.toLowerCase());
    taken.add(free.toLowerCase());
    return free;
  });
  const changed = wanted.flatMap((tag, at) => (tag === tags[at] ? [] : [`${quote(tag)} is ${quote(tags[at])}`]));
  if (changed.length > 0)
    note(
      `Neuroglancer ignores the case of tags, so ${changed.slice(0, 5).join(", ")}` +
        (changed.length > 5 ? `, and so on for ${changed.length - 5} more` : ""),
    );
  return tags;
}

function describe(tags: readonly string[], given: ReadonlyMap<string, string>, note: (text: string) => void): string[] {
  const byTag = new Map([...given].map(([tag, description]) => [spellTag(tag), description]));
  const unprefixed = (tag: string): string => tag.slice(tag.indexOf(":") + 1);
  const known = new Set(tags.flatMap((tag) => [tag, unprefixed(tag)]));
  for (const tag of byTag.keys()) if (!known.has(tag)) note(`there is no tag ${quote(tag)} to describe`);
  return tags.map((tag) => byTag.get(tag) || byTag.get(unprefixed(tag)) || tag);
}
