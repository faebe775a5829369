// The record that says how a scale's files were made. See docs/jobs.md.
import { InvalidInputError } from "../../../errors.js";
import type { Folder } from "../../../files/folders/folder.js";
import type { Box } from "../../../formats/geometry.js";
import { isChunkFile, type ScaleInfo } from "../../../formats/precomputed/volume-info.js";
import type { Pooling } from "../../../voxels/arrays/downsample.js";
import { claim, readRecord, recordFileOf, RECORDS, SOURCE_RECORD } from "../../engine/records.js";

const PREFIX = "scale-";
const ZARR_CHUNK = /^c(\.\d+)+$/;

export type ScaleRecord = {
  readonly scale: ScaleInfo;
  /** The voxels that the source has. */
  readonly bounds?: Box;
  /** For a scale that is computed from the one above. */
  readonly pooling?: Pooling;
  readonly skipEmpty?: boolean;
  /** Once something is deleted, the files are no longer what the job wrote. */
  readonly deletions?: boolean;
};

export function readScaleRecord(folder: Folder, key: string): Promise<ScaleRecord | undefined> {
  return readRecord(folder, PREFIX + key) as Promise<ScaleRecord | undefined>;
}

/** The scales that jobs have begun, whether or not they are finished. */
export async function recordedScales(folder: Folder): Promise<ScaleInfo[]> {
  const scales: ScaleInfo[] = [];
  for await (const { name } of folder.list(RECORDS)) {
    const key = new RegExp(`^${PREFIX}(.*)\\.json$`).exec(name)?.[1];
    const record = key && (await readScaleRecord(folder, decodeURIComponent(key)));
    if (record) scales.push(record.scale);
  }
  return scales;
}

export async function hasChunks(folder: Folder, key: string): Promise<boolean> {
  for await (const { name } of folder.list(key)) if (isChunkFile(name) || ZARR_CHUNK.test(name)) return true;
  return false;
}

export async function claimScale(folder: Folder, record: ScaleRecord): Promise<void> {
  const { key } = record.scale;
  // In this order, because another part writes the record before its first chunk.
  if ((await hasChunks(folder, key)) && !(await readScaleRecord(folder, key)))
    throw new InvalidInputError(
      `${JSON.stringify(folder.addressOf(key))} holds chunks from elsewhere; move or delete them first`,
    );
  await claim(folder, PREFIX + key, record);
}

/** Leaves a job that failed free to be run with other options, as far as it wrote nothing. True if that is all of it. */
export async function withdrawUnused(folder: Folder, scales: readonly ScaleInfo[]): Promise<boolean> {
  let isUndone = true;
  for (const { key } of scales)
    if (await hasChunks(folder, key)) isUndone = false;
    else await removeScaleRecord(folder, key);
  if ((await recordedScales(folder)).length === 0) await folder.remove(recordFileOf(SOURCE_RECORD));
  return isUndone;
}

/** From here on no job takes the scale's files for its own finished work. */
export async function recordDeletions(folder: Folder, scale: ScaleInfo): Promise<void> {
  const record: ScaleRecord = { scale, deletions: true };
  if (await readScaleRecord(folder, scale.key))
    await folder.write(recordFileOf(PREFIX + scale.key), Buffer.from(`${JSON.stringify(record, undefined, 2)}\n`));
}

export function removeScaleRecord(folder: Folder, key: string): Promise<void> {
  return folder.remove(recordFileOf(PREFIX + key));
}
