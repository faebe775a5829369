// [store] and [backend]. DVID can spread instances over many stores. Here a commit can span instances, so one store holds all.
import { join, resolve } from "node:path";
import * as z from "zod";
import { StartupError } from "../../errors.js";
import type { Table } from "./table.js";

/** DVID's names for a database in a local folder. Whichever is named, ours is LevelDB. */
const LOCAL_ENGINES = ["leveldb", "badger", "basholeveldb"];

const engine = z.string().trim().toLowerCase();
const folder = z.string().min(1);

export interface StoreSettings {
  readonly mainPath: string;
  readonly packsPath: string;
  /** Every folder that the file names as a store, whether it is used or not. */
  readonly storeFolders: readonly string[];
}

export function readStores(root: Table, base: string): StoreSettings {
  const all = root.table("store").tables();
  const pathOf = (store: Table | undefined): string | undefined => {
    const path = store?.get("path", folder);
    return path && resolve(base, path);
  };
  const main = chooseMain(root.table("backend"), all);
  const packs = all.find((store) => store !== main && store.name === "packs");
  const named = main?.get("engine", engine) ?? "leveldb";
  if (!LOCAL_ENGINES.includes(named))
    main?.refuse("engine", `is ${JSON.stringify(named)}, which this server lacks; use "leveldb"`);
  if (named !== "leveldb") root.warnings.push(`${main?.title} names the engine "${named}", and is kept in LevelDB`);
  main?.ignore(
    "it tunes an engine of DVID's",
    "inmemory",
    "ReadOnly",
    "ValueThreshold",
    "ValueLogFileSize",
    "CacheSize",
    "WriteBufferSize",
    "MaxOpenFiles",
    "BlockSize",
    "Bloom",
  );
  packs?.get("engine", engine.pipe(z.literal("directory")));
  for (const store of all)
    if (store !== main && store !== packs) store.ignoreAll("all data and logs are in the default store");

  const dataPath = pathOf(main) ?? resolve(base, "data");
  return {
    mainPath: join(dataPath, "leveldb"),
    packsPath: pathOf(packs) ?? join(dataPath, "packs"),
    storeFolders: [dataPath, ...all.flatMap((store) => pathOf(store) ?? [])],
  };
}

function chooseMain(backend: Table, stores: readonly Table[]): Table | undefined {
  let chosen: Table | undefined;
  for (const assignment of backend.tables()) {
    if (assignment.name.toLowerCase() !== "default") {
      assignment.ignoreAll("all instances are in the default store");
      continue;
    }
    assignment.ignore("the log is written with the data, in the same commits", "log");
    const name = assignment.get("store", z.string());
    chosen = stores.find((store) => store.name === name);
    if (name !== undefined && !chosen)
      assignment.refuse("store", `is ${JSON.stringify(name)}, and there is no [store.${name}]`);
  }
  const candidates = stores.filter((store) => store.name !== "packs" && store.get("engine", engine) !== "filelog");
  chosen ??= candidates.length === 1 ? candidates[0] : candidates.find(({ name }) => name === "main");
  if (!chosen && candidates.length > 0)
    throw new StartupError('there are several stores; choose one as "store" under [backend.default]');
  return chosen;
}
