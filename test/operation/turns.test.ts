// Limits that are set low, so that a few requests reach them.
import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { expect, it, onTestFinished, vi } from "vitest";
import { encodeTar } from "../../src/formats/tar.js";
import { parseConfig } from "../../src/server/config/config.js";
import type { Api } from "../support/api.js";
import { metricsOf } from "../support/metrics.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { trkOf } from "../support/streamlines.js";
import { joined, streamOf } from "../support/streams.js";

const MiB = 2 ** 20;
const PATIENCE = { timeout: 60_000 };

const limitsOf = (settings: string) => parseConfig({ path: "config.toml", text: `[limits]\n${settings}` }, {}).limits;
const limited = (settings: string) => TestServer.start({ config: { limits: limitsOf(settings) } });

/** A POST that has sent all but its last byte. */
function begin(api: Api, path: string, bytes = MiB) {
  const outgoing = request(`${api.server.url}${api.path}/${path}`, {
    method: "POST",
    headers: { "Content-Length": bytes },
  });
  onTestFinished(() => void outgoing.destroy());
  const answer = once(outgoing, "response").then(
    async ([response]: IncomingMessage[]) => `${response.statusCode} ${await text(response)}`.trim(),
    () => "cut off",
  );
  outgoing.write(Buffer.alloc(bytes - 1));
  return { answer, finish: () => (outgoing.end("."), answer), leave: () => outgoing.destroy() };
}

function untilWrites(server: TestServer, underWay: number, waiting: number): Promise<void> {
  return vi.waitFor(async () => {
    expect(await metricsOf(server)).toMatchObject({
      'labelvault_heavy_requests{lane="writes"}': underWay,
      'labelvault_waiting_requests{lane="writes"}': waiting,
    });
  }, PATIENCE);
}

it("makes heavy writes wait, refuses past the queue, and serves edits and reads meanwhile", async () => {
  const server = await limited("heavyRequests = 1\nwaitingRequests = 1");
  const labels = await withSlabs(server);
  const values = await labels.node.create("keyvalue", "values");
  const first = begin(values, "key/first");
  await untilWrites(server, 1, 0);
  const second = begin(values, "key/second");
  await untilWrites(server, 1, 1);

  const refused = await values.send("POST", "key/third", Buffer.alloc(MiB));
  expect(refused).toMatchObject({ status: 503, headers: { "retry-after": "1" } });
  expect(refused.text).toMatch(/waitingRequests/);
  await labels.post("merge", [1, 2]);
  expect(await labels.bytes("raw/0_1_2/256_256_32/0_0_0")).toHaveLength(16 * MiB);

  expect(await Promise.all([second.finish(), first.finish()])).toEqual(["200", "200"]);
  expect(await values.get("keys")).toEqual(["first", "second"]);
  await untilWrites(server, 0, 0);
});

it("shares memory in the order of arrival, and lets what is small go by", async () => {
  const server = await limited("heavyRequests = 4\nheavyMiB = 16");
  const values = await server.create("keyvalue");
  const first = begin(values, "key/first", 3 * MiB);
  await untilWrites(server, 1, 0);
  const larger = begin(values, "key/larger", 20 * MiB);
  await untilWrites(server, 1, 1);
  const fitting = begin(values, "key/fitting", MiB);
  await untilWrites(server, 1, 2);
  await values.post("key/small", Buffer.alloc(MiB / 4));

  await first.finish();
  await untilWrites(server, 1, 1);
  expect([await larger.finish(), await fitting.finish()]).toEqual(["200", "200"]);
});

it("frees the turn of a client that leaves", async () => {
  const server = await limited("heavyRequests = 1");
  const values = await server.create("keyvalue");
  const first = begin(values, "key/first");
  await untilWrites(server, 1, 0);
  const [second, third] = [begin(values, "key/second"), begin(values, "key/third")];
  await untilWrites(server, 1, 2);
  second.leave();
  first.leave();
  expect(await third.finish()).toBe("200");
  await untilWrites(server, 0, 0);
  expect([await values.get("keys"), server.errors]).toEqual([["third"], []]);
});

