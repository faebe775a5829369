// The file that makes a backup exist, and lists what it adds to the one before. See docs/backup-format.md.
import { createHash } from "node:crypto";
import * as z from "zod";
import { CorruptDataError, InvalidInputError } from "../../errors.js";
import { PACK_ID } from "../../versions/backup/entries.js";

/** Rises whenever an older command could misread what a newer one writes. */
export const BACKUP_FORMAT = 1;

const count = z.int().min(0);
const sha256 = z.string().regex(/^[0-9a-f]{64}$/);

const logSchema = z.object({
  id: count,
  /** Empty for the server's own log. */
  root: z.string(),
  mutationId: count,
  time: count,
  digest: z.string(),
  swept: z.object({ rows: z.array(count).readonly(), packs: z.array(count).readonly() }),
  /** The files of rows that this backup adds, in order, each by its SHA-256. */
  rows: z.array(sha256),
  /** Of those files, and of the packs that they name. */
  bytes: count,
  /** The packs, of this backup or an earlier one, that the server had already damaged or lost. */
  damaged: z.array(z.object({ pack: z.string().regex(PACK_ID), instanceId: count })),
});

const summarySchema = z.object({
  format: count,
  storeFormat: count,
  dataset: z.string().regex(/^[0-9a-f]+$/),
  number: count,
  /** The checksum of the summary before. */
  previous: sha256.optional(),
  /** When it ended. */
  taken: z.iso.datetime(),
  logs: z.array(logSchema),
});

export type LogSummary = z.infer<typeof logSchema>;
export type Summary = z.infer<typeof summarySchema>;
export type CheckedSummary = Summary & { readonly checksum: string };

export function sha256Of(bytes: Uint8Array | string): string {
  return createHash("sha256").update(bytes).digest("hex");
}

/** A line of JSON, and a line with its SHA-256. */
export function encodeSummary(summary: Summary): Buffer {
  const line = JSON.stringify(summarySchema.parse(summary));
  return Buffer.from(`${line}\n${sha256Of(line)}\n`);
}

export function decodeSummary(bytes: Buffer, address: string): CheckedSummary {
  const line = bytes.subarray(0, Math.max(bytes.indexOf("\n"), 0));
  const checksum = sha256Of(line);
  if (bytes.toString("latin1", line.length) !== `\n${checksum}\n`) throw damaged(address);
  const json = parsed(line);
  const format = summarySchema.pick({ format: true }).safeParse(json).data?.format ?? BACKUP_FORMAT;
  if (format > BACKUP_FORMAT)
    throw new InvalidInputError(
      `${JSON.stringify(address)} is in backup format ${format}, and this command reads up to ${BACKUP_FORMAT}; upgrade labelvault`,
    );
  const { data } = summarySchema.safeParse(json);
  if (!data) throw new CorruptDataError(`${JSON.stringify(address)} is not the summary of a backup`);
  return { ...data, checksum };
}

export function damaged(address: string): CorruptDataError {
  return new CorruptDataError(`${JSON.stringify(address)} is damaged or cut short: it does not fit its checksum`);
}

function parsed(line: Buffer): unknown {
  try {
    return JSON.parse(line.toString());
  } catch {
    return undefined;
  }
}
