import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { describe, expect, it, vi } from "vitest";
import { requireAdmin } from "../../src/http/access.js";
import { Options } from "../../src/datatypes/options.js";
import type { HttpSettings } from "../../src/http/services.js";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";

const server = await TestServer.start({ config: { note: "for tests" } });
const { api } = server;

it("describes itself", async () => {
  const values = await server.create("keyvalue");
  await values.post("key/large", Buffer.alloc(200_000));
  expect(await api.get("api/server/info")).toMatchObject({ "DVID Version": "v1.0.0", Note: "for tests", Cores: "1" });
  expect(await api.text("api/server/note")).toBe("for tests");
  expect(await api.text("api/server/config")).toContain("httpAddress");
  expect(Object.keys(await api.get("api/server/types"))).toEqual(["keyvalue"]);
  expect(await api.get("api/server/compiled-types")).toHaveProperty("labelmap");
  expect(await api.text("api/heartbeat")).toBe("OK");
  expect(await api.get("api/storage")).toMatchObject({
    main: [{ InstanceName: "data" }],
    packs: [{ Packs: 1, Bytes: 200_000 }],
  });
  expect(await api.text("api/help")).toContain("POST /api/repo/<uuid>/instance");
  expect(await values.text("help")).toBe(await api.text("api/help/keyvalue"));
  expect((await api.send("HEAD", "")).status).toBe(200);
});

it("counts the traffic of the last second", async () => {
  const values = await server.create("keyvalue");
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 5000 });
  try {
    await values.post("key/large", Buffer.alloc(200_000));
    vi.advanceTimersByTime(1000);
    expect(await api.get("api/load")).toMatchObject({ "file bytes written": 200_000, "handlers active": 1 });
  } finally {
    vi.useRealTimers();
  }
});

it("refuses in plain text that any page may read", async () => {
  const { node } = await server.create("keyvalue");
  for (const path of [
    "api/nothing",
    "api/node/%zz/note",
    `api/node/${node.uuid}/absent/info`,
    `api/node/${node.uuid}/data/nothing`,
  ]) {
    const { status, headers } = await api.send("GET", path);
    expect([status, headers["content-type"], headers["access-control-allow-origin"]]).toEqual([
      path === "api/nothing" ? 404 : 400,
      "text/plain; charset=utf-8",
      "*",
    ]);
  }
});

it("takes a URL of 100 kB", async () => {
  const labelmap = await withSlabs(server);
  expect((await labelmap.bytes(`specificblocks?blocks=${"9,9,9,".repeat(17_000)}0,0,0`)).length).toBeGreaterThan(16);
});

it("asks for a body only once it wants it", async () => {
  const values = await server.create("keyvalue");
  const post = async (length: number) => {
    const headers = { Expect: "100-continue", "Content-Length": length };
    const call = request(`${server.url}${values.path}/key/k`, { method: "POST", headers });
    const [response] = (await once(
      call.on("continue", () => call.end("value")),
      "response",
    )) as [IncomingMessage];
    call.destroy();
    return [response.statusCode, call.writableEnded];
  };
  expect(await post(5)).toEqual([200, true]);
  expect(await post(2 ** 40)).toEqual([413, false]);
});

it("throttles on request, and stops work for a client that has left", async () => {
  const labelmap = await withSlabs(server);
  const call = request(`${server.url}${labelmap.path}/raw/0_1_2/1024_1024_256/0_0_0?throttle=on`).end();
  await once(call, "response");
  await labelmap.refusal("GET", "size/1?throttle=on", undefined, 503);
  await labelmap.get("size/1");
  call.destroy();
  await vi.waitFor(() => labelmap.get("size/1?throttle=on"), { timeout: 60_000 });
  expect(server.errors).toEqual([]);
});

describe("administration", () => {
  it("needs the token when there is one, and that also opens a committed version", async () => {
    const guarded = await TestServer.start({ config: { adminToken: "secret" } });
    for (const query of ["", "?admintoken=wrong"])
      expect(await guarded.api.refusal("POST", `api/repos${query}`)).toMatch(/admintoken/);
    const root = new Node(guarded, (await guarded.api.post<{ root: string }>("api/repos?admintoken=secret")).root);
    const values = await root.create("keyvalue", "values");
    await root.post("commit");
    await values.refusal("POST", "key/k", "late");
    await values.post("key/k?admintoken=secret", "late");
    expect(await values.text("key/k")).toBe("late");
  });

  it("is closed beyond loopback when there is none", () => {
    const settings = { adminToken: undefined, onLoopback: false } as HttpSettings;
    expect(() => requireAdmin(settings, new Options([["admintoken", "any"]]))).toThrow(/DVID_ADMIN_TOKEN/);
  });
});
