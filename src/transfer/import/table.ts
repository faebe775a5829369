// Loads a table into a neuronjson instance, in one commit. See docs/segment-properties.md.
import type { Client } from "../../client/client.js";
import { BODY_FIELD, isStamp, subjectOf } from "../../datatypes/neuronjson/fields.js";
import { InvalidInputError, quote, refusingAt } from "../../errors.js";
import { openParent } from "../../files/folders/open.js";
import type { Note } from "../../files/properties/cells.js";
import { readSegmentTable, type ReadOptions, type SegmentTable } from "../../files/properties/read.js";
import { withoutEndings } from "../../files/stored-file.js";
import { listOf } from "../../files/tables/names.js";
import { canonicalJson } from "../../formats/json.js";
import { encodeKeyValues } from "../../formats/key-values.js";
import { refuseBackground } from "../../formats/labels/label.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import { digestOf } from "./journal.js";
import { patiently, Target } from "./target.js";

const TYPE = "neuronjson";
/** At most, for a row's key and lengths in the message. */
const FRAMING_BYTES = 32;

export interface TableImportOptions extends ReadOptions {
  readonly repo?: string;
  readonly name?: string;
}

export interface ImportedTable {
  readonly uuid: string;
  readonly name: string;
  readonly type: string;
  readonly bodies: number;
  readonly idColumn: string;
  readonly fields: readonly string[];
}

export async function importTable(
  client: Client,
  address: string,
  options: TableImportOptions,
  note: Note,
): Promise<ImportedTable> {
  const server = await Target.serverOf(client, options.repo);
  const { folder, name: file } = await openParent(address);
  const name = options.name ?? withoutEndings(file);
  const target = new Target(server, name, digestOf(folder.addressOf(file), name));

  // Whatever can be refused is refused before anything is made.
  const standing = (await target.find())?.Base.TypeName;
  if (standing !== undefined && standing !== TYPE)
    throw new InvalidInputError(`${quote(name)} exists and is a ${standing}, not a ${TYPE}; choose another --name`);
  await target.refuseCommitted();
  const table = await readSegmentTable(address, options, note);
  const fields = table.columns.map((column) => column.name);
  checkFields(fields, note);
  const updates = await encodeKeyValues(updatesOf(table));

  if (standing === undefined) await target.create({ name: withoutEndings(file), format: "a table" }, TYPE, {});
  await patiently(() => target.volume.version.keyvalue(name).putMany(updates));
  return { uuid: target.uuid, name, type: TYPE, bodies: table.ids.length, idColumn: table.idColumn, fields };
}

function checkFields(fields: readonly string[], note: Note): void {
  const reserved = fields.find((field) => subjectOf(field) === BODY_FIELD);
  if (reserved !== undefined)
    throw new InvalidInputError(
      `a ${TYPE} keeps the name ${quote(reserved)} for the id; rename that column, or leave it out with --columns`,
    );
  const hidden = fields.filter((field) => isStamp(field) && !fields.includes(subjectOf(field)));
  if (hidden.length > 0)
    note(
      `a ${TYPE} takes names that end in _user or _time for stamps, and shows them only on request: ${listOf(hidden)}`,
    );
}

/** A missing value is left out, so the body keeps what it has in that field. */
function updatesOf({ ids, columns, placeOf }: SegmentTable): { key: string; value: Buffer }[] {
  const leads = columns.map(({ name }) => `,${JSON.stringify(name)}:`);
  let bytes = 0;
  return Array.from(ids, (id, row) =>
    refusingAt(placeOf(row), () => {
      let json = `{"${BODY_FIELD}":${refuseBackground(id)}`;
      columns.forEach(({ values }, at) => {
        const value = values[row];
        // JSON has no infinity.
        if (value !== null)
          json += leads[at] + canonicalJson(value === Infinity || value === -Infinity ? `${value}` : value);
      });
      const value = Buffer.from(`${json}}`);
      refuseAbove(LIMITS.neuronBytes, value.length, "bytes in a body's fields");
      refuseAbove(LIMITS.listBytes, (bytes += value.length + FRAMING_BYTES), "bytes of JSON so far for one commit");
      return { key: `${id}`, value };
    }),
  );
}
