import type { IncomingMessage } from "node:http";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { forEachAhead } from "../../src/concurrency.js";
import { CorruptDataError, StartupError, UnavailableError } from "../../src/errors.js";
import { openStores } from "../../src/server/stores.js";
import { openS3Packs, type S3PackOptions } from "../../src/storage/s3/packs.js";
import { Packs, PackWriter } from "../../src/versions/payloads.js";
import { noise } from "../files/folder.suite.js";
import { describePackStore } from "../storage/pack-store.suite.js";
import { TestServer } from "../support/server.js";
import { collect } from "../support/streams.js";
import { faultyProxy, flaky, HASTY, webServer, type Fault } from "../support/web.js";
import { startSeaweed } from "./seaweed.js";

const { endpoint, env, client } = await startSeaweed();
const open = (url: string, options: Partial<S3PackOptions> = {}) =>
  openS3Packs({ url }, { cacheBytes: 2 ** 26, env, ...options });
let places = 0;
const newPlace = (host = endpoint) => `${host}/lab/place ${places++}`;
const BYTES = Buffer.from(noise(2 ** 20));
const ALL = [{ offset: 0, length: BYTES.length }];

/** A place behind a proxy that counts requests, and spoils them as `faultFor` says. */
async function watched() {
  const seen = { requests: [] as string[], faultFor: (() => undefined) as (incoming: IncomingMessage) => Fault };
  const proxy = await faultyProxy(endpoint, (incoming) => {
    if (!incoming.url?.includes("list-type")) seen.requests.push(incoming.method!);
    return seen.faultFor(incoming);
  });
  const url = newPlace(proxy);
  return { seen, url, direct: url.replace(proxy, endpoint) };
}

const flakyHost = await faultyProxy(endpoint, flaky(1));
describePackStore("S3", () => open.bind(null, newPlace(), {}));
describePackStore("S3 with no cache, over a flaky network", () =>
  open.bind(null, newPlace(flakyHost), { cacheBytes: 0 }),
);

