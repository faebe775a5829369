import { expect, it } from "vitest";
import type { ServerStats } from "../../src/client/stats.js";
import { BUCKET_SECONDS, RouteTimings } from "../../src/http/monitoring/route-timings.js";
import { TestServer } from "../support/server.js";

it("counts requests by their route's pattern, whatever their paths, and needs no token", async () => {
  const server = await TestServer.start({ config: { adminToken: "sesame" } });
  const { root } = await server.api.post("api/repos?admintoken=sesame", {});
  await server.api.post(`api/repo/${root}/instance`, { typename: "keyvalue", dataname: "files" });
  await server.api.post(`api/node/${root}/files/key/secret0`, "value");
  for (let index = 0; index < 20; index++) {
    await server.api.send("GET", `api/node/${root}/files/key/secret${index}`);
    await server.api.send("GET", `secret${index}`);
  }
  const { Routes, Memory, BucketSeconds } = await server.api.get<ServerStats>("api/server/stats");
  expect(Routes.map(({ Api, Method, Count, Refused }) => [Api, Method, Count, Refused])).toEqual([
    ["repos", "POST", 1, 0],
    ["repos", "POST", 1, 0],
    ["keyvalue", "POST", 1, 0],
    ["keyvalue", "GET", 20, 19],
    ["", "", 20, 20],
  ]);
  expect(Routes[3].Path).toMatch(/^\/api\/node\/\{uuid\}\/\{name\}\/key\/\{key\}$/);
  for (const { Buckets, Count } of Routes) {
    expect(Buckets).toHaveLength(BucketSeconds.length + 1);
    expect(Buckets.reduce((sum, count) => sum + count)).toBe(Count);
  }
  expect(Memory.CacheLimit).toBe(server.config.cacheBytes);
  expect(Memory.Heap).toBeLessThan(Memory.HeapLimit);
});

it("puts a time in the first bucket whose bound it does not pass", () => {
  const timings = new RouteTimings();
  for (const seconds of [0, 0.0005, 0.0006, 60, 61]) timings.record(undefined, seconds > 60 ? 500 : 200, seconds);
  const [{ buckets, ...totals }] = timings.all;
  expect([...buckets]).toEqual([2, 1, ...BUCKET_SECONDS.slice(3).map(() => 0), 1, 1]);
  expect(totals).toMatchObject({ count: 5, failed: 1, longestSeconds: 61 });
  expect(totals.seconds).toBeCloseTo(121.0011, 6);
});
