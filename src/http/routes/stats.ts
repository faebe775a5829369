import { totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import { json } from "../reply.js";
import type { Route } from "../route.js";
import { BUCKET_SECONDS } from "../monitoring/route-timings.js";
import type { Services } from "../services.js";

/** The machine's, or the container's. */
export function memoryOfProcess(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** The heap is that of the thread that answers requests. What is resident includes the workers. */
function memory({ cache }: Services): Record<string, number> {
  const heap = getHeapStatistics();
  return {
    Resident: process.memoryUsage.rss(),
    ResidentLimit: memoryOfProcess(),
    Heap: heap.used_heap_size,
    HeapLimit: heap.heap_size_limit,
    Cache: cache.calculatedSize,
    CacheLimit: cache.maxSize,
  };
}

export const statsRoute: Route<Services> = {
  method: "GET",
  path: "/server/stats",
  summary:
    'The "Stores", the "Memory" in bytes, and the timings of "Routes" since the start. A route\'s "Buckets" count the requests ' +
    'that took up to each of "BucketSeconds" and over the one before; the last counts the rest. An empty "Path" stands for ' +
    "requests that reached no route. A stream of events is timed until it begins.",
  handle: (services) =>
    json({
      UptimeSeconds: (Date.now() - services.started) / 1000,
      Stores: { Main: services.catalog.stores.main.description, Packs: services.catalog.stores.packs.description },
      Memory: memory(services),
      BucketSeconds: BUCKET_SECONDS,
      Routes: services.timings.all.map((timing) => ({
        Api: timing.api,
        Method: timing.method,
        Path: timing.path,
        Count: timing.count,
        Refused: timing.refused,
        Failed: timing.failed,
        Seconds: timing.seconds,
        LongestSeconds: timing.longestSeconds,
        Buckets: [...timing.buckets],
      })),
    }),
};
