// From a user's table to the `info` file of segment properties, and from that to CSV.
import { InvalidInputError, quote } from "../errors.js";
import { openParent } from "../files/folders/open.js";
import { csvOf } from "../files/properties/csv.js";
import { openDestination, writeInfo } from "../files/properties/info-file.js";
import { readSegmentTable, type ReadOptions, type SegmentTable } from "../files/properties/read.js";
import { findName } from "../files/tables/names.js";
import { encodeSegmentProperties, type EncodedProperties } from "../formats/segment-properties/encode.js";
import type { PropertyRoles, PropertyTable } from "../formats/segment-properties/model.js";

export interface ConvertedTable extends EncodedProperties {
  /** Of the file that was written. */
  readonly address: string;
  readonly idColumn: string;
}

/** `roles` name the columns as a user types them. One that has a role need not be among `options.columns`. */
export async function convertTable(
  source: string,
  destination: string,
  options: ReadOptions,
  roles: PropertyRoles,
): Promise<ConvertedTable> {
  const folder = await openDestination(destination);
  const { label, description, strings = [], numbers = [], tags = [] } = roles;
  const asText = [label, description, ...strings].filter((name) => name !== undefined);
  const columns = options.columns && [...options.columns, ...asText, ...numbers, ...tags];
  const notes: string[] = [];
  const table = await readSegmentTable(
    source,
    { ...options, columns, asText, asNumbers: numbers, lists: tags },
    (note) => notes.push(note),
  );
  const encoded = encodeSegmentProperties(table, withNamesOf(table, roles));
  const address = await writeInfo(folder, encoded.info);
  return { address, idColumn: table.idColumn, info: encoded.info, notes: [...notes, ...encoded.notes] };
}

function withNamesOf({ columns, idColumn }: SegmentTable, roles: PropertyRoles): PropertyRoles {
  const names = [idColumn, ...columns.map(({ name }) => name)];
  const find = (typed: string): string => {
    const name = findName(typed, names);
    if (name !== idColumn) return name;
    throw new InvalidInputError(`the column ${quote(name)} holds the ids, and cannot be a property too`);
  };
  const { label, description, strings, numbers, tags, columnDescriptions = [] } = roles;
  return {
    ...roles,
    label: label && find(label),
    description: description && find(description),
    strings: strings?.map(find),
    numbers: numbers?.map(find),
    tags: tags?.map(find),
    columnDescriptions: new Map(Array.from(columnDescriptions, ([name, text]) => [find(name), text])),
  };
}

/** Whole or not at all. Gives the file's address. */
export async function writeCsv(table: PropertyTable, destination: string): Promise<string> {
  const { folder, name } = await openParent(destination);
  if (name === "info") throw new InvalidInputError('a CSV file is not to be called "info"; give it another name');
  await folder.write(name, Buffer.concat(Array.from(csvOf(table), (piece) => Buffer.from(piece))));
  return folder.addressOf(name);
}
