// A labelmap's share of the archive: what lets lineage and supervoxel-splits tell of the time before an import.
import { isJson, isJsonObject, parseJson, stringifyJson } from "../../../formats/json.js";
import type { Key } from "../../../storage/ordered-store.js";
import type { InstanceVersion } from "../../../versions/instance-version.js";
import { KeyClass, uint32, uint8 } from "../../../versions/keys.js";
import type { Fields } from "../../../versions/log/records.js";
import type { View } from "../../../versions/log/view.js";
import { NotFoundError } from "../../../errors.js";
import type { ArchivedRecord } from "../../archive.js";
import { readBlob } from "../../blobs.js";
import { EDIT_ACTIONS } from "../volume.js";
import { cutsIn, keysOfEdit, labelsIn, type Label } from "./edits.js";

const splitsKey = (version: number): Key => uint8(KeyClass.ArchivedSplits) + uint32(version);

/** DVID moves the supervoxels of a long cleave to a blob. */
export async function omittedFrom(at: InstanceVersion, { DataRef, CleavedLabel }: Fields): Promise<Fields | undefined> {
  if (typeof DataRef !== "string" || CleavedLabel === undefined) return undefined;
  const blob = await readBlob(at, DataRef).catch((error: unknown) => {
    if (!(error instanceof NotFoundError)) throw error;
  });
  const whole = blob && isJson(blob) && parseJson(blob.toString());
  return isJsonObject(whole) ? { CleavedSupervoxels: whole.CleavedSupervoxels } : undefined;
}

/** None for a record that is no edit, or that lacks a part of one. It is listed all the same. */
export function keysOfArchived(record: ArchivedRecord): Key[] {
  const { fields, mutationId } = record;
  const action = EDIT_ACTIONS.find((name) => name === record.action);
  if (!action || !Number.isSafeInteger(mutationId) || mutationId <= 0) return [];
  try {
    cutsIn(record);
    labelsIn(fields.CleavedSupervoxels ?? []);
    return keysOfEdit(action, fields, mutationId);
  } catch {
    return [];
  }
}

/** DVID keeps these apart from its mutation records, and may have them for years in which it kept no records. */
export function archiveSplits(at: InstanceVersion, splits: readonly (readonly Label[])[]): Promise<void> {
  return at.commit((tx) => {
    tx.put(splitsKey(tx.ancestry.version), Buffer.from(stringifyJson(splits)));
    tx.log("import-splits", { Splits: splits.length });
  });
}

/** Each is [mutation id, old, remain, split]. */
export async function readArchivedSplits(view: View, version: number): Promise<Label[][]> {
  const row = await view.get(splitsKey(version));
  return row ? (parseJson(row.toString()) as Label[][]) : [];
}
