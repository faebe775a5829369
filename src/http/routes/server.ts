import { availableParallelism } from "node:os";
import { DATA_TYPES, typeUrl } from "../../datatypes/registry.js";
import { goTimestamp } from "../../formats/timestamps.js";
import { PRODUCT_VERSION } from "../../product.js";
import { FORMAT_VERSION } from "../../versions/store-format.js";
import { bytesInRows, measurePacks } from "../../versions/admin/usage.js";
import { withoutPasswords } from "../passwords.js";
import { json, text, type Reply } from "../reply.js";
import { routesOn, type Api } from "../route.js";
import type { Services } from "../services.js";
import { statsRoute } from "./stats.js";

/** What only those are told who may read the whole server. */
const INTERNAL = ["Storage backend", "TOML location", "Host"];

/** As Go writes a duration: `1h2m3.5s`. */
function uptime(started: number): string {
  const ms = Date.now() - started;
  const [hours, minutes] = [Math.floor(ms / 3_600_000), Math.floor(ms / 60_000) % 60];
  return `${hours ? `${hours}h` : ""}${hours || minutes ? `${minutes}m` : ""}${(ms % 60_000) / 1000}s`;
}

function serverInfo({ catalog, workers, settings, started }: Services): Record<string, string> {
  return {
    Cores: String(workers.threads),
    "Maximum Cores": String(availableParallelism()),
    // neuclease reads this to learn which routes there are. It needs the "v", and only numbers after it.
    "DVID Version": "v1.0.0",
    "Labelvault Version": PRODUCT_VERSION,
    "Datastore Version": String(FORMAT_VERSION),
    "Storage backend": `${catalog.stores.main.description}; ${catalog.stores.packs.description}`,
    "Server time": goTimestamp(Date.now()),
    "Server uptime": uptime(started),
    Host: settings.host,
    Note: settings.note,
    Viewer: settings.viewer,
    ...(settings.mode !== "normal" && {
      Mode: settings.mode === "readonly" ? "read only" : "allow writes on committed nodes",
    }),
    "TOML location": settings.configFile?.path ?? "",
  };
}

function load({ meter, activity }: Services): Record<string, number> {
  const traffic = meter.lastSecond();
  return {
    "file bytes read": traffic.packBytesRead,
    "file bytes written": traffic.packBytesWritten,
    "key bytes read": traffic.keyBytesRead,
    "key bytes written": traffic.keyBytesWritten,
    "value bytes read": traffic.valueBytesRead,
    "value bytes written": traffic.valueBytesWritten,
    "GET requests": traffic.reads,
    "PUT requests": traffic.writes,
    "handlers active": activity.requests.size,
  };
}

async function storage({ catalog }: Services): Promise<object> {
  const [main, packs]: object[][] = [[], []];
  for (const repo of catalog.repos) {
    const RootUUID = repo.registration.root;
    for (const instance of repo.snapshot.state.instances) {
      const { name: InstanceName, typeName: DataType, dataUuid: DataUUID } = instance;
      main.push({ InstanceName, DataType, DataUUID, RootUUID, Bytes: await bytesInRows(catalog, repo, instance) });
    }
    const { count, bytes } = await measurePacks(repo);
    packs.push({ RootUUID, Packs: count, Bytes: bytes });
  }
  return { main, packs };
}

function typeUrls(names: readonly string[]): Reply {
  return json(Object.fromEntries(names.toSorted().map((name) => [name, typeUrl(name)])));
}

export const serverApi: Api = {
  name: "server",
  summary: "The state of the server as a whole.",
  prefix: "/api",
  endpoints: routesOn(
    (call) => call.services,
    [
      { method: "GET", path: "/heartbeat", summary: 'Answers "OK".', audience: "anyone", handle: () => text("OK") },
      {
        method: "GET",
        path: "/load",
        summary: "The stores' traffic in the last second, and the requests under way.",
        handle: (services) => json(load(services)),
      },
      {
        method: "GET",
        path: "/storage",
        summary: "The bytes that each instance takes in the main store, and each repo in packs.",
        admin: true,
        handle: async (services) => json(await storage(services)),
      },
      {
        method: "GET",
        path: "/server/info",
        summary: "The server's version, stores, time and uptime, and how far behind Kafka is.",
        audience: "visitors",
        async handle(services, { pass }) {
          const info = serverInfo(services);
          if (!pass?.scope) return json({ ...info, ...(await services.publisher?.describe()) });
          return json(Object.fromEntries(Object.entries(info).filter(([name]) => !INTERNAL.includes(name))));
        },
      },
      statsRoute,
      {
        method: "GET",
        path: "/server/note",
        summary: "The note from the configuration.",
        audience: "visitors",
        handle: ({ settings }) => text(settings.note),
      },
      {
        method: "GET",
        path: "/server/config",
        summary: "The configuration file, as it was at the start, without its passwords.",
        admin: true,
        handle: ({ settings }) => text(withoutPasswords(settings.configFile?.text ?? "")),
      },
      {
        method: "POST",
        path: "/server/shutdown",
        summary: "Stops the server once the requests under way are answered.",
        admin: true,
        reads: true,
        handle: ({ requestShutdown }) => requestShutdown(),
      },
      {
        method: "POST",
        path: "/server/reload-blocklist",
        summary: "Reads the blockListFile again.",
        admin: true,
        reads: true,
        handle: ({ blockList }) => blockList.reload(),
      },
      {
        method: "GET",
        path: "/server/types",
        summary: "The data types that are in use.",
        audience: "visitors",
        handle: async (_, { scope }) =>
          typeUrls(
            (await scope.repos()).flatMap((repo) => repo.snapshot.state.instances.map(({ typeName }) => typeName)),
          ),
      },
      {
        method: "GET",
        path: "/server/compiled-types",
        summary: "The data types that this server has.",
        audience: "visitors",
        handle: () => typeUrls(DATA_TYPES.map(({ name }) => name)),
      },
    ],
  ),
};
