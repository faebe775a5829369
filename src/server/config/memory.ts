// The memory budget, and how it is divided.
import * as z from "zod";
import type { Limits } from "../../http/limits/limits.js";
import { readLimits } from "./limits.js";
import type { StoreSettings } from "./stores.js";
import type { Table } from "./table.js";

const MiB = 2 ** 20;
/** What is set aside for the server itself, for each worker, and for the requests that they are working on. */
const RESERVED_MIB = { server: 320, worker: 128 };
const DEFAULT_CACHE_MIB = 448;
/** LevelDB's files are in the system's cache, so its own only spares decompressing them. */
const LEVELDB_SHARE = 1 / 16;
/** Packs in a directory are in the system's cache, and need none. */
const S3_SHARE = 1 / 2;

export interface MemorySettings {
  /** For the one cache of mapping pages, neuronjson tables and what the live layer works out. */
  readonly cacheBytes: number;
  readonly storeCacheBytes: number;
  readonly packCacheBytes: number;
  readonly limits: Limits;
}

/** The caches get what the budget leaves. Without a budget, they get what a file written for DVID gives them. */
export function readMemory(root: Table, workers: number, { mainStore, packStore }: StoreSettings): MemorySettings {
  const [memory, cache] = [root.table("memory"), root.table("cache")];
  const sizes = [cache, ...cache.tables()].flatMap((table) => table.get("size", z.number().min(0)) ?? []);
  const budget = memory.get("budget", z.number());
  const reserved = RESERVED_MIB.server + RESERVED_MIB.worker * workers;
  if (budget !== undefined && budget < reserved)
    memory.refuse(
      "budget",
      `is ${budget} MiB, and ${workers} workers need ${reserved}; raise it, or set fewer workers`,
    );
  if (budget !== undefined && sizes.length > 0)
    memory.refuse("budget", "already sets the size of the caches; remove the sizes under [cache]");
  const unbudgeted = sizes.length > 0 ? sizes.reduce((a, b) => a + b) : DEFAULT_CACHE_MIB;
  const bytes = MiB * (budget === undefined ? unbudgeted : budget - reserved);
  const storeCacheBytes = mainStore.engine === "leveldb" ? Math.floor(bytes * LEVELDB_SHARE) : 0;
  const packCacheBytes = packStore.engine === "s3" ? Math.floor(bytes * S3_SHARE) : 0;
  const cacheBytes = Math.floor(bytes) - storeCacheBytes - packCacheBytes;
  return { cacheBytes, storeCacheBytes, packCacheBytes, limits: readLimits(root.table("limits"), workers, budget) };
}
