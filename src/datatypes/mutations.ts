// An instance's edits, as the messages that DVID lists and publishes.
import { goTimestamp } from "../formats/timestamps.js";
import { versionAt } from "../versions/dag.js";
import type { InstanceVersion } from "../versions/instance-version.js";
import { SHARED_VERSION } from "../versions/keys.js";
import type { Fields, LogRecord } from "../versions/log/records.js";
import type { RepoState, Version } from "../versions/repo-state.js";
import { archivedIn, type ArchivedRecord } from "./archive.js";
import { dataTypeNamed } from "./registry.js";

/** As DVID sorts the fields of a message. */
export function sortedFields(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function messageOf(record: LogRecord | ArchivedRecord, action: string, state: RepoState): Fields {
  if ("message" in record) return { ...record.message, Action: action };
  return sortedFields({
    ...(record.version !== SHARED_VERSION && { UUID: versionAt(state, record.version).uuid }),
    ...record.fields,
    ...(record.user && { User: record.user }),
    ...(record.app && { App: record.app }),
    Action: action,
    MutationID: record.mutationId,
    Timestamp: goTimestamp(record.time),
  });
}

/** A part of an instance's log. */
export interface Stretch {
  /** The instance where it ends. */
  readonly end: InstanceVersion;
  readonly versions: readonly Version[];
  /** It begins after this mutation. */
  readonly after: number;
}

/** The edits made in each of the versions in turn, oldest first, by one user or by all. */
export async function* listMutations({ end, versions, after }: Stretch, user?: string): AsyncGenerator<Fields[]> {
  const listed = dataTypeNamed(end.instance.typeName).listedActions;
  const actions = new Set(listed.keys());
  for (const { id: version } of versions) {
    if (after === 0)
      for await (const records of archivedIn(end.view, version))
        yield records.filter((record) => user === undefined || record.user === user).map(({ message }) => message);
    for await (const records of end.log.records({ version, instance: end.instance.id, actions, after, own: true }))
      yield records
        .filter((record) => user === undefined || record.user === user)
        .map((record) => messageOf(record, listed.get(record.action) ?? record.action, end.snapshot.state));
  }
}