it("ends a request that stalls, and one that has waited for half as long", async () => {
  const server = await limited("heavyRequests = 1\nidleSeconds = 6");
  const values = await server.create("keyvalue");
  const posts = [begin(values, "key/a"), begin(values, "key/b")];
  expect((await Promise.all(posts.map(({ answer }) => answer))).sort()).toEqual([
    expect.stringMatching(/^400 nothing more of the request came for 6 s \(idleSeconds/),
    expect.stringMatching(/^503 the server is busy: no turn came in 3 s \(heavyRequests/),
  ]);
  expect(await (await fetch(`${server.url}${values.path}/keys`)).json()).toEqual([]);
});

it("refuses a stream of events past the limit, until one closes", async () => {
  const server = await limited("streams = 2");
  const events = `${server.url}${(await server.create("keyvalue")).node.repo.path}/events`;
  const [first, , third] = [await fetch(events), await fetch(events), await fetch(events)];
  expect([third.status, await third.text()]).toEqual([503, expect.stringMatching(/limit is 2 \(streams/)]);
  await first.body?.cancel();
  await vi.waitFor(async () => expect((await fetch(events)).status).toBe(200), PATIENCE);
});

it("takes its sizes from the configuration", async () => {
  const server = await limited(
    "bodyMiB = 3\nuploadMiB = 1\ninflatedMiB = 1\nlabels = 3\njsonDepth = 2\nvoxels = 999999",
  );
  const labels = await withSlabs(server);
  const volume = "raw/0_1_2/64_64_64/0_0_0";
  const voxels = Buffer.alloc(2 * MiB);
  expect(await labels.refusal("POST", `${volume}?compression=gzip`, gzipSync(voxels), 413)).toMatch(/inflatedMiB/);
  expect(await labels.refusal("POST", volume, voxels, 413)).toMatch(/uploadMiB/);
  expect(await labels.refusal("POST", "blobstore", Buffer.alloc(3 * MiB + 1), 413)).toMatch(/bodyMiB/);
  expect(await labels.refusal("GET", "raw/0_1_2/100_100_100/0_0_0")).toMatch(/999,999 \(voxels/);
  expect(await labels.refusal("POST", "merge", [1, 2, 3, 4])).toMatch(/: 4, and the limit is 3 \(labels/);
  expect(await labels.node.refusal("POST", "log", { log: [["a"]] })).toMatch(/jsonDepth/);
  expect(await labels.labels("mapping", [1, 2, 3])).toEqual([1n, 2n, 3n]);
  await labels.node.post("log", { log: ["a"] });
});

it("stops inflating a tar or trk file at the limit", async () => {
  const server = await limited("inflatedMiB = 1");
  const files = Array.from({ length: 5 }, (_, at) => ({ key: `${at + 1}.swc`, value: Buffer.alloc(MiB / 2, "#") }));
  const tar = gzipSync(await joined(encodeTar(streamOf([files]))));
  const trk = gzipSync(Buffer.concat([trkOf([]), Buffer.alloc(2 * MiB)]));
  for (const [type, route, body] of [
    ["tarsupervoxels", "load", tar],
    ["skeletons", "load", tar],
    ["streamlines", "streamlines", trk],
  ] as const) {
    const instance = await server.create(type, type === "tarsupervoxels" ? { Extension: "swc" } : {});
    const before = await instance.node.mutationId();
    expect(await instance.refusal("POST", route, body, 413)).toMatch(/inflatedMiB/);
    expect(await instance.node.mutationId()).toBe(before);
  }
});

it.each(["bodyMiB = 0", "streams = 1.5", 'voxels = "many"', "stream = 1"])("does not start with %s", (setting) => {
  expect(() => limitsOf(setting)).toThrow(/under \[limits\]/);
});

it("says so if what comes is not HTTP", async () => {
  const { hostname, port } = new URL((await TestServer.start()).url);
  const socket = connect(Number(port), hostname);
  socket.write("\x16\x03\x01 hello\r\n\r\n");
  expect(await text(socket)).toMatch(/^HTTP\/1.1 400 .*this is not an HTTP request/s);
});

it("stops without waiting for connections that have sent no whole request", async () => {
  const server = await TestServer.start();
  const { hostname, port } = new URL(server.url);
  const sockets = [connect(Number(port), hostname), connect(Number(port), hostname)];
  sockets[1].write("GET /hea");
  await server.api.text("healthz");
  await server.stop();
  expect(await Promise.all(sockets.map(text))).toEqual(["", ""]);
});
