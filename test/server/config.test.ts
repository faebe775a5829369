import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { parseConfig, readConfig } from "../../src/server/config/config.js";
import { openLog } from "../../src/server/logging.js";
import { openStores } from "../../src/server/stores.js";
import { Api, Node } from "../support/api.js";
import { configFile, serve } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";

const parse = (text: string) => parseConfig({ path: "/lab/config.toml", text }, {});

const FOR_DVID = `
[server]
HTTPAddress = "127.0.0.1:0"
rpcAddress = ":8001"
host = "brains.example.org"
note = """
Two
lines"""
noLabelmapSplit = true
min_mutation_id_start = 1000100000
pidFile = "pid"
[auth]
enforce = "none"
[logging]
logfile = "logs/dvid.log"
max_log_size = 500
[backend.default]
store = "raid"
[backend."type:meshes"]
store = "ssd"
[store.raid]
engine = "badger"
path = "raid"
[store.ssd]
engine = "badger"
path = "ssd"
[cache.labelmap]
size = 100
[mirror.all]
servers = []
`;

it("gives the caches what the memory budget leaves, and refuses one that cannot be kept", () => {
  const withBudget = (MiB: number, more = "") => parse(`[server]\nworkers = 2\n[memory]\nbudget = ${MiB}\n${more}`);
  const { cacheBytes, storeCacheBytes } = withBudget(2048);
  expect(cacheBytes + storeCacheBytes).toBe((2048 - 576) * 2 ** 20);
  expect(withBudget(1024).cacheBytes).toBe(parse("").cacheBytes);
  expect(() => withBudget(500)).toThrow(/is 500 MiB, and 2 workers need 576/);
  expect(() => withBudget(2048, "[cache.labelmap]\nsize = 9")).toThrow(/remove the sizes under \[cache\]/);
});

describe("a file written for DVID", () => {
  it("is honoured, with one warning for each setting that has no meaning here", () => {
    const config = parse(FOR_DVID);
    expect(config).toMatchObject({
      note: "Two\nlines",
      allowLabelmapSplit: false,
      mainStore: { path: "/lab/raid/leveldb" },
      cacheBytes: 93.75 * 2 ** 20,
      storeCacheBytes: 6.25 * 2 ** 20,
    });
    expect(config.warnings.map((warning) => warning.split(/ (is|names) /)[0]).sort()).toEqual([
      '"rpcAddress" under [server]',
      "[backend.type:meshes]",
      "[mirror]",
      "[store.raid]",
      "[store.ssd]",
    ]);
  });

  it("reads the same with a byte-order mark, CRLF or UTF-16", async () => {
    const windows = `\ufeff${FOR_DVID.replaceAll("\n", "\r\n")}`;
    for (const bytes of [Buffer.from(windows), Buffer.from(windows, "utf16le")])
      expect(await readConfig(configFile(bytes), {})).toMatchObject({ note: "Two\nlines", host: "brains.example.org" });
  });

  it("starts a server, which stops when an administrator asks", async () => {
    const folder = freshFolder();
    const server = await serve(configFile(FOR_DVID, folder));
    const values = await (await Node.ofNewRepo(server)).create("keyvalue", "values");
    expect(await values.node.mutationId()).toBe(1_000_100_000);
    expect(readFileSync(join(folder, "pid"), "utf8")).toBe(String(server.child.pid));
    await new Api(server).post("api/server/shutdown");
    expect(await server.ended).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/warning: "rpcAddress"/) as string,
    });
    expect(readdirSync(folder).sort()).toEqual(["config.toml", "logs", "raid"]);
    expect(readFileSync(join(folder, "logs/dvid.log"), "utf8")).toContain("serving on");
  });

  it.each([
    ['[server]\nhttpAdress = ":1"', /"httpAdress" under \[server\] is not a setting; did you mean "httpAddress"/],
    ["[loging]", /\[loging\] is not a setting; did you mean "logging"/],
    ['[server]\nnote = "a"\nNote = "b"', /set twice/],
    ['[auth]\nenforce = "dsg"', /cannot enforce it/],
    ['[auth]\nauth_file = "users.json"', /asks for authentication/],
    ['[store.a]\npath = "a"\n[store.b]\npath = "b"', /choose one/],
    ['[backend.default]\nstore = "a"', /no \[store.a\]/],
    ['[store.a]\nengine = "gbucket"', /which this server lacks/],
  ])("is refused with %j", (text, reason) => expect(() => parse(text)).toThrow(reason));

  it.each(["raid", "ssd"])("leaves DVID's database in %s alone", async (store) => {
    const folder = freshFolder();
    mkdirSync(join(folder, store));
    writeFileSync(join(folder, store, "000001.vlog"), "");
    await expect(openStores(await readConfig(configFile(FOR_DVID, folder), {}))).rejects.toThrow(
      /DVID's own database.*to migrate/,
    );
    expect(readdirSync(folder, { recursive: true }).sort()).toEqual(["config.toml", store, `${store}/000001.vlog`]);
  });
});

it("sets a full log aside, and deletes only its own old ones", async () => {
  const folder = freshFolder();
  for (const name of ["dvid.log.2020-01-01T000000.1", "dvid.log.keep"]) {
    writeFileSync(join(folder, name), "");
    utimesSync(join(folder, name), 0, 0);
  }
  const logging = await openLog({ path: join(folder, "dvid.log"), maxMiB: 0.001, maxDays: 30 }, false);
  logging.log.info("x".repeat(3000));
  await vi.waitFor(() => expect(readdirSync(folder)).toHaveLength(3), { timeout: 30_000 });
  await logging.close();
  expect(readdirSync(folder).filter((name) => /2020|keep/.test(name))).toEqual(["dvid.log.keep"]);
});

it("refuses writes when read-only, and takes them on committed versions with fullwrite", async () => {
  const server = await TestServer.start({ config: { mode: "fullwrite" } });
  const values = await server.create("keyvalue");
  await values.node.post("commit");
  await values.post("key/k", "late");
  Object.assign(server.config, { mode: "readonly" });
  await server.restart();
  expect(await values.text("key/k")).toBe("late");
  expect(await values.refusal("DELETE", "key/k")).toMatch(/read-only/);
});

it("lets only the pages of its corsDomains in", async () => {
  const { api } = await TestServer.start({ config: { corsDomains: ["lab.example"] } });
  const allowed = async (Origin: string) =>
    (await api.send("OPTIONS", "api/repos", undefined, { Origin })).headers["access-control-allow-origin"];
  expect(await allowed("https://viewer.lab.example:8443")).toBe("https://viewer.lab.example:8443");
  for (const origin of ["https://otherlab.example", "https://lab.example.other.example", "null"])
    expect(await allowed(origin)).toBeUndefined();
});

it("turns away those in its block list, which can be read again", async () => {
  const blockListFile = join(freshFolder(), "blocked.csv");
  writeFileSync(blockListFile, "\ufeffu=script,too many requests\r\n\r\n");
  const { api } = await TestServer.start({ config: { blockListFile } });
  expect(await api.refusal("GET", "api/heartbeat?u=script", undefined, 429)).toMatch(/too many requests/);
  writeFileSync(blockListFile, "ip=127.0.0.*");
  await api.post("api/server/reload-blocklist");
  await api.refusal("GET", "api/heartbeat", undefined, 429);
});
