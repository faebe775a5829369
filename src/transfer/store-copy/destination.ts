// Whether stores may be copied into, and the marks that keep a server off them until the copy is whole.
import { randomUUID } from "node:crypto";
import { InvalidInputError } from "../../errors.js";
import { withPrefix, type OrderedStore, type Precondition } from "../../storage/ordered-store.js";
import type { PackStore } from "../../storage/pack-store.js";
import { readUint32, repoPrefix, SERVER_ID, Space, uint8 } from "../../versions/keys.js";
import { forgetPackHome } from "../../versions/pack-home.js";
import {
  encodeStoreFormat,
  FORMAT_KEY,
  readStoreFormat,
  unfinishedCopyPack,
  type StoreFormat,
} from "../../versions/store-format.js";
import { reaches } from "./packs.js";
import { isServed } from "./source.js";

const MARK = Buffer.of(1);

/**
 * Takes a store that is empty, or holds an unfinished copy or an earlier state of the same dataset. Gives the precondition
 * for writing to it, which fails once another copy has taken it over.
 */
export async function claimRows(from: OrderedStore, to: OrderedStore, format: StoreFormat): Promise<Precondition> {
  const [row, present] = [await to.get(FORMAT_KEY), await readStoreFormat(to)];
  const refusal = (reason: string): Error =>
    new InvalidInputError(`the destination (${to.description}) ${reason}, and was not touched`);
  if (present && present.dataset !== format.dataset) throw refusal("holds another dataset");
  if (present && !present.copying) {
    if (await isServed(to)) throw refusal("has a running server");
    if (await hasOwnCommits(to, from)) throw refusal("has commits that the source lacks");
    if (await areOneStore(from, to)) throw twoNames(from, to);
  }
  return markUnfinished(to, row, format, { from: from.description });
}

/** Keeps servers off a store whose format row is now `row`. Gives the precondition for writing to it. */
export async function markUnfinished(
  to: OrderedStore,
  row: Buffer | undefined,
  format: StoreFormat,
  source: Omit<NonNullable<StoreFormat["copying"]>, "run">,
): Promise<Precondition> {
  const value = encodeStoreFormat({ ...format, copying: { ...source, run: randomUUID() } });
  await to.write(new Map([[FORMAT_KEY, value]]), { key: FORMAT_KEY, value: row });
  return { key: FORMAT_KEY, value };
}

export async function releaseRows(to: OrderedStore, format: StoreFormat, claim: Precondition): Promise<void> {
  await forgetPackHome(to); // An earlier copy may have been served with other packs.
  await to.write(new Map([[FORMAT_KEY, encodeStoreFormat(format)]]), claim);
}

export async function claimPacks(from: PackStore, to: PackStore, { dataset }: StoreFormat): Promise<void> {
  // Were the two one place, the mark would keep servers off the source. This pack means nothing to them.
  const probe = `${dataset}/${SERVER_ID}/${randomUUID()}`;
  await to.put(probe, [MARK]);
  if (await reaches(from, probe, MARK.length).finally(() => to.delete(probe))) throw twoNames(from, to);
  for await (const { name } of to.list(`${dataset}/${SERVER_ID}`)) if (name === unfinishedCopyPack(dataset)) return;
  await to.put(unfinishedCopyPack(dataset), [MARK]);
}

export function releasePacks(to: PackStore, { dataset }: StoreFormat): Promise<void> {
  return to.delete(unfinishedCopyPack(dataset));
}

/** A record has its time and its content, so a log whose last record is in another is the beginning of that one. */
async function hasOwnCommits(store: OrderedStore, other: OrderedStore): Promise<boolean> {
  for await (const repos of store.scan(withPrefix(uint8(Space.Latest))))
    for (const { key } of repos) {
      const records = withPrefix(repoPrefix(Space.Record, readUint32(key, 1)));
      for await (const [last] of store.scan({ ...records, reverse: true, limit: 1 }))
        if (!(await other.get(last.key))?.equals(last.value)) return true;
    }
  return false;
}

/** A database can have several addresses. The probe is among the leases, which are no part of a dataset. */
async function areOneStore(from: OrderedStore, to: OrderedStore): Promise<boolean> {
  if (!from.shared || !to.shared) return false;
  const probe = repoPrefix(Space.Lease, SERVER_ID) + randomUUID();
  await to.write(new Map([[probe, MARK]]));
  return (await from.get(probe).finally(() => to.write(new Map([[probe, undefined]])))) !== undefined;
}

function twoNames(from: OrderedStore | PackStore, to: OrderedStore | PackStore): Error {
  return new InvalidInputError(
    `${from.description} and ${to.description} are one place; to leave it where it is, write it alike in both files`,
  );
}
