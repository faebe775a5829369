// Opening the stores that two configurations name, each place once.
import { existsSync, realpathSync } from "node:fs";
import { InvalidInputError } from "../../errors.js";
import type { Config } from "../../server/config/config.js";
import { openStores } from "../../server/stores.js";
import type { Stores } from "../../versions/catalog.js";

type Place = Config["mainStore"] | Config["packStore"];

/** A store that both name is the same object in both pairs. All are closed when the work ends. */
export async function withStorePairs<T>(
  source: Config,
  destination: Config,
  env: NodeJS.ProcessEnv,
  work: (from: Stores, to: Stores) => Promise<T>,
): Promise<T> {
  // Opening it would make it.
  for (const place of [source.mainStore, source.packStore])
    if ("path" in place && !existsSync(place.path))
      throw new InvalidInputError(`the source holds no dataset: there is no ${place.path}`);
  const open = new Set<Stores["main" | "packs"]>();
  const openPair = async (config: Config): Promise<Stores> => {
    const stores = await openStores(config, env);
    open.add(stores.main).add(stores.packs);
    return stores;
  };
  try {
    const from = await openPair(source);
    // LevelDB can be open only once.
    const mainStays = isSameFolder(source.mainStore, destination.mainStore);
    if (mainStays && open.delete(from.main)) await from.main.close();
    const to = await openPair(destination);
    const main = mainStays || from.main.description === to.main.description ? to.main : from.main;
    const packsStay =
      isSameFolder(source.packStore, destination.packStore) || from.packs.description === to.packs.description;
    return await work({ main, packs: packsStay ? to.packs : from.packs }, to);
  } finally {
    for (const store of open) await store.close();
  }
}

function isSameFolder(source: Place, other: Place): boolean {
  return (
    "path" in source &&
    "path" in other &&
    existsSync(other.path) &&
    realpathSync.native(source.path) === realpathSync.native(other.path)
  );
}
