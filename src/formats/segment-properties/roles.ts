// Settles what each column becomes.
import { InvalidInputError, quote } from "../../errors.js";
import type { Property, PropertyColumn, PropertyRoles } from "./model.js";

export type ScalarRole = Exclude<Property["type"], "tags">;

export interface SettledRoles {
  /** In the order of the table. */
  readonly scalars: ReadonlyMap<string, ScalarRole>;
  readonly tags: readonly string[];
}

export function settleRoles(columns: readonly PropertyColumn[], roles: PropertyRoles): SettledRoles {
  const byName = new Map(columns.map((column) => [column.name, column]));
  const listed: [ScalarRole, readonly string[]][] = [
    ["label", roles.label === undefined ? [] : [roles.label]],
    ["description", roles.description === undefined ? [] : [roles.description]],
    ["string", roles.strings ?? []],
    ["number", roles.numbers ?? []],
  ];
  const named = [...listed.flatMap(([, names]) => names), ...(roles.tags ?? [])];
  for (const name of [...named, ...(roles.columnDescriptions?.keys() ?? [])])
    if (!byName.has(name))
      throw new InvalidInputError(`there is no column ${quote(name)}; there are ${[...byName.keys()].join(", ")}`);

  const given = new Map<string, ScalarRole>();
  for (const [role, names] of listed)
    for (const name of names) {
      if ((given.get(name) ?? role) !== role)
        throw new InvalidInputError(`the column ${quote(name)} cannot be both a ${given.get(name)} and a ${role}`);
      if (role === "number" && byName.get(name)?.kind !== "number")
        throw new InvalidInputError(`the column ${quote(name)} does not hold numbers`);
      given.set(name, role);
    }

  const flags = columns.filter(({ name, kind }) => kind === "boolean" && !given.has(name)).map(({ name }) => name);
  const tags = [...new Set(roles.tags ?? flags)];
  const roleOf = ({ name, kind }: PropertyColumn): ScalarRole => {
    if ((name === "label" || name === "description") && roles[name] === undefined) return name;
    if (kind === "number") return "number";
    return columns.length === 1 && kind === "text" ? "label" : "string";
  };
  const scalars = columns.filter(({ name }) => given.has(name) || !tags.includes(name));
  return { scalars: new Map(scalars.map((column) => [column.name, given.get(column.name) ?? roleOf(column)])), tags };
}
