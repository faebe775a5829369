// From an `info` file back to a table.
import * as z from "zod";
import { groupBy } from "../../collections.js";
import { InvalidInputError, quote } from "../../errors.js";
import { parseUint64 } from "../labels/label.js";
import {
  freeName,
  PROPERTIES_TYPE,
  textOf,
  type PropertyColumn,
  type PropertyRoles,
  type PropertyTable,
} from "./model.js";
import { EXACT_SUFFIX } from "./numbers.js";
import { spellTag } from "./tags.js";

/** More tags than this without a prefix share one column of lists, and do not each get a column. */
const MAX_FLAGS = 64;

const number = z.union([z.number(), z.bigint(), z.null(), z.enum(["NaN", "Infinity", "-Infinity"])]);
const propertySchema = z.discriminatedUnion("type", [
  z.object({ id: z.string(), type: z.enum(["label", "description", "string"]), values: z.array(z.string()) }),
  z.object({ id: z.string(), type: z.literal("number"), values: z.array(number) }),
  z.object({
    id: z.string(),
    type: z.literal("tags"),
    tags: z.array(z.string()),
    values: z.array(z.array(z.int().min(0))),
  }),
]);
const infoSchema = z.object({
  "@type": z.literal(PROPERTIES_TYPE),
  inline: z.object({ ids: z.array(z.string()), properties: z.array(propertySchema) }).optional(),
});

type Stored = z.infer<typeof propertySchema>;
type StoredTags = Extract<Stored, { type: "tags" }>;

export interface DecodedProperties extends PropertyTable {
  readonly roles: Pick<PropertyRoles, "label" | "description" | "tags">;
}

/** Tags give a column for each prefix, and a boolean one for each tag that has none. Descriptions are not kept. */
export function decodeSegmentProperties(json: unknown): DecodedProperties {
  const { data, error } = infoSchema.safeParse(json);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InvalidInputError(
      `it does not hold segment properties: ${z.core.toDotPath(path) || "its top"}: ${message}`,
    );
  }
  const { ids = [], properties = [] } = data.inline ?? {};
  for (const { id, values } of properties)
    if (values.length !== ids.length)
      throw new InvalidInputError(`the property ${quote(id)} has ${values.length} values for ${ids.length} ids`);

  const columns = new Map<string, PropertyColumn>();
  const add = (column: PropertyColumn): string => {
    const name = freeName(column.name, (taken) => columns.has(taken));
    columns.set(name, { ...column, name });
    return name;
  };
  const named: Partial<Record<Stored["type"], string>> = {};
  for (const property of properties) {
    if (property.type === "tags") continue;
    const column = scalarColumn(property);
    const subject = column.name.endsWith(EXACT_SUFFIX) && columns.get(column.name.slice(0, -EXACT_SUFFIX.length));
    // The numbers in the file have all their digits, which only a reader's float32 would round.
    if (!subject || subject.kind !== "number" || !spellAlike(subject, column)) named[property.type] = add(column);
  }
  const scalars = [...columns.values()];
  const tags = properties
    .flatMap((property) => (property.type === "tags" ? tagColumns(property) : []))
    .map((tagged) => {
      const source = scalars.find(({ name }) => spellTag(name).replaceAll(":", "_") === tagged.name);
      return source && spellAlike(source, tagged) ? source.name : add(tagged);
    });
  return {
    ids: BigUint64Array.from(ids, (id) => parseUint64(id, "an id")),
    columns: [...columns.values()],
    roles: { label: named.label, description: named.description, tags },
  };
}

function spellAlike(a: PropertyColumn, b: PropertyColumn): boolean {
  return a.values.every((value, row) => spellTag(textOf(value)) === spellTag(textOf(b.values[row])));
}

function scalarColumn(property: Exclude<Stored, StoredTags>): PropertyColumn {
  const { id: name } = property;
  if (property.type !== "number") return { name, kind: "text", values: property.values.map((text) => text || null) };
  const values = property.values.map((value) =>
    value === "NaN" ? null : typeof value === "string" ? Number(value) : value,
  );
  return { name, kind: "number", values };
}

function tagColumns({ id, tags, values }: StoredTags): PropertyColumn[] {
  if (values.some((indices) => indices.some((index) => index >= tags.length)))
    throw new InvalidInputError(`the property ${quote(id)} uses more than its ${tags.length} tags`);
  const prefixes = tags.map((tag) => /^[^:]+:(?=.)/s.exec(tag)?.[0] ?? "");
  return [...groupBy(tags.keys(), (index) => prefixes[index])].flatMap(([prefix, members]): PropertyColumn[] => {
    if (prefix === "" && members.length <= MAX_FLAGS)
      return members.map((tag) => ({
        name: tags[tag],
        kind: "boolean",
        values: values.map((own) => own.includes(tag)),
      }));
    const name = prefix.slice(0, -1) || id;
    const lists = values.map((own) =>
      own.filter((tag) => prefixes[tag] === prefix).map((tag) => tags[tag].slice(prefix.length)),
    );
    return lists.some((list) => list.length > 1)
      ? [{ name, kind: "list", values: lists.map((list) => (list.length > 0 ? list : null)) }]
      : [{ name, kind: "text", values: lists.map((list) => list.at(0) ?? null) }];
  });
}
