// What a job leaves beside its output, so that its parts and later runs do the same work. See docs/jobs.md.
import type { VersionClient } from "../../client/version.js";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { canonicalJson, decodeText, isJson, isJsonObject, parseJson } from "../../formats/json.js";

export const RECORDS = "jobs";
/** The record of where all of a folder's voxels come from. */
export const SOURCE_RECORD = "source";

export type JobRecord = Readonly<Record<string, unknown>>;

export function recordFileOf(name: string): string {
  return `${RECORDS}/${encodeURIComponent(name)}.json`;
}

export async function readRecord(folder: Folder, name: string): Promise<JobRecord | undefined> {
  const bytes = await folder.read(recordFileOf(name));
  if (!bytes) return undefined;
  const record = isJson(bytes) && parseJson(decodeText(bytes));
  if (isJsonObject(record)) return record;
  throw new InvalidInputError(`${JSON.stringify(folder.addressOf(recordFileOf(name)))} is not the record of a job`);
}

/**
 * Writes the record unless there is one, and gives the one that stands. That must agree with `wanted`.
 * `chosen` is what the first to come settles for all.
 */
export async function claim(
  folder: Folder,
  name: string,
  wanted: JobRecord,
  chosen: JobRecord = {},
): Promise<JobRecord> {
  const [file, text] = [recordFileOf(name), JSON.stringify({ ...wanted, ...chosen }, undefined, 2)];
  if (!(await folder.status(file))) await folder.writeIfAbsent(file, Buffer.from(`${text}\n`));
  const standing = (await readRecord(folder, name)) as JobRecord;
  const ours = parseJson(text) as JobRecord;
  const differing = Object.keys({ ...standing, ...ours }).find(
    (field) => !(field in chosen) && canonicalJson(standing[field] ?? null) !== canonicalJson(ours[field] ?? null),
  );
  if (differing === undefined) return standing;
  throw new InvalidInputError(
    `${JSON.stringify(folder.address)} holds the work of a job that differs in its ${differing} (see ${file}); ` +
      "write to another folder, or delete that work first",
  );
}

/** The version as it was when the first part of the job began. An open version on a DVID cannot be held still. */
export async function claimVersion(
  folder: Folder,
  version: VersionClient,
  instance: string,
  warn: (message: string) => void,
  options: JobRecord = {},
): Promise<VersionClient> {
  const isFixed = version.uuid.includes("@") || (await version.isCommitted());
  const now = isFixed ? version : await version.pinned();
  if (!now)
    warn("this server cannot read the past, so edits that are made meanwhile may show; commit the version first");
  const { asOf } = await claim(
    folder,
    SOURCE_RECORD,
    { version: version.uuid, instance, ...options },
    { asOf: (now ?? version).uuid },
  );
  if (now && asOf !== now.uuid)
    warn(`this goes on with the folder's earlier job, as of ${String(asOf)}; a later state needs another folder`);
  return version.named(String(asOf));
}