describe("packs in S3", () => {
  it("take one GET for neighbours, however many ask at once, and none after that", async () => {
    const { seen, url, direct } = await watched();
    await (await open(direct)).put("a/b", [BYTES]);
    const [store, ranges] = [await open(url), upTo(20).map((at) => ({ offset: 50_000 * at, length: 9000 }))];
    const reads = await Promise.all(upTo(5).map(() => store.read("a/b", ranges)));
    for (const parts of [...reads, await store.read("a/b", ranges)])
      expect(parts[19].equals(BYTES.subarray(950_000, 959_000))).toBe(true);
    expect(seen.requests).toEqual(["GET"]);
  });

  it("take no GET when they have just been written, and are gone once deleted", async () => {
    const { seen, url } = await watched();
    const store = await open(url);
    await store.put("a/b", [BYTES]);
    expect((await store.read("a/b", ALL))[0].equals(BYTES)).toBe(true);
    expect(seen.requests).toEqual(["PUT"]);
    await store.delete("a/b");
    await expect(store.read("a/b", ALL)).rejects.toThrow("pack a/b is missing");
  });

  it.each([
    ["damaged", Buffer.alloc(BYTES.length), /is damaged/],
    ["cut short", BYTES.subarray(0, 1000), /ends before byte/],
    ["emptied", Buffer.alloc(0), /ends before byte/],
  ])("are read again once one that was %s is restored", async (_how, spoilt, reason) => {
    const url = newPlace();
    const writer = new PackWriter(new Packs(await open(url), "a"));
    const [rows, reader] = [await writer.store([BYTES]), new Packs(await open(url), "a")];
    const replace = (body: Buffer) =>
      client.fetch(`${url}/a/${writer.written[0]}`, { method: "PUT", body: new Uint8Array(body) });
    await replace(spoilt);
    const reading = reader.read(rows, () => "it");
    await expect(reading).rejects.toThrow(CorruptDataError);
    await expect(reading).rejects.toThrow(reason);
    await replace(BYTES);
    expect((await reader.read(rows, () => "it"))[0].equals(BYTES)).toBe(true);
  });

  it("are sent again when the answer is lost", async () => {
    const { seen, url, direct } = await watched();
    seen.faultFor = () => (seen.requests.length === 1 ? "lose" : undefined);
    await (await open(url)).put("a/b", [BYTES]);
    expect(seen.requests).toEqual(["PUT", "PUT"]);
    expect((await (await open(direct)).read("a/b", ALL))[0].equals(BYTES)).toBe(true);
  });

  it("are refused by the store if a byte changes on the way, and are sent again", async () => {
    const { seen, url, direct } = await watched();
    seen.faultFor = (incoming) => {
      if (seen.requests.length === 1) incoming.once("data", (chunk: Buffer) => (chunk[0] ^= 1));
      return undefined;
    };
    await (await open(url)).put("a/b", [BYTES]);
    expect(seen.requests).toEqual(["PUT", "PUT"]);
    expect((await (await open(direct)).read("a/b", ALL))[0].equals(BYTES)).toBe(true);
  });

  it("are listed over several pages", async () => {
    const [url, names] = [newPlace(), upTo(25).map((number) => `a/${100 + number}`)];
    const store = await open(url);
    await forEachAhead(names, 8, (name) => store.put(name, [Buffer.of(1)]));
    let pages = 0;
    const paging = await faultyProxy(endpoint, (incoming) => (response) => {
      pages++;
      void client.fetch(`${endpoint}${incoming.url}&max-keys=10`).then(async (page) => response.end(await page.text()));
    });
    const paged = await open(url.replace(endpoint, paging));
    pages = 0;
    expect((await collect(paged.list("a"))).map(({ name }) => name)).toEqual(names);
    expect(pages).toBe(3);
  });

  it.each<[string, Fault]>([
    ["is down", "drop"],
    ["fails", 500],
    ["no longer takes the keys", 403],
    ["is silent", () => undefined],
    ["gives another range", (response) => response.writeHead(206, { "content-range": "bytes 1-1/2" }).end("x")],
  ])("are unavailable, not damaged, while the store %s", async (_how, fault) => {
    const { seen, url, direct } = await watched();
    await (await open(direct)).put("a/b", [BYTES]);
    const store = await open(url, { patience: { ...HASTY, retryForMs: 2000, silenceMs: 3000 } });
    seen.faultFor = () => fault;
    await expect(store.read("a/b", ALL)).rejects.toThrow(UnavailableError);
    seen.faultFor = () => undefined;
    expect((await store.read("a/b", ALL))[0].equals(BYTES)).toBe(true);
  });

  it("are found by an s3:// address too, and at the top of a bucket", async () => {
    await (await open(`${endpoint}/lab`)).put("top/a/b", [BYTES]);
    expect(await collect((await open("s3://lab/top/")).list("a"))).toMatchObject([{ name: "a/b", bytes: 2 ** 20 }]);
  });

  it.each([
    ["none", {}, /NoSuchBucket.*create the bucket/],
    ["lab", { AWS_SECRET_ACCESS_KEY: "wrong" }, /SignatureDoesNotMatch.*AWS_SECRET_ACCESS_KEY/],
    ["lab", { AWS_ACCESS_KEY_ID: "wrong" }, /InvalidAccessKeyId.*AWS_ACCESS_KEY_ID/],
    ["lab", { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" }, /AccessDenied.*set AWS_ACCESS_KEY_ID/],
    ["lab", { AWS_SECRET_ACCESS_KEY: "" }, /only one is set/],
  ])("stop the start with the bucket %s and %j", async (bucket, changes, reason) => {
    const opening = open(`${endpoint}/${bucket}`, { env: { ...env, ...changes } });
    await expect(opening).rejects.toThrow(StartupError);
    await expect(opening).rejects.toThrow(reason);
  });

  it("stop the start at a web server that is not S3", async () => {
    const url = `${await webServer((_request, response) => response.end("<html></html>"))}/lab`;
    await expect(open(url, { patience: HASTY })).rejects.toThrow(/not S3's.*check the url/);
  });
});

it("serves from LevelDB and S3, answers 503 while S3 is down, and recovers", async () => {
  const { seen, url } = await watched();
  const { config } = await TestServer.start().then(async (first) => (await first.stop(), first));
  const onS3 = { ...config, packStore: { engine: "s3", url }, packCacheBytes: 2 ** 26 } as const;
  const server = await TestServer.start({ open: () => openStores(onS3, env) });
  const values = await server.create("keyvalue");
  await values.post("key/large", BYTES);
  await server.restart();

  seen.faultFor = () => "drop";
  const answers = await Promise.all([
    values.send("GET", "key/large"),
    values.send("POST", "key/refused", BYTES),
    server.api.send("GET", "readyz"),
  ]);
  for (const answer of answers)
    expect(answer).toMatchObject({ status: 503, headers: { "retry-after": expect.any(String) as string } });
  expect(await server.api.text("healthz")).toBe("OK");

  seen.faultFor = () => undefined;
  expect(await server.api.text("readyz")).toBe("OK");
  expect((await values.bytes("key/large")).equals(BYTES)).toBe(true);
  expect(await values.get("keys")).toEqual(["large"]);
});
