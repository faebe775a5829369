import { once } from "node:events";
import { existsSync } from "node:fs";
import { request, type IncomingMessage } from "node:http";
import { dirname, join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { openLevelStore } from "../../src/storage/leveldb.js";
import { FORMAT_KEY } from "../../src/versions/store-format.js";
import { Api, Node } from "../support/api.js";
import { CONFIG, configFile, launch, serve } from "../support/command.js";

it("finishes the request under way on SIGTERM, and has it after a restart", async () => {
  const config = configFile();
  const first = await serve(config);
  const values = await (await Node.ofNewRepo(first)).create("keyvalue", "values");
  const upload = request(`${first.url}${values.path}/key/k`, { method: "POST", headers: { Expect: "100-continue" } });
  await once(upload, "continue");
  upload.write("before and ");
  first.child.kill("SIGTERM");
  await vi.waitFor(() => expect(new Api(first).text("api/heartbeat")).rejects.toThrow(), { timeout: 30_000 });
  const [response] = (await once(upload.end("after"), "response")) as [IncomingMessage];
  expect([response.statusCode, (await first.ended).code]).toEqual([200, 0]);
  expect(existsSync(join(dirname(config), "data", "leveldb"))).toBe(true);
  expect(await new Api(await serve(config), values.path).text("key/k")).toBe("before and after");
});

it("has every acknowledged write after SIGKILL", async () => {
  const config = configFile();
  const first = await serve(config);
  const values = await (await Node.ofNewRepo(first)).create("keyvalue", "values");
  await Promise.all(["a", "b", "c"].map((key) => values.post(`key/${key}`, Buffer.alloc(200_000, key))));
  first.child.kill("SIGKILL");
  await first.ended;
  expect(await new Api(await serve(config), values.path).text("key/c")).toBe("c".repeat(200_000));
});

describe("a start that fails says in one line what to do", () => {
  async function failure(config: string): Promise<string> {
    const { code, stderr } = await launch(["serve", config]).ended;
    expect([code, stderr.split("\n").length], stderr).toEqual([1, 2]);
    return stderr;
  }

  it("about a port or a store that is taken", async () => {
    const config = configFile();
    const { url } = await serve(config);
    expect(await failure(config)).toMatch(/held by another process; stop that one/);
    expect(await failure(configFile(CONFIG.replace(":0", `:${new URL(url).port}`)))).toMatch(
      /is in use; stop .* httpAddress/,
    );
  });

  it("about a store in a newer format, or another program's", async () => {
    for (const [key, reason] of [
      [FORMAT_KEY, /format 999.*upgrade/],
      ["theirs", /another program's data/],
    ] as const) {
      const config = configFile();
      const store = await openLevelStore(join(dirname(config), "data", "leveldb"), 0);
      await store.write(new Map([[key, Buffer.from('{"version":999}')]]));
      await store.close();
      expect(await failure(config)).toMatch(reason);
    }
  });

  it.each([
    ['[server]\nhttpAddress = "8000"', /"httpAddress" under \[server\] is wrong: expected a host and a port/],
    ['[store.main]\nengine = "paper"', /"engine" under \[store.main\]/],
    ["[server]\nport = 1", /"port" under \[server\] is not a setting/],
    ["[server\n", /line 1/],
    ['[store.main]\npath = "config.toml"', /cannot open the store/],
  ])("about %j", async (text, reason) => expect(await failure(configFile(text))).toMatch(reason));

  it("about a file that is not there", async () => expect(await failure("absent.toml")).toMatch(/no such file/));
});
