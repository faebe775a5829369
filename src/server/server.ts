import { setMaxListeners } from "node:events";
import { existsSync } from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { Background } from "../concurrency.js";
import { Compactor } from "../datatypes/labelmap/mapping/compactor.js";
import { Tables } from "../datatypes/neuronjson/tables.js";
import { Traces } from "../datatypes/skeletons/sisf.js";
import { Publisher, type PublisherParts } from "../events/kafka/publisher.js";
import { Shelf } from "../files/sisf/shelf.js";
import { Admission } from "../http/limits/admission.js";
import { createApp } from "../http/app.js";
import { BlockList } from "../http/block-list.js";
import { RouteTimings } from "../http/monitoring/route-timings.js";
import type { Activity } from "../http/services.js";
import { Traffic } from "../http/monitoring/traffic.js";
import { Memo } from "../precomputed/memo.js";
import { Meter, meteredPacks, meteredStore } from "../storage/metered.js";
import { Sweeper } from "../versions/admin/sweeper.js";
import { Catalog, type Stores } from "../versions/catalog.js";
import { Lease } from "../versions/lease.js";
import { createRowCache } from "../versions/log/rows.js";
import { checkPackHome } from "../versions/pack-home.js";
import { Past } from "../versions/past.js";
import { Workers } from "../voxels/workers.js";
import { formatAddress, isLoopback } from "./address.js";
import type { Config } from "./config/config.js";
import { listen } from "./listener.js";
import { disksOf } from "./stores.js";
import { followOthers, keepSweeping } from "./upkeep.js";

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
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    const { leastMutationId, upkeep } = config;
    const catalog = await Catalog.open(metered, cache, { leastMutationId, stopping: stopping.signal });
    if (stores.main.shared) await checkPackHome(catalog, { readOnly: config.mode === "readonly" });
    const past = new Past(catalog);
    const authority =
      config.auth && new (await import("../http/auth/authority.js")).Authority(config.auth, catalog, past);
    const workers = new Workers(config.workers);
    const report = (task: string, err: unknown): void => log.error({ err }, `${task} failed`);
    const [background, following] = [new Background(report), new Background(report)];
    const lease = new Lease(metered.main, "sweep", { applies: config.mode !== "readonly", termMs: upkeep.leaseMs });
    closers.push(
      () => workers.close(),
      () => catalog.idle(),
      () => lease.close(),
      () => background.stop(),
      () => following.stop(),
    );
    if (stores.main.shared) followOthers(following, catalog, upkeep);

    const activity: Activity = { requests: new Set(), throttled: 0 };
    const readersGone = (): Promise<unknown> =>
      stores.main.shared
        ? sleep(upkeep.deletionGraceMs, undefined, { ref: false })
        : Promise.allSettled(activity.requests);
    const sweeper = new Sweeper(catalog, background, lease, readersGone);
    if (config.mode !== "readonly") {
      await sweeper.resume();
      keepSweeping(background, { catalog, sweeper, lease }, upkeep);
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
      deletionGraceMs: upkeep.deletionGraceMs,
      disks: disksOf(config),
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
        leaseMs: upkeep.leaseMs,
      }));
    if (publisher) closers.push(() => publisher.close());
    const compactor = new Compactor(background, workers);
    const parts = {
      catalog,
      past,
      authority,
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
      admission: new Admission(config.limits),
      log,
    };
    const listener = await listen(
      address,
      createApp({ ...parts, settings, started: Date.now(), stopping: stopping.signal, requestShutdown }).callback(),
      "set another httpAddress under [server]",
      config.limits,
      config.tls,
    );
    closers.push(() => {
      stopping.abort();
      return listener.close();
    });
    const url = `${config.tls ? "https" : "http"}://${formatAddress({ host: address.host || "localhost", port: listener.port })}`;
    return { url, shutdownRequested, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function startPublisher(parts: Omit<PublisherParts, "newBroker">): Promise<Publisher> {
  const { newBroker } = await import("../events/kafka/kafkajs.js");
  return new Publisher({ ...parts, newBroker: (transactionalId) => newBroker(parts.settings, transactionalId) });
}
