// The mutation records that an import has brought from another server. They are kept as it gave them, apart from the log.
import { parseJson, stringifyJson } from "../formats/json.js";
import { parseGoTimestamp } from "../formats/timestamps.js";
import { keyFromBytes, keyToBytes, withPrefix, type Key } from "../storage/ordered-store.js";
import { KeyClass, readUint32, uint32, uint53, uint8 } from "../versions/keys.js";
import type { Transaction } from "../versions/log/draft.js";
import type { Fields, LogRecord } from "../versions/log/records.js";
import type { View } from "../versions/log/view.js";

const ARCHIVE = uint8(KeyClass.ArchivedRecord);

/** Its mutation id, or its time, is 0 if the message has none. */
export interface ArchivedRecord extends LogRecord {
  readonly message: Fields;
}

export interface ArchiveRow {
  readonly message: Fields;
  /** The fields that were too long for the message, and that its source kept in a blob. */
  readonly omitted?: Fields;
}

function recordOf({ instanceId }: View, version: number, { message, omitted }: ArchiveRow): ArchivedRecord {
  const text = (name: string): string => (typeof message[name] === "string" ? message[name] : "");
  const mutationId = typeof message.MutationID === "number" ? message.MutationID : 0;
  return {
    mutationId,
    commit: mutationId,
    time: parseGoTimestamp(text("Timestamp")) ?? 0,
    instance: instanceId,
    version,
    action: text("Action").replace(/-complete$/, ""),
    user: text("User"),
    app: text("App"),
    fields: { ...omitted, ...message },
    message,
  };
}

function decode(view: View, key: Key, value: Buffer): ArchivedRecord {
  return recordOf(view, readUint32(key, ARCHIVE.length), parseJson(value.toString()) as ArchiveRow);
}

/** `position` is the record's among those of its version. `place` is for `readArchived`. */
export function putArchived(
  tx: Transaction,
  position: number,
  row: ArchiveRow,
): { record: ArchivedRecord; place: Uint8Array } {
  const { version } = tx.ancestry;
  const place = uint32(version) + uint53(position);
  tx.put(ARCHIVE + place, Buffer.from(stringifyJson(row)));
  return { record: recordOf(tx, version, row), place: keyToBytes(place) };
}

export async function readArchived(view: View, places: readonly Buffer[]): Promise<ArchivedRecord[]> {
  const keys = places.map((place) => ARCHIVE + keyFromBytes(place));
  return (await view.getMany(keys)).flatMap((value, index) => (value ? [decode(view, keys[index], value)] : []));
}

/** Those of one version, in their source's order. */
export async function* archivedIn(
  view: View,
  version: number,
  { reverse = false } = {},
): AsyncGenerator<ArchivedRecord[]> {
  for await (const rows of view.scan({ ...withPrefix(ARCHIVE + uint32(version)), reverse }))
    yield rows.map(({ key, value }) => decode(view, key, value));
}
