import { hostname } from "node:os";
import type { Logger } from "pino";
import { Background } from "../concurrency.js";
import { Compactor } from "../datatypes/labelmap/mapping/compactor.js";
import { createApp } from "../http/app.js";
import { openLevelStore } from "../storage/leveldb.js";
import { Meter, meteredPacks, meteredStore } from "../storage/metered.js";
import { openPackDirectory } from "../storage/pack-directory.js";
import { Catalog, type Stores } from "../versions/catalog.js";
import { createRowCache } from "../versions/log/rows.js";
import { sweepPacks } from "../versions/pack-sweep.js";
import { Workers } from "../voxels/workers.js";
import { formatAddress, isLoopback } from "./address.js";
import type { Config } from "./config.js";
import { listen } from "./listener.js";

const HOUR_MS = 3_600_000;
/** A pack is left alone for `graceMs`, which is longer than any upload takes to commit it. */
const SWEEP = { firstMs: HOUR_MS / 6, everyMs: 24 * HOUR_MS, graceMs: HOUR_MS };

export interface Server {
  readonly url: string;
  /** Finishes the requests under way, and closes the stores. */
  close(): Promise<void>;
}

/** The cache is shared equally between LevelDB's blocks and decoded rows. */
export async function openStores({ mainPath, packsPath, cacheBytes }: Config): Promise<Stores> {
  const main = await openLevelStore(mainPath, cacheBytes / 2);
  try {
    return { main, packs: await openPackDirectory(packsPath) };
  } catch (error) {
    await main.close();
    throw error;
  }
}

/** The server owns the stores from here on, and closes them even if it cannot start. */
export async function startServer(config: Config, stores: Stores, log: Logger): Promise<Server> {
  const closers: (() => Promise<void>)[] = [() => stores.main.close(), () => stores.packs.close()];
  const close = async (): Promise<void> => {
    for (const closer of closers.splice(0).reverse()) await closer();
  };
  try {
    const meter = new Meter();
    const metered = { main: meteredStore(stores.main, meter), packs: meteredPacks(stores.packs, meter) };
    const catalog = await Catalog.open(metered, createRowCache(Math.floor(config.cacheBytes / 2)));
    const workers = new Workers(config.workers);
    const background = new Background((task, err) => log.error({ err }, `${task} failed`));
    closers.push(
      () => workers.close(),
      () => catalog.idle(),
      () => background.stop(),
    );

    const { address, file: configFile, note, adminToken, allowLabelmapSplit } = config;
    const host = config.host ?? `${hostname()}:${address.port}`;
    const app = createApp({
      catalog,
      workers,
      compactor: new Compactor(background, workers),
      meter,
      activity: { requests: 0, throttled: 0 },
      log,
      settings: { host, note, configFile, adminToken, onLoopback: isLoopback(address), allowLabelmapSplit },
      started: Date.now(),
    });
    const listener = await listen(address, app.callback());
    closers.push(() => listener.close());
    scheduleSweep(background, catalog, SWEEP.firstMs);
    return { url: `http://${formatAddress({ host: address.host || "localhost", port: listener.port })}`, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function scheduleSweep(background: Background, catalog: Catalog, delayMs: number): void {
  background.schedule("sweeping packs", delayMs, async () => {
    scheduleSweep(background, catalog, SWEEP.everyMs);
    for (const repo of catalog.repos) await sweepPacks(repo, Date.now() - SWEEP.graceMs);
  });
}
