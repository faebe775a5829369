// How much of the disk a repo takes.
import { withPrefix } from "../../storage/ordered-store.js";
import type { Catalog } from "../catalog.js";
import { instancePrefix, Space } from "../keys.js";
import type { Repo } from "../repo.js";
import type { Instance } from "../repo-state.js";

/** An estimate, for all versions, without what is in packs. */
export async function bytesInRows({ stores }: Catalog, repo: Repo, instance: Instance): Promise<number> {
  const sizes = [Space.Head, Space.History, Space.Plain].map((space) =>
    stores.main.sizeOf(withPrefix(instancePrefix(space, repo.id, instance.id))),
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
