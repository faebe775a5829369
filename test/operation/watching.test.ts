// Metrics and the log.
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { readableLine } from "../../src/server/readable-log.js";
import { Api } from "../support/api.js";
import { configFile, serve } from "../support/command.js";
import { metricsOf } from "../support/metrics.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";

const server = await TestServer.start();

it("counts requests by route and outcome, and follows the repo's log", async () => {
  const labels = await withSlabs(server);
  const { MutationID } = await labels.post("merge", [1, 2]);
  await labels.refusal("POST", "merge", [1, 2]);
  const metrics = await metricsOf(server);
  const route = 'api="labelmap",method="POST",route="/api/node/{uuid}/{name}/merge"';
  expect(metrics).toMatchObject({
    [`labelvault_requests_total{${route},outcome="served"}`]: 1,
    [`labelvault_requests_total{${route},outcome="refused"}`]: 1,
    [`labelvault_requests_total{${route},outcome="failed"}`]: 0,
    [`labelvault_request_duration_seconds_bucket{${route},le="+Inf"}`]: 2,
    [`labelvault_request_duration_seconds_count{${route}}`]: 2,
    [`labelvault_mutation_id{repo="${labels.node.uuid}"}`]: MutationID,
  });
  for (const sample of [
    "process_resident_memory_bytes",
    'labelvault_disk_free_bytes{store="packs"}',
    'labelvault_store_bytes_total{store="main",direction="written"}',
  ])
    expect(metrics[sample], sample).toBeGreaterThan(0);
});

it("adds no series for paths that clients make up", async () => {
  const series = async (path: string) => {
    await server.api.send("GET", path);
    await metricsOf(server);
    return Object.keys(await metricsOf(server)).filter((name) => name.startsWith("labelvault_"));
  };
  expect(await series("one")).toEqual(await series('api/node/"two"/x/y'));
});

it("documents each of its own metrics", async () => {
  const page = readFileSync("docs/operation.md", "utf8");
  for (const [, name] of (await server.api.text("metrics")).matchAll(/^# TYPE labelvault_(\w+)/gm))
    expect(page).toContain(`\`${name}\``);
});

it("gives each answer an id, which its line in the log has too", async () => {
  const { url, child, ended } = await serve(configFile(), { flags: ["--verbose"] });
  const idOf = async (given?: string) =>
    (await new Api({ url }).send("GET", "api/help?u=ana", undefined, given ? { "X-Request-Id": given } : {})).headers[
      "x-request-id"
    ];
  const ids = [await idOf(), await idOf(), await idOf("from-the-proxy.7"), await idOf('not "plain"')];
  expect([new Set(ids).size, ids[2], ids[3]]).toEqual([4, "from-the-proxy.7", expect.stringMatching(/^[\w-]+$/)]);
  child.kill();
  const lines = (await ended).stderr.match(/^\{.*GET \/api\/help.*$/gm)?.map((line) => JSON.parse(line) as object);
  expect(lines).toMatchObject(ids.map((id) => ({ id, status: 200, user: "ana", msg: "GET /api/help" })));
});

it("logs a failure under the id of its request", async () => {
  const broken = await TestServer.start({
    wrap: (stores) => {
      stores.packs.put = () => Promise.reject(new Error("a planted fault"));
      return stores;
    },
  });
  const { status, headers } = await (await broken.create("keyvalue")).send("POST", "key/a", Buffer.alloc(2 ** 20));
  expect([status, JSON.parse(broken.errors[0])]).toMatchObject([500, { id: headers["x-request-id"] }]);
});

it("serves on when its log cannot be written", async () => {
  const { url, child } = await serve(configFile(), { flags: ["--verbose"] });
  child.stderr.destroy();
  for (let round = 0; round < 5; round++) expect(await new Api({ url }).text("healthz")).toBe("OK");
});

it("writes plain lines for a terminal, in which users' text stays text", () => {
  const entry = { level: 50, time: new Date(2026, 0, 2, 3, 4, 5), id: "a-1", user: "\x1b[2J x", msg: "it\nfailed" };
  expect(readableLine(JSON.stringify({ ...entry, err: { stack: "Error: \x07no\n  at here" } }), false)).toBe(
    '03:04:05 ERROR it\n    failed id=a-1 user="\\u001b[2J x"\n    Error: \\u0007no\n      at here\n',
  );
});
