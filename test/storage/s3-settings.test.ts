// The settings of PostgreSQL and S3, and the guard against a wrong pack store. Neither service is needed.
import { readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { withoutPasswords } from "../../src/http/passwords.js";
import { parseConfig, type Config } from "../../src/server/config/config.js";
import { openLevelStore } from "../../src/storage/leveldb.js";
import { Meter, meteredStore } from "../../src/storage/metered.js";
import { openPackDirectory } from "../../src/storage/pack-directory.js";
import { forgetPackHome } from "../../src/versions/pack-home.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";

const parse = (text: string) => parseConfig({ path: "/lab/config.toml", text }, {});
const postgres = (url = "postgres://lab@db/brains") => `[store.main]\nengine = "postgres"\nurl = "${url}"\n`;
const s3 = (url = "s3://packs") => `[store.packs]\nengine = "s3"\nurl = "${url}"\n`;

describe("the settings", () => {
  it("choose both engines", () => {
    expect(parse(`${postgres()}table = "fly"\nconnections = 4\n${s3("http://s3:8333/packs/fly")}`)).toMatchObject({
      mainStore: { engine: "postgres", url: "postgres://lab@db/brains", table: "fly", connections: 4 },
      packStore: { engine: "s3", url: "http://s3:8333/packs/fly" },
      warnings: [],
    });
  });

  it("mix the engines", () => {
    expect(parse(s3())).toMatchObject({ mainStore: { path: "/lab/data/leveldb" }, packStore: { engine: "s3" } });
    expect(parse(`${postgres("postgresql://lab@/brains?host=/run")}[store.packs]\npath = "/mount"`)).toMatchObject({
      mainStore: { table: "labelvault", connections: 16 },
      packStore: { engine: "directory", path: "/mount" },
    });
  });

  it.each([
    ["", [960, 64, 0]],
    [s3(), [448, 64, 512]],
    [postgres() + s3(), [512, 0, 512]],
  ])("fit the caches of %j into the budget", (stores, MiB) => {
    const config = parse(`[server]\nworkers = 2\n[memory]\nbudget = 1600\n${stores}`);
    expect([config.cacheBytes, config.storeCacheBytes, config.packCacheBytes]).toEqual(MiB.map((n) => n * 2 ** 20));
  });

  it.each([
    [postgres(), /must share their packs/],
    [`[store.main]\nengine = "postgres"\n${s3()}`, /"url" under \[store.main\] is missing/],
    [postgres("mysql://lab:hush@db") + s3(), /must begin with postgres:/],
    [postgres("postgres://lab:12/hush@db/brains") + s3(), /%2F/],
    [postgres("postgres://lab:hush#1@db/brains") + s3(), /%23/],
    [postgres("postgres://lab:hush@db:port/brains") + s3(), /is not a URL/],
    [postgres("postgres://lab:hush\\q@db") + s3(), /line 3/],
    [`${postgres()}table = "a;b"\n${s3()}`, /"table" .* letters/],
    [`${postgres()}connections = 1\n${s3()}`, /"connections" .* is wrong/],
    ['[store.packs]\nengine = "s3"', /"url" under \[store.packs\] is missing/],
    ['[store.packs]\nengine = "gcs"', /"engine" under \[store.packs\] is wrong/],
    [`${s3()}path = "packs"`, /"path" under \[store.packs\] is not a setting/],
    [s3("http://key:hu/hush@s3/packs"), /must hold no keys/],
    ...["http://s3:8333", "http://s3:8333/", "s3://", "packs", "http://s3:port/a", "s3://a/b?hush"].map(
      (url) => [s3(url), /names no bucket/] as const,
    ),
  ])("are refused as %j, with no secret in the message", (text, reason) => {
    expect(() => parse(text)).toThrow(reason);
    expect(() => parse(text)).not.toThrow(/hush/);
  });
});

describe("the configuration that a server shows", () => {
  it.each([
    ['url = "postgres://lab:SECRET@db:5432/brains" # ask a@lab.example', "hush"],
    ["url = 'postgresql://lab@site:SECRET@db/brains'", 'hu"sh @:hush'],
    ['main = { url = "postgres://lab:SECRET@db", table = "a" }', "hu\\\"sh'hush"],
    ['url = """\npostgres://:SECRET@db"""', "hush"],
    ['# it\'s the old one: url = "postgres://lab:SECRET@db"', "hush"],
    ['url = "postgres://db:5432/brains?password=SECRET&sslpassword=SECRET"', "hu'sh"],
    ['password = "SECRET"\nurl = "postgres://lab@db:5432/brains"', "hush"],
  ])("hides the password in %j", (text, password) =>
    expect(withoutPasswords(text.replaceAll("SECRET", password))).toBe(text.replaceAll("SECRET", "(hidden)")),
  );

  it("comes without it", async () => {
    const configFile = { path: "config.toml", text: postgres("postgres://lab:hush@db") };
    const { api } = await TestServer.start({ config: { configFile } });
    expect(await api.text("api/server/config")).toBe(postgres("postgres://lab:(hidden)@db"));
  });
});

describe("a server on a shared store", () => {
  const WRONG = /are not in directory @ .*the same \[store.packs\]/;
  async function sharedStore() {
    const level = await openLevelStore(freshFolder(), 2 ** 20);
    atEnd(() => level.close());
    const main = { ...meteredStore(level, new Meter()), shared: true, close: () => Promise.resolve() };
    const serve = (folder: string, config: Partial<Config> = {}) =>
      TestServer.start({ config, open: async () => ({ main, packs: await openPackDirectory(folder) }) });
    return { main, serve, right: freshFolder(), wrong: freshFolder() };
  }

  it("does not start with other packs than the first had, even before there are any", async () => {
    const { serve, right, wrong } = await sharedStore();
    await Promise.all([serve(right), serve(right)]);
    await expect(serve(wrong)).rejects.toThrow(WRONG);
    await expect(serve(wrong, { mode: "readonly" })).rejects.toThrow(WRONG);
    expect(readdirSync(wrong)).toEqual([]);
    await serve(right);
  });

  it("is the only one to start, of two that begin together with different packs", async () => {
    const { serve, right, wrong } = await sharedStore();
    const outcomes = await Promise.allSettled([serve(right), serve(wrong)]);
    expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  });

  it("does not miss the packs of an instance that was deleted", async () => {
    const { main, serve, right, wrong: empty } = await sharedStore();
    const values = await (await serve(right)).create("keyvalue");
    await values.post("key/large", Buffer.alloc(2 ** 18));
    await values.node.repo.ok("DELETE", "instance/data?imsure=true");
    await forgetPackHome(main);
    await serve(empty);
    await expect(serve(right)).rejects.toThrow(WRONG);
  });

  it("does not mark a store that lacks the packs of a dataset that was copied", async () => {
    const { main, serve, right, wrong } = await sharedStore();
    await (await (await serve(right)).create("keyvalue")).post("key/large", Buffer.alloc(2 ** 18));
    await forgetPackHome(main);
    await expect(serve(wrong)).rejects.toThrow(WRONG);
    await serve(right);
  });
});
