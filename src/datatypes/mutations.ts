// An instance's edits, as the messages that DVID lists and publishes.
import { goTimestamp } from "../formats/timestamps.js";
import type { InstanceVersion } from "../versions/instance-version.js";
import type { Fields, LogRecord } from "../versions/log/records.js";
import type { Version } from "../versions/repo-state.js";
import { dataTypeNamed } from "./registry.js";

/** The fields are sorted by name, as DVID sorts them. */
function messageOf(record: LogRecord, action: string | undefined, version: Version): Fields {
  const message = {
    ...record.fields,
    ...(record.user && { User: record.user }),
    ...(record.app && { App: record.app }),
    Action: action,
    MutationID: record.mutationId,
    Timestamp: goTimestamp(record.time),
    UUID: version.uuid,
  };
  return Object.fromEntries(Object.entries(message).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The edits made in each of the versions in turn, oldest first, by one user or by all. */
export async function* listMutations(
  at: InstanceVersion,
  versions: readonly Version[],
  user?: string,
): AsyncGenerator<Fields[]> {
  const listed = dataTypeNamed(at.instance.typeName).listedActions;
  const actions = new Set(listed.keys());
  for (const version of versions)
    for await (const records of at.log.records({ version: version.id, instance: at.instance.id, actions }))
      yield records
        .filter((record) => user === undefined || record.user === user)
        .map((record) => messageOf(record, listed.get(record.action), version));
}
