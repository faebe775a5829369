// [store] and [backend]. DVID can spread instances over many stores. Here a commit can span instances, so one store holds all.
import { join, resolve } from "node:path";
import * as z from "zod";
import { StartupError } from "../../errors.js";
import type { PostgresSettings } from "../../storage/postgres/store.js";
import type { S3PackSettings } from "../../storage/s3/packs.js";
import type { Table } from "./table.js";

/** DVID's names for a database in a local folder. Whichever is named, ours is LevelDB. */
const LOCAL_ENGINES = ["leveldb", "badger", "basholeveldb"];

const engine = z.string().trim().toLowerCase();
const folder = z.string().min(1);

export interface StoreSettings {
  readonly mainStore:
    { readonly engine: "leveldb"; readonly path: string } | ({ readonly engine: "postgres" } & PostgresSettings);
  readonly packStore:
    { readonly engine: "directory"; readonly path: string } | ({ readonly engine: "s3" } & S3PackSettings);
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
  for (const store of all)
    if (store !== main && store !== packs) store.ignoreAll("all data and logs are in the default store");

  const onPostgres = main?.get("engine", engine) === "postgres";
  const dataPath = (onPostgres ? undefined : pathOf(main)) ?? resolve(base, "data");
  const onS3 = packs?.get("engine", engine.pipe(z.enum(["directory", "s3"]))) === "s3";
  if (onPostgres && !onS3 && !pathOf(packs))
    throw new StartupError(
      'servers that share a database must share their packs; add [store.packs] with engine = "s3"',
    );
  const local = all.filter((store) => !(store === main && onPostgres) && !(store === packs && onS3));
  return {
    mainStore: onPostgres ? readPostgres(main) : readLevel(main, dataPath),
    packStore: onS3 ? readS3(packs) : { engine: "directory", path: pathOf(packs) ?? join(dataPath, "packs") },
    storeFolders: [dataPath, ...local.flatMap((store) => pathOf(store) ?? [])],
  };
}

function readPostgres(main: Table): StoreSettings["mainStore"] {
  const url = main.get("url", z.string().regex(/^postgres(ql)?:\/\//, "it must begin with postgres://"));
  // Such a password would be taken for a port or a database, which messages name.
  if (url && (/\/\/.*[/?#].*@/s.test(url) || !URL.canParse(url.replace("@/", "@localhost/"))))
    main.refuse("url", "is not a URL; in a name or password, write / ? # @ as %2F %3F %23 %40");
  return {
    engine: "postgres",
    url: url ?? main.refuse("url", 'is missing; give one such as "postgres://user@host/database"'),
    table: main.get("table", z.string().regex(/^\w{1,63}$/, "use up to 63 letters, digits and _")) ?? "labelvault",
    connections: main.get("connections", z.int().min(2).max(1000)) ?? 16,
  };
}

function readS3(packs: Table): StoreSettings["packStore"] {
  const example = 'give one such as "http://host:8333/bucket" or "s3://bucket/prefix"';
  const url = packs.get("url", z.string().trim()) ?? packs.refuse("url", `is missing; ${example}`);
  if (url.includes("@"))
    packs.refuse("url", "must hold no keys; they come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  if (!/^(https?:\/\/[^/?#]+\/|s3:\/\/)[^/?#]+(\/[^?#]*)?$/i.test(url) || !URL.canParse(url))
    packs.refuse("url", `names no bucket; ${example}`);
  return { engine: "s3", url };
}

function readLevel(main: Table | undefined, dataPath: string): StoreSettings["mainStore"] {
  const named = main?.get("engine", engine) ?? "leveldb";
  if (!LOCAL_ENGINES.includes(named))
    main?.refuse("engine", `is ${JSON.stringify(named)}, which this server lacks; use "leveldb" or "postgres"`);
  if (named !== "leveldb") main?.warnings.push(`${main.title} names the engine "${named}", and is kept in LevelDB`);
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
  return { engine: "leveldb", path: join(dataPath, "leveldb") };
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
