import type { InstanceVersion } from "../../versions/instance-version.js";
import type { Fields } from "../../versions/log/records.js";
import { LABEL_TYPES } from "../annotation/labels.js";
import { putArchived, type ArchiveRow } from "../archive.js";
import { keysOfArchived, omittedFrom } from "../labelmap/history/archive.js";

/** `first` is the position of the first message among all that the source has for this version. Their blobs come first. */
export async function archiveRecords(at: InstanceVersion, first: number, messages: readonly Fields[]): Promise<void> {
  const hasBodies = LABEL_TYPES.includes(at.instance.typeName);
  const rows: ArchiveRow[] = [];
  for (const message of messages) rows.push({ message, omitted: await omittedFrom(at, message) });
  await at.commit((tx) => {
    rows.forEach((row, index) => {
      const { record, place } = putArchived(tx, first + index, row);
      if (hasBodies) for (const key of keysOfArchived(record)) tx.put(key, place);
    });
    tx.log("import-records", { Records: rows.length });
  });
}
