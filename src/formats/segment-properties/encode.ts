import {
  freeName,
  PROPERTIES_TYPE,
  textOf,
  type PropertiesInfo,
  type Property,
  type PropertyColumn,
  type PropertyRoles,
  type PropertyTable,
} from "./model.js";
import { numberProperties } from "./numbers.js";
import { settleRoles, type SettledRoles } from "./roles.js";
import { hasTagAt, tagsProperty } from "./tags.js";

export interface EncodedProperties {
  readonly info: PropertiesInfo;
  /** A sentence for each thing that had to change to fit the format. */
  readonly notes: readonly string[];
}

/** Segments and properties keep the order of the table, and the tags come last. */
export function encodeSegmentProperties(table: PropertyTable, roles: PropertyRoles = {}): EncodedProperties {
  const notes: string[] = [];
  const note = (text: string): void => void notes.push(text);
  const settled = settleRoles(table.columns, roles);
  const { ids, columns } = roles.keepEmpty ? table : withoutEmptyRows(table, settled);
  const dropped = table.ids.length - ids.length;
  if (dropped > 0) note(`left out ${dropped.toLocaleString("en-US")} of the segments, for having no value at all`);

  const properties: Property[] = [];
  const isTaken = (name: string): boolean => settled.scalars.has(name) || properties.some(({ id }) => id === name);
  for (const column of columns) {
    const role = settled.scalars.get(column.name);
    if (!role) continue;
    const [own, ...others] =
      role === "number" && column.kind === "number"
        ? numberProperties(column, { fillGaps: roles.fillGaps, isTaken, note })
        : [{ id: column.name, type: role === "number" ? "string" : role, values: column.values.map(textOf) } as const];
    const description = roles.columnDescriptions?.get(column.name);
    properties.push(description ? { ...own, description } : own, ...others);
  }
  const tagged = settled.tags.flatMap((tag) => columns.filter(({ name }) => name === tag));
  const tags = tagsProperty(freeName("tags", isTaken), tagged, roles, note);
  if (tags) properties.push(tags);
  return { info: { "@type": PROPERTIES_TYPE, inline: { ids: Array.from(ids, String), properties } }, notes };
}

/** A bare list of ids stays whole. */
function withoutEmptyRows(table: PropertyTable, { scalars }: SettledRoles): PropertyTable {
  const { ids, columns } = table;
  const hasValue = (column: PropertyColumn, row: number): boolean =>
    scalars.has(column.name) ? textOf(column.values[row]) !== "" : hasTagAt(column, row);
  const isKept = Array.from(ids, (_, row) => columns.some((column) => hasValue(column, row)));
  if (columns.length === 0 || !isKept.includes(false)) return table;
  const kept = (_: unknown, row: number): boolean => isKept[row];
  return {
    ids: ids.filter(kept),
    columns: columns.map((column) => ({ ...column, values: column.values.filter(kept) }) as PropertyColumn),
  };
}
