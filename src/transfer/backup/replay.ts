// Reading a backup from its first file to its last, and checking each.
import { mapAhead } from "../../concurrency.js";
import { CorruptDataError, InvalidInputError, quote } from "../../errors.js";
import { parseIsoTime } from "../../formats/timestamps.js";
import { Kind, packsIn, type BackupEntry } from "../../versions/backup/entries.js";
import { isSwept } from "../../versions/backup/source.js";
import { FORMAT_VERSION } from "../../versions/store-format.js";
import type { Reporter } from "../reporter.js";
import { groupsOf } from "../store-copy/packs.js";
import { packFile, type Archive } from "./archive.js";
import { Megabytes } from "./megabytes.js";
import type { LogSummary, Summary } from "./summary.js";

/** Where a backup goes as it is read. */
export interface Sink {
  rows(entries: readonly BackupEntry[]): Promise<void>;
  /** `parts` is read only if it is wanted, and fails at its end if it is damaged. */
  pack(repoId: number, pack: string, parts: AsyncIterable<Uint8Array>): Promise<void>;
}

export interface Chosen {
  readonly summary: Summary;
  /** Of all the files that lead up to it. */
  readonly bytes: number;
}

/** `until` is a backup's number, or a time. By default it is the last. */
export async function chooseBackup(archive: Archive, until?: string): Promise<Chosen> {
  const [count, { address }] = [await archive.count(), archive.folder];
  if (count === 0) throw new InvalidInputError(`${address} holds no finished backup`);
  const isNumber = until === undefined || /^\d+$/.test(until);
  const [last, time] = isNumber ? [Number(until ?? count), Infinity] : [count, parseIsoTime(until)];
  if (time === undefined)
    throw new InvalidInputError(
      `--until is a number, or a time such as 2026-03-01T12:00:00Z, not ${quote(until ?? "")}`,
    );
  if (last < 1 || last > count) throw new InvalidInputError(`${address} holds backups 1 to ${count}, and no ${until}`);

  const bytes = new Map<number, number>();
  let summary: Summary | undefined;
  for await (const next of archive.summariesUpTo(last)) {
    if (Date.parse(next.taken) > time) {
      if (summary) break;
      throw new InvalidInputError(`the first backup in ${address} was taken at ${next.taken}, which is after ${until}`);
    }
    summary = next;
    for (const log of next.logs) bytes.set(log.id, (bytes.get(log.id) ?? 0) + log.bytes);
  }
  if (!summary || summary.storeFormat > FORMAT_VERSION)
    throw new InvalidInputError(
      `the backup is in stored format ${summary?.storeFormat}, and this command reads up to ${FORMAT_VERSION}; upgrade labelvault`,
    );
  return { summary, bytes: summary.logs.reduce((sum, { id }) => sum + (bytes.get(id) ?? 0), 0) };
}

/** What was deleted by the chosen moment is left out, whichever backup has it. `verb` is for the progress. */
export async function replay(
  archive: Archive,
  { summary, bytes }: Chosen,
  sink: Sink,
  reporter: Reporter,
  verb: string,
): Promise<void> {
  const read = new Megabytes(reporter, `megabytes ${verb}`, bytes);
  const wanted = new Map(summary.logs.map((log) => [log.id, log]));
  for await (const { logs } of archive.summariesUpTo(summary.number))
    for (const { id, rows } of logs) {
      const log = wanted.get(id);
      if (!log) continue;
      for await (const { entries, bytes: size } of mapAhead(rows, 2, (sha256) => archive.readRows(sha256))) {
        for await (const group of groupsOf(packFilesOf(archive, log, entries))) {
          const stored = group.map(({ pack, file, bytes }) => sink.pack(id, pack, archive.readPack(file, bytes)));
          // The stores are closed after a failure, so nothing may still be writing.
          await Promise.allSettled(stored).then(() => Promise.all(stored));
          for (const pack of group) read.add(pack.bytes);
        }
        await sink.rows(entries.filter(({ kind, key }) => kind !== Kind.Pack && !isSwept(key, log.swept)));
        read.add(size);
      }
    }
  read.end();
}

async function* packFilesOf(
  { folder }: Archive,
  { id, swept, damaged }: LogSummary,
  entries: readonly BackupEntry[],
): AsyncGenerator<{ pack: string; file: string; bytes: number }> {
  const lost = new Set(damaged.map(({ pack }) => pack));
  const named = packsIn(entries).filter(({ instanceId }) => !swept.packs.includes(instanceId));
  const found = mapAhead(named, 8, async ({ pack }) => {
    const file = packFile(id, pack, { isDamaged: lost.has(pack) });
    return { pack, file, bytes: (await folder.status(file))?.size };
  });
  for await (const { pack, file, bytes } of found)
    if (bytes !== undefined) yield { pack, file, bytes };
    else if (!lost.has(pack)) throw new CorruptDataError(`${JSON.stringify(folder.addressOf(file))} does not exist`);
}

/** Reads every byte that a restore would, and keeps none. */
export function checkBackup(archive: Archive, chosen: Chosen, reporter: Reporter): Promise<void> {
  const sink: Sink = {
    rows: () => Promise.resolve(),
    async pack(_repoId, _pack, parts) {
      for (const reading = parts[Symbol.asyncIterator](); !(await reading.next()).done;);
    },
  };
  return replay(archive, chosen, sink, reporter, "checked");
}
