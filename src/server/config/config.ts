// The configuration file, which may be one written for DVID. See docs/configuration.md.
import { readFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { dirname, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import * as z from "zod";
import { codeOf, messageOf, StartupError } from "../../errors.js";
import type { KafkaSettings } from "../../events/kafka/broker.js";
import { decodeText } from "../../formats/json.js";
import type { HttpSettings } from "../../http/services.js";
import { parseAddress, type Address } from "../address.js";
import type { LogFile } from "../logging.js";
import { UPKEEP, type UpkeepTimes } from "../upkeep.js";
import { readAccess, type AccessSettings } from "./access.js";
import { readKafka } from "./kafka.js";
import { readMemory, type MemorySettings } from "./memory.js";
import { readStores, type StoreSettings } from "./stores.js";
import { Table } from "./table.js";

export interface Config
  extends
    AccessSettings,
    StoreSettings,
    MemorySettings,
    Omit<HttpSettings, "host" | "onLoopback" | "deletionGraceMs" | "disks"> {
  readonly address: Address;
  readonly host: string | undefined;
  readonly workers: number;
  readonly leastMutationId: number;
  /** No file sets these. */
  readonly upkeep: UpkeepTimes;
  readonly pidFile: string | undefined;
  readonly blockListFile: string | undefined;
  readonly logFile: LogFile | undefined;
  /** The folder of the SISF archives to serve. */
  readonly sisfRoot: string | undefined;
  readonly kafka: KafkaSettings | undefined;
  /** A line for each setting that has no meaning here. */
  readonly warnings: readonly string[];
}

const address = z.string().transform((text, context) => {
  const parsed = parseAddress(text);
  if (!parsed) context.addIssue(`expected a host and a port, as in "localhost:8000"`);
  return parsed ?? z.NEVER;
});
const hostName = z.string().regex(/^[\w.:[\]-]+$/, 'expected names such as "brains.example.org"');
const PUBLIC_VIEWER = "https://neuroglancer-demo.appspot.com/";
const [text, flag, amount] = [z.string(), z.boolean(), z.number().min(0)];

/** Relative paths are relative to the file. With no file, every setting has its default. */
export function parseConfig(configFile: Config["configFile"], environment: NodeJS.ProcessEnv): Config {
  const root = new Table(configFile ? parseToml(configFile.path, configFile.text) : {});
  try {
    const config = readSettings(root, configFile ? dirname(configFile.path) : ".", environment);
    root.refuseUnknown();
    return { ...config, configFile, adminToken: environment.DVID_ADMIN_TOKEN || undefined, warnings: root.warnings };
  } catch (error) {
    if (error instanceof StartupError) error.message = `${configFile?.path}: ${error.message}`;
    throw error;
  }
}

function readSettings(
  root: Table,
  base: string,
  environment: NodeJS.ProcessEnv,
): Omit<Config, "configFile" | "adminToken" | "warnings"> {
  const path = text.transform((given) => (given ? resolve(base, given) : undefined));
  const [server, logging] = ["server", "logging"].map((name) => root.table(name));
  ignoreWhatHasNoMeaning(root, server);

  const [allowSplit, barSplit] = [server.get("allowLabelmapSplit", flag), server.get("noLabelmapSplit", flag)];
  const logPath = logging.get("logfile", path);
  const rotation = {
    maxMiB: logging.get("max_log_size", amount) || 100,
    maxDays: logging.get("max_log_age", amount) || Infinity,
  };
  const workers = server.get("workers", z.int().min(1).max(256)) ?? Math.min(availableParallelism(), 16);
  const stores = readStores(root, base);
  const listening = server.get("httpAddress", address) ?? { host: "localhost", port: 8000 };
  const host = server.get("host", text) || undefined;
  return {
    ...stores,
    ...readAccess(root, server, { address: listening, base, environment }),
    address: listening,
    host,
    allowedHosts: [...(host ? [host] : []), ...(server.get("allowedHosts", z.array(hostName)) ?? [])],
    note: server.get("note", text) ?? "",
    viewer: server.get("viewer", z.url({ protocol: /^https?$/ })) ?? PUBLIC_VIEWER,
    workers,
    allowLabelmapSplit: allowSplit !== false && barSplit !== true,
    mode: server.get("rwmode", z.enum(["", "readonly", "fullwrite"])) || "normal",
    corsDomains: server.get("corsDomains", z.array(text)),
    allowTiming: server.get("allowTiming", flag) ?? false,
    leastMutationId:
      server.get(
        "min_mutation_id_start",
        z
          .int()
          .min(0)
          .max(2 ** 50),
      ) ?? 0,
    upkeep: UPKEEP,
    pidFile: server.get("pidFile", path),
    blockListFile: server.get("blockListFile", path),
    logFile: logPath === undefined ? undefined : { path: logPath, ...rotation },
    kafka: readKafka(root.table("kafka"), base),
    sisfRoot: root.table("sisf").get("root", path),
    ...readMemory(root, workers, stores),
  };
}

function ignoreWhatHasNoMeaning(root: Table, server: Table): void {
  server.ignore("the dvid command speaks HTTP", "rpcAddress");
  server.ignore("the server serves no files from its disk", "webClient", "webDefaultFile", "webRedirectPath");
  server.ignore("a stop waits for the requests under way, and no longer", "shutdownDelay");
  server.ignore("long jobs take turns with requests", "interactiveOpsBeforeBlock");
  server.ignore("the server calls no other at its start", "startWebhook", "startJaneliaConfig");
  server.ignore("instances are numbered within their repo", "instance_id_gen", "instance_id_start");
  root.ignore("the server sends no mail", "email");
  root.ignore("every mutation and every earlier index is kept in the store", "mutations", "mutcache");
  root.ignore("[memory] sets the only cache", "groupcache");
  root.ignore("requests are NOT sent on to other servers", "mirror");
}

/** With no path, it reads ./config.toml if there is one. */
export async function readConfig(given: string | undefined, environment: NodeJS.ProcessEnv): Promise<Config> {
  const path = resolve(given ?? "config.toml");
  let content: string;
  try {
    content = decodeText(await readFile(path));
  } catch (cause) {
    const absent = codeOf(cause) === "ENOENT";
    if (absent && given === undefined) return parseConfig(undefined, environment);
    const problem = absent ? "there is no such file; give the path of a config.toml" : messageOf(cause);
    throw new StartupError(`cannot read ${path}: ${problem}`, { cause });
  }
  return parseConfig({ path, text: content }, environment);
}

function parseToml(path: string, content: string): Record<string, unknown> {
  try {
    return parse(content.replaceAll(/\r\n?/g, "\n"));
  } catch (cause) {
    if (!(cause instanceof TomlError)) throw cause;
    const reason = cause.message.split("\n")[0].replace("Invalid TOML document: ", "");
    throw new StartupError(`${path}, line ${cause.line}: ${reason}; correct the TOML there`, { cause });
  }
}
