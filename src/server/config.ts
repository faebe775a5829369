// The configuration file. See docs/configuration.md.
import { readFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import { z } from "zod";
import { codeOf, messageOf, StartupError } from "../errors.js";
import { decodeText } from "../formats/json.js";
import { parseAddress, type Address } from "./address.js";

const MiB = 2 ** 20;

export interface Config {
  readonly file: { readonly path: string; readonly text: string } | undefined;
  readonly address: Address;
  readonly host: string | undefined;
  readonly note: string;
  readonly workers: number;
  readonly allowLabelmapSplit: boolean;
  readonly adminToken: string | undefined;
  readonly mainPath: string;
  readonly packsPath: string;
  readonly cacheBytes: number;
}

const address = z.string().transform((text, context) => {
  const parsed = parseAddress(text);
  if (!parsed) context.addIssue(`expected a host and a port, as in "localhost:8000"`);
  return parsed ?? z.NEVER;
});
const folder = z.string().min(1);

const schema = z.strictObject({
  server: z
    .strictObject({
      httpAddress: address.prefault("localhost:8000"),
      host: z.string().optional(),
      note: z.string().default(""),
      workers: z.int().min(1).max(256).default(Math.min(availableParallelism(), 16)),
      allowLabelmapSplit: z.boolean().default(true),
    })
    .prefault({}),
  store: z
    .strictObject({
      main: z.strictObject({ engine: z.literal("leveldb").optional(), path: folder.default("data") }).prefault({}),
      packs: z.strictObject({ engine: z.literal("directory").optional(), path: folder }).optional(),
    })
    .prefault({}),
  cache: z.strictObject({ size: z.number().min(0).default(256) }).prefault({}),
});

/** Relative paths are relative to the file. With no file, every setting has its default. */
export function parseConfig(file: Config["file"], environment: NodeJS.ProcessEnv): Config {
  const result = schema.safeParse(file ? parseToml(file.path, file.text) : {});
  if (!result.success) throw new StartupError(`${file?.path}: ${describeIssue(result.error.issues[0])}`);
  const { server, store, cache } = result.data;
  const base = file ? dirname(file.path) : ".";
  const dataPath = resolve(base, store.main.path);
  return {
    file,
    address: server.httpAddress,
    host: server.host,
    note: server.note,
    workers: server.workers,
    allowLabelmapSplit: server.allowLabelmapSplit,
    adminToken: environment.DVID_ADMIN_TOKEN || undefined,
    mainPath: join(dataPath, "leveldb"),
    packsPath: store.packs ? resolve(base, store.packs.path) : join(dataPath, "packs"),
    cacheBytes: Math.floor(cache.size * MiB),
  };
}

/** With no path, it reads ./config.toml if there is one. */
export async function readConfig(given: string | undefined, environment: NodeJS.ProcessEnv): Promise<Config> {
  const path = resolve(given ?? "config.toml");
  let text: string;
  try {
    text = decodeText(await readFile(path));
  } catch (cause) {
    const absent = codeOf(cause) === "ENOENT";
    if (absent && given === undefined) return parseConfig(undefined, environment);
    const problem = absent ? "there is no such file; give the path of a config.toml" : messageOf(cause);
    throw new StartupError(`cannot read ${path}: ${problem}`, { cause });
  }
  return parseConfig({ path, text }, environment);
}

function parseToml(path: string, text: string): unknown {
  try {
    return parse(text);
  } catch (cause) {
    if (!(cause instanceof TomlError)) throw cause;
    const reason = cause.message.split("\n")[0].replace("Invalid TOML document: ", "");
    throw new StartupError(`${path}, line ${cause.line}: ${reason}; correct the TOML there`, { cause });
  }
}

function describeIssue(issue: z.core.$ZodIssue): string {
  const path = issue.path.map(String);
  if (issue.code === "unrecognized_keys")
    return `${settingName([...path, issue.keys[0]])} is not a setting; remove it, or see docs/configuration.md`;
  return `${settingName(path)} is wrong: ${issue.message.replace(/^Invalid input: /, "")}`;
}

function settingName(path: readonly string[]): string {
  return path.length < 2
    ? JSON.stringify(path[0])
    : `${JSON.stringify(path.at(-1))} under [${path.slice(0, -1).join(".")}]`;
}
