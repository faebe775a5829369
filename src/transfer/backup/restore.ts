// A backup into empty stores, of any engine. See docs/backup.md.
import { crc32 } from "@node-rs/crc32";
import { CorruptDataError, InvalidInputError } from "../../errors.js";
import {
  PreconditionFailedError,
  type Changes,
  type Key,
  type OrderedStore,
  type Precondition,
} from "../../storage/ordered-store.js";
import type { PackStore } from "../../storage/pack-store.js";
import { Kind, type BackupEntry } from "../../versions/backup/entries.js";
import { digestAt } from "../../versions/backup/source.js";
import type { Stores } from "../../versions/catalog.js";
import { NO_INSTANCE, SERVER_ID, SHARED_VERSION, Space, uint8 } from "../../versions/keys.js";
import { Draft } from "../../versions/log/draft.js";
import { encodeLatest, latestKey } from "../../versions/log/latest.js";
import { NOBODY } from "../../versions/log/records.js";
import { displace } from "../../versions/log/revisions.js";
import { createRowCache, StoredRows } from "../../versions/log/rows.js";
import { packHomeFolder } from "../../versions/pack-home.js";
import { crcOfPack } from "../../versions/payloads.js";
import { FORMAT_KEY, readStoreFormat } from "../../versions/store-format.js";
import { unfinished, UnfinishedError, type Reporter } from "../reporter.js";
import { markUnfinished, releaseRows } from "../store-copy/destination.js";
import type { Archive } from "./archive.js";
import { replay, type Chosen, type Sink } from "./replay.js";
import type { LogSummary, Summary } from "./summary.js";

/** For a repo whose ids are ahead of the clock. */
const ID_GAP = 1e9;

/** No server takes the stores until it has ended. Running it again writes the rows anew, and keeps the packs that are whole. */
export async function restore(archive: Archive, chosen: Chosen, to: Stores, reporter: Reporter): Promise<void> {
  const { summary } = chosen;
  const { main, packs } = to;
  const format = { version: summary.storeFormat, dataset: summary.dataset };
  const row = await main.get(FORMAT_KEY);
  await refuseUnlessEmpty(to, summary);
  try {
    const claim = await markUnfinished(main, row, format, { from: archive.folder.address, restore: true });
    for await (const entries of main.scan({ from: uint8(Space.Format + 1), before: uint8(255) }))
      await main.write(new Map(entries.map(({ key }) => [key, undefined])), claim);
    const sink: Sink = {
      rows: async (entries) => main.write(await changesOf(main, entries), claim),
      pack: (repoId, pack, parts) => restorePack(packs, `${format.dataset}/${repoId}/${pack}`, parts),
    };
    await replay(archive, chosen, sink, reporter, "restored");
    for (const log of summary.logs) await endLog(main, log, summary, claim);
    await releaseRows(main, format, claim);
  } catch (error) {
    if (error instanceof PreconditionFailedError)
      throw new UnfinishedError(`another restore or a server has taken over ${main.description}`, { cause: error });
    throw unfinished(error, "The restore is unfinished, and no server will take it");
  }
}

/** Two servers that share a dataset's packs and not its rows would each sweep what the other writes. */
async function refuseUnlessEmpty({ main, packs }: Stores, { dataset, logs }: Summary): Promise<void> {
  const refusal = ({ description }: OrderedStore | PackStore, reason: string): Error =>
    new InvalidInputError(`${description} ${reason}, and was not touched; restore into empty stores`);
  const present = await readStoreFormat(main);
  if (present && !(present.copying?.restore && present.dataset === dataset)) throw refusal(main, "is not empty");
  // An unfinished restore has left packs of its own, and no mark of a server.
  for (const folder of [packHomeFolder(dataset), ...(present ? [] : logs.map(({ id }) => `${dataset}/${id}`))])
    for await (const { name } of packs.list(folder))
      throw refusal(packs, `already has packs of this dataset (${name})`);
}

/** Revisions come in the order of their commits, and take their places as they did then. */
async function changesOf(store: OrderedStore, entries: readonly BackupEntry[]): Promise<Changes> {
  const headKeys = [...new Set(entries.filter(({ kind }) => kind === Kind.Revision).map(({ key }) => key))];
  const changes = new Map<Key, Buffer | undefined>();
  (await store.getMany(headKeys)).forEach((head, index) => changes.set(headKeys[index], head));
  for (const { kind, key, value } of entries) {
    const head = kind === Kind.Revision && changes.get(key);
    if (head) for (const [rowKey, row] of displace(key, head, value)) changes.set(rowKey, row);
    else changes.set(key, kind === Kind.Removal ? undefined : value);
  }
  return changes;
}

async function restorePack(store: PackStore, name: string, source: AsyncIterable<Uint8Array>): Promise<void> {
  const found = await crcIn(store, name);
  if (found === crcOfPack(name)) return;
  const parts: Uint8Array[] = [];
  for await (const part of source) parts.push(part);
  if (found !== undefined) await store.delete(name);
  await store.put(name, parts);
}

/** Undefined if the store has no such pack. */
async function crcIn(store: PackStore, name: string): Promise<number | undefined> {
  let crc = 0;
  try {
    for await (const part of store.stream(name)) crc = crc32(part, crc);
    return crc;
  } catch (error) {
    if (error instanceof CorruptDataError) return undefined;
    throw error;
  }
}

/**
 * Clients, caches and Kafka's consumers may have seen mutations that came after the backup. So a repo's log ends with a record
 * that tells of the restore, and its ids go on from the clock, above any that an earlier life of the repo can have used.
 */
async function endLog(store: OrderedStore, log: LogSummary, backup: Summary, claim: Precondition): Promise<void> {
  const { id: repoId, mutationId, time } = log;
  const snapshot = { repoId, rows: new StoredRows(store, createRowCache(1)), mutationId, time, state: undefined };
  if ((await digestAt(snapshot, mutationId)) !== log.digest)
    throw new CorruptDataError(`the backup lacks mutation ${mutationId} of repo ${log.root || repoId}`);
  const draft = new Draft(snapshot, mutationId < Date.now() ? Date.now() : mutationId + ID_GAP);
  const fields = { LastMutationID: mutationId, BackupTaken: backup.taken };
  if (repoId !== SERVER_ID)
    draft.log({ instance: NO_INSTANCE, version: SHARED_VERSION, action: "restore", ...NOBODY, fields });
  const latest = encodeLatest(undefined, "", repoId === SERVER_ID ? snapshot : draft);
  await store.write(new Map([...(await draft.seal()), [latestKey(repoId), latest]]), claim);
}
