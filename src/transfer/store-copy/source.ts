// What a copy asks of a dataset. All of it only reads.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { batchesOf } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { UPKEEP } from "../../server/upkeep.js";
import { withPrefix, type OrderedStore } from "../../storage/ordered-store.js";
import type { PackInfo } from "../../storage/pack-store.js";
import { Catalog, type Stores } from "../../versions/catalog.js";
import { repoPrefix, Space, uint8 } from "../../versions/keys.js";
import { packKey, PackState } from "../../versions/log/draft.js";
import { createRowCache } from "../../versions/log/rows.js";
import {
  checkPacksAreWhole,
  checkStoreFormat,
  readStoreFormat,
  type StoreFormat,
} from "../../versions/store-format.js";

/** Refuses stores that are empty, or that a server would refuse. */
export async function formatOfSource({ main, packs }: Stores): Promise<StoreFormat> {
  const format = await readStoreFormat(main);
  if (!format) throw new InvalidInputError(`the source (${main.description}) holds no dataset`);
  await checkPacksAreWhole(packs, await checkStoreFormat(main));
  return format;
}

/** If it is the same at two moments, nothing was committed between them. */
export function lastCommits(store: OrderedStore): Promise<string> {
  return digestOf(store, Space.Latest);
}

/** Whether a lease is being renewed. A read-only server holds none, and is not noticed. */
export async function isServed(store: OrderedStore): Promise<boolean> {
  const before = await digestOf(store, Space.Lease);
  if (before === "") return false;
  await sleep(UPKEEP.leaseMs / 3);
  return (await digestOf(store, Space.Lease)) !== before;
}

/** Empty for a space with no rows. */
async function digestOf(store: OrderedStore, space: number): Promise<string> {
  let digest = "";
  for await (const entries of store.scan(withPrefix(uint8(space))))
    for (const { key, value } of entries)
      digest = createHash("sha256")
        .update(digest + key)
        .update(value)
        .digest("hex");
  return digest;
}

/** The packs that commits name, in the repos that exist. Any other may be half written, and nothing reads it. */
export async function* namedPacks(stores: Stores, warn: (message: string) => void): AsyncGenerator<PackInfo> {
  const { main, packs } = stores;
  for (const repo of (await Catalog.open(stores, createRowCache(1))).repos) {
    let [named, found] = [0, 0];
    for await (const entries of main.scan(withPrefix(repoPrefix(Space.Pack, repo.id))))
      named += entries.filter(({ value }) => value[0] === PackState.Named).length;
    const { folder } = repo.packs;
    for await (const listed of batchesOf(packs.list(folder), 1000)) {
      const states = await main.getMany(listed.map(({ name }) => packKey(repo.id, name.slice(folder.length + 1))));
      const wanted = listed.filter((_, index) => states[index]?.[0] === PackState.Named);
      found += wanted.length;
      yield* wanted;
    }
    if (found >= named) continue;
    const lack = `the source (${packs.description}) lacks ${named - found} of the ${named} packs of repo ${repo.registration.root}`;
    // A deleted instance's packs go, and stay named.
    if (repo.snapshot.state.absentInstances.length > 0) {
      if (found === 0) warn(`${lack}, which is right only if all were those of deleted instances`);
    } else if (found > 0) warn(`${lack}, and so does the copy`);
    else throw new InvalidInputError(`${lack}; check its [store.packs]`);
  }
}
