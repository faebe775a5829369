import { InvalidInputError } from "../../errors.js";
import type { Property, PropertyRoles } from "../../formats/segment-properties/model.js";
import { quoted, type Command, type Invocation, type Result } from "../command.js";
import { refuseFlagsFor, type Flags } from "../flags.js";
import { table as aligned } from "../terminal.js";
import { choiceIn, numbersIn, refuseFlag } from "./jobs.js";
import { counted, exitingOnSignals } from "./shared.js";
import { jsonIn, listIn, readOptionsIn, sayNotes, TABLE, TABLE_FLAGS } from "./tables.js";

const WRITING_FLAGS = [
  ...TABLE_FLAGS,
  "label",
  "description",
  "numbers",
  "tags",
  "tagPrefix",
  "sortTags",
  "tagDescriptions",
  "columnDescriptions",
  "keepEmpty",
  "fillGaps",
] as const;

/** A JSON object of strings, as it stands or in a file. */
async function descriptionsIn(
  flags: Flags,
  name: "tagDescriptions" | "columnDescriptions",
): Promise<Map<string, string> | undefined> {
  const json = await jsonIn(flags, name);
  if (json === undefined) return undefined;
  const { isJsonObject } = await import("../../formats/json.js");
  const isSound = isJsonObject(json) && Object.values(json).every((value) => typeof value === "string");
  if (isSound) return new Map(Object.entries(json as Record<string, string>));
  return refuseFlag(flags, name, 'a JSON object such as {"NAME": "text"}, or a file with one');
}

/** With the columns named as they were typed. */
async function rolesIn(flags: Flags): Promise<PropertyRoles> {
  const { TAG_PREFIX_MODES } = await import("../../formats/segment-properties/model.js");
  return {
    label: flags.label,
    description: flags.description,
    strings: listIn(flags, "strings"),
    numbers: listIn(flags, "numbers"),
    tags: listIn(flags, "tags"),
    tagPrefix: choiceIn(flags, "tagPrefix", TAG_PREFIX_MODES),
    sortTags: flags.sortTags,
    tagDescriptions: await descriptionsIn(flags, "tagDescriptions"),
    columnDescriptions: await descriptionsIn(flags, "columnDescriptions"),
    keepEmpty: flags.keepEmpty,
    fillGaps: numbersIn(flags, "fillGaps", [1], Number.isFinite, "a number")?.[0],
  };
}

function kindOf(property: Property): string {
  if (property.type === "number") return `number, ${property.data_type}`;
  return property.type === "tags" ? counted(property.tags.length, "tag") : property.type;
}

async function toInfo({ operands, flags, terminal }: Invocation): Promise<Result> {
  if (operands.length < 2) throw new InvalidInputError("properties needs DEST, the folder in which to write info");
  const [options, roles] = [readOptionsIn(flags), await rolesIn(flags)];
  const { convertTable } = await import("../../transfer/properties.js");
  const { address, idColumn, info, notes } = await convertTable(operands[0], operands[1], options, roles);
  const { ids, properties } = info.inline;
  sayNotes(terminal, notes);
  const rows = [[idColumn, "ids"], ...properties.map((property) => [property.id, kindOf(property)])];
  return {
    text: `Wrote ${counted(ids.length, "segment")} to ${quoted(address)}\n${aligned(rows)}`,
    json: {
      info: address,
      segments: ids.length,
      idColumn,
      properties: properties.map((property) => ({ ...property, values: undefined })),
      notes,
    },
  };
}

async function toCsv({ operands, flags, terminal }: Invocation): Promise<Result | undefined> {
  refuseFlagsFor("--to-csv", flags, WRITING_FLAGS);
  const destination = operands.at(1);
  if (flags.json && destination === undefined) throw new InvalidInputError("--to-csv takes --json only with a DEST");
  const { csvOf } = await import("../../files/properties/csv.js");
  const table = await (await import("../../files/properties/info-file.js")).readInfo(operands[0]);
  if (destination === undefined) {
    for (const piece of csvOf(table)) await terminal.write(piece);
    return undefined;
  }
  const { writeCsv } = await import("../../transfer/properties.js");
  const address = await writeCsv(table, destination);
  return {
    text: `Wrote ${counted(table.ids.length, "segment")} to ${quoted(address)}`,
    json: { csv: address, segments: table.ids.length, ...table.roles },
  };
}

export const propertiesCommand: Command = {
  name: "properties",
  summary:
    "Turns a table into Neuroglancer's segment properties, or with --to-csv turns those back. It needs no server.",
  details: "Every column becomes a property. What has to change to fit the format is reported.",
  operands: {
    "<TABLE>": `${TABLE} With --to-csv, an info file or its folder. A path, or an http(s):// or s3:// URL.`,
    "[DEST]": "The folder in which to write info. With --to-csv, the file to write, or else standard output.",
  },
  flags: [...WRITING_FLAGS, "toCsv"],
  example: "dvid properties cells.csv segment_properties --label type --tags class,side",
  run: (invocation) => exitingOnSignals(() => (invocation.flags.toCsv ? toCsv : toInfo)(invocation)),
};
