// The figures of GET /metrics. They are read from the server's parts at each scrape, so a request pays nothing for them.
import { collectDefaultMetrics, Counter, Gauge, Registry, type Metric } from "prom-client";
import { PRODUCT_VERSION } from "../../product.js";
import { freeBytesIn } from "../../storage/disk-reserve.js";
import type { Traffic } from "../../storage/metered.js";
import type { Reply } from "../reply.js";
import { BUCKET_SECONDS, type RouteTiming } from "./route-timings.js";
import type { Services } from "../services.js";

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [Labels, number];

/** Memory, processor time, open files and the event loop's lag belong to the process, whatever servers it holds. */
const processMetrics = new Registry();
collectDefaultMetrics({ register: processMetrics });

function metric(Kind: typeof Counter | typeof Gauge, name: string, help: string, samples: readonly Sample[]): Metric {
  const labelNames = Object.keys(samples[0]?.[0] ?? {});
  const made = new Kind({ name: `labelvault_${name}`, help, labelNames, registers: [] });
  for (const [labels, value] of samples) made.inc(labels, value);
  return made;
}

const counter = (name: string, help: string, ...samples: Sample[]): Metric => metric(Counter, name, help, samples);
const gauge = (name: string, help: string, ...samples: Sample[]): Metric => metric(Gauge, name, help, samples);
const labelsOf = ({ api, method, path }: RouteTiming): Labels => ({ api, method, route: path });

/** prom-client's own histogram takes single observations, and these are already counted. */
function durations(timings: readonly RouteTiming[]): Metric {
  const name = "labelvault_request_duration_seconds";
  const values = timings.flatMap((timing) => {
    const labels = labelsOf(timing);
    let below = 0;
    return [
      ...[...BUCKET_SECONDS, "+Inf"].map((le, bucket) => ({
        metricName: `${name}_bucket`,
        labels: { ...labels, le },
        value: (below += timing.buckets[bucket]),
      })),
      { metricName: `${name}_sum`, labels, value: timing.seconds },
      { metricName: `${name}_count`, labels, value: timing.count },
    ];
  });
  const described = { name, help: "How long requests took, with any wait for a turn.", type: "histogram" };
  return { ...described, get: () => ({ ...described, values }) } as unknown as Metric;
}

function requestMetrics({ timings, activity, admission }: Services): Metric[] {
  const outcomes = timings.all.flatMap((timing) =>
    Object.entries({
      served: timing.count - timing.refused - timing.failed,
      refused: timing.refused,
      failed: timing.failed,
    }).map(([outcome, count]): Sample => [{ ...labelsOf(timing), outcome }, count]),
  );
  const lanes = (count: "underWay" | "waiting"): Sample[] =>
    (["reads", "writes"] as const).map((lane) => [{ lane }, admission[lane][count]]);
  return [
    durations(timings.all),
    metric(Counter, "requests_total", "Requests that were served, refused (4xx) or failed (5xx).", outcomes),
    gauge("requests", "Requests under way, with this one.", [{}, activity.requests.size]),
    gauge("heavy_requests", "Heavy requests that have their turn.", ...lanes("underWay")),
    gauge("waiting_requests", "Heavy requests that wait for their turn.", ...lanes("waiting")),
    gauge("streams", "Open streams of events.", [{}, admission.streams]),
  ];
}

function trafficMetrics(total: Traffic): Metric[] {
  return [
    counter(
      "store_rows_total",
      "Rows of the main store that were read or written.",
      [{ direction: "read" }, total.reads],
      [{ direction: "written" }, total.writes],
    ),
    counter(
      "store_bytes_total",
      "Bytes that were read from or written to a store.",
      [{ store: "main", direction: "read" }, total.keyBytesRead + total.valueBytesRead],
      [{ store: "main", direction: "written" }, total.keyBytesWritten + total.valueBytesWritten],
      [{ store: "packs", direction: "read" }, total.packBytesRead],
      [{ store: "packs", direction: "written" }, total.packBytesWritten],
    ),
  ];
}

async function stateMetrics({ catalog, cache, workers, settings }: Services): Promise<Metric[]> {
  const repos = catalog.repos.map(({ snapshot }): Sample => [
    { repo: snapshot.state.versions[0].uuid },
    snapshot.mutationId,
  ]);
  const disks = await Promise.all(
    Object.entries(settings.disks).map(async ([store, folder]): Promise<Sample> => [
      { store },
      await freeBytesIn(folder),
    ]),
  );
  return [
    gauge("build_info", "The version, as a label.", [{ version: PRODUCT_VERSION }, 1]),
    metric(Gauge, "mutation_id", "The last mutation id of each repo, which rises with each write.", repos),
    gauge("cache_bytes", "What the cache holds.", [{}, cache.calculatedSize]),
    gauge("cache_limit_bytes", "What the cache may hold.", [{}, cache.maxSize]),
    gauge("worker_jobs_waiting", "Jobs that wait for a worker thread.", [{}, workers.waiting]),
    metric(Gauge, "disk_free_bytes", "Free space on the disk of each store that is a folder.", disks),
  ];
}

/** The lag is left out while the store that holds it is down. */
async function kafkaMetrics({ publisher }: Services): Promise<Metric[]> {
  const state = await publisher?.describe().catch(() => undefined);
  if (!state) return [];
  return [
    gauge("kafka_lag", "Mutations that are not yet published.", [{}, Number(state["Kafka Lag"])]),
    gauge("kafka_failing", "1 while Kafka cannot be reached or refuses.", [{}, Number("Kafka Problem" in state)]),
    counter("kafka_activity_dropped_total", "Records of requests that were dropped.", [
      {},
      Number(state["Kafka Activity Dropped"]),
    ]),
  ];
}

export async function metricsReply(services: Services): Promise<Reply> {
  const registry = Registry.merge([processMetrics]);
  for (const made of [
    ...requestMetrics(services),
    ...trafficMetrics(services.meter.total()),
    ...(await stateMetrics(services)),
    ...(await kafkaMetrics(services)),
  ])
    registry.registerMetric(made);
  return { type: registry.contentType, content: await registry.metrics(), headers: { "Cache-Control": "no-store" } };
}
