// A backup of a running server. See docs/backup.md.
import { BackupClient, overviewOf, type DatasetOverview } from "../../client/backup.js";
import type { Connection } from "../../client/connection.js";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { retrying } from "../../retry.js";
import { SERVER_ID } from "../../versions/keys.js";
import { mayPass } from "../engine/server-source.js";
import { unfinished, type Reporter } from "../reporter.js";
import { Archive } from "./archive.js";
import { Capture, isRefusal } from "./capture.js";
import { Megabytes } from "./megabytes.js";
import { BACKUP_FORMAT, type LogSummary, type Summary } from "./summary.js";

export async function backUp(connection: Connection, folder: Folder, reporter: Reporter): Promise<Summary> {
  const overview = await overviewOf(connection).catch((cause: unknown) => {
    if (!isRefusal(cause, 404)) throw cause;
    throw new InvalidInputError("this server has no routes for a backup; only labelvault does", { cause });
  });
  const { dataset, storeFormat } = overview;
  const archive = new Archive(folder);
  const count = await archive.count();
  const before = count > 0 ? await archive.summary(count) : undefined;
  if (before?.dataset === dataset) await refuseOtherPast(connection, overview, before, folder);
  await archive.begin(dataset);
  try {
    const copied = new Megabytes(reporter, "megabytes copied");
    const captureOf = (id: number): Capture => {
      const earlier = before?.logs.find((log) => log.id === id);
      return new Capture(new BackupClient(connection, dataset, id), archive, earlier, (bytes) => copied.add(bytes));
    };
    const logs = await captureAll(captureOf, () => retrying(() => overviewOf(connection), mayPass));
    const [number, previous, taken] = [count + 1, before?.checksum, new Date().toISOString()];
    const summary = { format: BACKUP_FORMAT, storeFormat, dataset, number, previous, taken, logs };
    await archive.finish(summary);
    copied.end();
    return summary;
  } catch (error) {
    throw unfinished(error, "Earlier backups are whole; run this again to go on");
  }
}

/** A backup adds to the last, so the server's logs must continue those. They do not after a restore of an earlier one. */
async function refuseOtherPast(
  connection: Connection,
  { dataset, storeFormat, repos }: DatasetOverview,
  before: Summary,
  { address }: Folder,
): Promise<void> {
  const refusal = (reason: string): Error =>
    new InvalidInputError(`backup ${before.number} in ${address} ${reason}; back up to an empty folder`);
  if (before.storeFormat !== storeFormat)
    throw refusal(`is in stored format ${before.storeFormat}, and the server is in ${storeFormat}`);
  for (const { id, mutationId, digest } of before.logs) {
    if (id !== SERVER_ID && !repos.some((repo) => repo.id === id)) continue;
    const found = await new BackupClient(connection, dataset, id).digestAt(mutationId).catch((error: unknown) => {
      if (isRefusal(error, 409)) return digest;
      throw error;
    });
    if (found !== digest) throw refusal("has commits that the server lacks, as if an earlier backup had been restored");
  }
}

/**
 * The server's own log says which repos exist. Its moment comes after theirs, so that it has every name that they claimed.
 * Only a repo that was made meanwhile comes later.
 */
async function captureAll(
  captureOf: (repoId: number) => Capture,
  overview: () => Promise<DatasetOverview>,
): Promise<LogSummary[]> {
  const [server, done] = [captureOf(SERVER_ID), new Map<number, LogSummary>()];
  const captureNew = async (repos: DatasetOverview["repos"]): Promise<void> => {
    for (const { id, root } of repos.filter((repo) => !done.has(repo.id))) {
      const log = await captureOf(id).advance();
      if (log) done.set(id, { id, root, ...log });
    }
  };
  await captureNew((await overview()).repos);
  for (;;) {
    const own = await server.advance();
    if (!own) throw new InvalidInputError("the server has no log of its own");
    const { repos } = own;
    await captureNew(repos);
    const logs = repos.flatMap(({ id }) => done.get(id) ?? []);
    // Otherwise one has been deleted, and the server's log must be taken past that.
    if (logs.length === repos.length) return [{ id: SERVER_ID, root: "", ...own }, ...logs];
  }
}
