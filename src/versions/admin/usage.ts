// How much of the disk a repo takes.
import { withPrefix, type KeyRange, type OrderedStore } from "../../storage/ordered-store.js";
import type { Catalog } from "../catalog.js";
import { instancePrefix, Space } from "../keys.js";
import { logOf } from "../log/view.js";
import type { Repo } from "../repo.js";
import type { Instance } from "../repo-state.js";

/** Only the log tells whose a pack is, and a measurement reads no more of it than this. */
const COMMITS_SEARCHED = 2000;
const ROWS_COUNTED = 10_000;

/** A store's estimate leaves out what is still in its write buffer, which is all of a new instance. */
async function bytesInRange(store: OrderedStore, range: KeyRange): Promise<number> {
  let bytes = await store.sizeOf(range);
  if (bytes > 0) return bytes;
  for await (const entries of store.scan({ ...range, limit: ROWS_COUNTED }))
    for (const { key, value } of entries) bytes += key.length + value.length;
  return bytes;
}

/** An estimate, for all versions, without what is in packs. */
export async function bytesInRows({ stores }: Catalog, repo: Repo, instance: Instance): Promise<number> {
  const sizes = [Space.Head, Space.History, Space.Plain].map((space) =>
    bytesInRange(stores.main, withPrefix(instancePrefix(space, repo.id, instance.id))),
  );
  return (await Promise.all(sizes)).reduce((sum, size) => sum + size);
}

export async function measurePacks({ packs }: Repo): Promise<{ count: number; bytes: number }> {
  const total = { count: 0, bytes: 0 };
  for await (const { bytes } of packs.store.list(packs.folder)) {
    total.count++;
    total.bytes += bytes;
  }
  return total;
}

/** By the id of the instance that wrote them. Undefined if the repo is too large to tell that quickly. */
export async function packBytesByInstance({ packs, snapshot }: Repo): Promise<Map<number, number> | undefined> {
  const [unclaimed, claimed] = [new Map<string, number>(), new Map<number, number>()];
  for await (const { name, bytes } of packs.store.list(packs.folder))
    if (unclaimed.set(name.slice(name.lastIndexOf("/") + 1), bytes).size > COMMITS_SEARCHED) return undefined;
  const log = logOf(snapshot);
  let searched = 0;
  for await (const { commit, packs: named } of log.manifestsAfter(0)) {
    if (unclaimed.size === 0) break;
    if (++searched > COMMITS_SEARCHED) return undefined;
    const writer = named.length > 0 ? (await log.record(commit))?.instance : undefined;
    if (writer === undefined) continue;
    for (const pack of named) {
      claimed.set(writer, (claimed.get(writer) ?? 0) + (unclaimed.get(pack) ?? 0));
      unclaimed.delete(pack);
    }
  }
  return claimed;
}
