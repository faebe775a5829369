import { readdir } from "node:fs/promises";
import { StartupError } from "../errors.js";
import { openLevelStore } from "../storage/leveldb.js";
import { openPackDirectory } from "../storage/pack-directory.js";
import type { Stores } from "../versions/catalog.js";
import type { Config } from "./config/config.js";

/** Files of Badger and of Basho's LevelDB. Our own LevelDB lies one folder further in. */
const DVID_FILE = /^(KEYREGISTRY|MANIFEST(-\d+)?|CURRENT|sst_\d|\d+\.(vlog|sst))$/;

export async function openStores(config: Config, env: NodeJS.ProcessEnv = process.env): Promise<Stores> {
  for (const folder of config.storeFolders)
    if ((await readdir(folder).catch(() => [])).some((name) => DVID_FILE.test(name)))
      throw new StartupError(
        `${folder} holds DVID's own database, which was not touched; to migrate, give each store an empty folder, ` +
          `and copy the data over HTTP from a running DVID, as docs/migrating.md shows`,
      );
  const main = await openMain(config);
  try {
    return { main, packs: await openPacks(config, env) };
  } catch (error) {
    await main.close();
    throw error;
  }
}

export function disksOf({ mainStore, packStore }: Config): Record<string, string> {
  return {
    ...(mainStore.engine === "leveldb" && { main: mainStore.path }),
    ...(packStore.engine === "directory" && { packs: packStore.path }),
  };
}

async function openMain({ mainStore, storeCacheBytes, limits }: Config): Promise<Stores["main"]> {
  if (mainStore.engine === "leveldb") return openLevelStore(mainStore.path, storeCacheBytes, limits.diskReserveMiB / 2);
  return (await import("../storage/postgres/store.js")).openPostgresStore(mainStore);
}

async function openPacks(
  { packStore, packCacheBytes, limits }: Config,
  env: NodeJS.ProcessEnv,
): Promise<Stores["packs"]> {
  // Packs keep the larger reserve, so that edits and deletions go on when uploads have stopped.
  if (packStore.engine === "directory") return openPackDirectory(packStore.path, limits.diskReserveMiB);
  return (await import("../storage/s3/packs.js")).openS3Packs(packStore, { cacheBytes: packCacheBytes, env });
}
