import { setMaxListeners } from "node:events";
import { existsSync } from "node:fs";
import { hostname } from "node:os";
import type { Logger } from "pino";
import { Background } from "../concurrency.js";
import { Compactor } from "../datatypes/labelmap/mapping/compactor.js";
import { Tables } from "../datatypes/neuronjson/tables.js";
import { Traces } from "../datatypes/skeletons/sisf.js";
import { Publisher, type PublisherParts } from "../events/kafka/publisher.js";
import { Shelf } from "../files/sisf/shelf.js";
import { createApp } from "../http/app.js";
import { BlockList } from "../http/block-list.js";
import { RouteTimings } from "../http/route-timings.js";
import type { Activity } from "../http/services.js";
import { Traffic } from "../http/traffic.js";
import { Memo } from "../precomputed/memo.js";
import { Meter, meteredPacks, meteredStore } from "../storage/metered.js";
import { Sweeper } from "../versions/admin/sweeper.js";
import { Catalog, type Stores } from "../versions/catalog.js";
import { createRowCache } from "../versions/log/rows.js";
import { sweepPacks } from "../versions/pack-sweep.js";
import { Past } from "../versions/past.js";
import { Workers } from "../voxels/workers.js";
import { formatAddress, isLoopback } from "./address.js";
import type { Config } from "./config/config.js";
import { listen } from "./listener.js";

const HOUR_MS = 3_600_000;
/** A pack is left alone for `graceMs`, which is longer than any upload takes to commit it. */
const SWEEP = { firstMs: HOUR_MS / 6, everyMs: 24 * HOUR_MS, graceMs: HOUR_MS };

export interface Server {
  readonly url: string;
  /** Resolves when an administrator asks for a shutdown. It is then for the server's owner to close it. */
  readonly shutdownRequested: Promise<void>;
  /** Finishes the requests under way, and closes the stores. */
  close(): Promise<void>;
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
    const cache = createRowCache(config.cacheBytes);
    const catalog = await Catalog.open(metered, cache, config.leastMutationId);
    const workers = new Workers(config.workers);
    const background = new Background((task, err) => log.error({ err }, `${task} failed`));
    closers.push(
      () => workers.close(),
      () => catalog.idle(),
      () => background.stop(),
    );

    const activity: Activity = { requests: new Set(), throttled: 0 };
    const sweeper = new Sweeper(catalog, background, () => Promise.allSettled(activity.requests));
    if (config.mode !== "readonly") {
      await sweeper.resume();
      scheduleSweep(background, catalog, SWEEP.firstMs);
    }
    const blockList = new BlockList(config.blockListFile);
    if (config.blockListFile && !existsSync(config.blockListFile))
      log.warn(`nobody is blocked: there is no ${config.blockListFile}`);
    else await blockList.reload();
    const { sisfRoot } = config;
    if (sisfRoot && !existsSync(sisfRoot)) log.warn(`no SISF archive is served until there is a folder ${sisfRoot}`);

    let requestShutdown = (): void => undefined;
    const shutdownRequested = new Promise<void>((resolve) => (requestShutdown = resolve));
    const { address } = config;
    const settings = {
      ...config,
      host: config.host ?? `${hostname()}:${address.port}`,
      onLoopback: isLoopback(address),
    };
    const publisher =
      config.kafka &&
      (await startPublisher({
        settings: config.kafka,
        catalog,
        workers,
        log,
        host: settings.host,
        readOnly: config.mode === "readonly",
      }));
    if (publisher) closers.push(() => publisher.close());
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    const compactor = new Compactor(background, workers);
    const parts = {
      catalog,
      past: new Past(catalog),
      publisher,
      workers,
      compactor,
      tables: new Tables(cache),
      memo: new Memo(cache),
      sweeper,
      blockList,
      sisf: sisfRoot ? { shelf: new Shelf(sisfRoot), traces: new Traces(catalog), traffic: new Traffic() } : undefined,
      cache,
      meter,
      timings: new RouteTimings(),
      activity,
      log,
    };
    const listener = await listen(
      address,
      createApp({ ...parts, settings, started: Date.now(), stopping: stopping.signal, requestShutdown }).callback(),
      "set another httpAddress under [server]",
    );
    closers.push(() => {
      stopping.abort();
      return listener.close();
    });
    const url = `http://${formatAddress({ host: address.host || "localhost", port: listener.port })}`;
    return { url, shutdownRequested, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function startPublisher(parts: Omit<PublisherParts, "newBroker">): Promise<Publisher> {
  const { KafkajsBroker } = await import("../events/kafka/kafkajs.js");
  return new Publisher({ ...parts, newBroker: () => new KafkajsBroker(parts.settings) });
}

function scheduleSweep(background: Background, catalog: Catalog, delayMs: number): void {
  background.schedule("sweeping packs", delayMs, async () => {
    scheduleSweep(background, catalog, SWEEP.everyMs);
    for (const repo of catalog.repos) await sweepPacks(repo, Date.now() - SWEEP.graceMs);
  });
}
