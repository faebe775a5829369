import { beforeAll, expect, it } from "vitest";
import { flatten } from "../../src/concurrency.js";
import { withPrefix, type KeyRange } from "../../src/storage/ordered-store.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Space, uint8 } from "../../src/versions/keys.js";
import { commandFor } from "../cli/harness.js";
import { startSeaweed } from "../s3/seaweed.js";
import { Node } from "../support/api.js";
import { copyWatched, fill, place, readAll, stopAt, type Place } from "../transfer/store-dataset.js";
import { placeInCluster } from "./places.js";
import { startPostgres } from "./postgres.js";

const [postgres, { endpoint, env, client }] = await Promise.all([startPostgres(), startSeaweed()]);
const dvid = commandFor({ url: "" }, env);
const line = (from: Place, to: Place) => ["store", "copy", from.path, to.path];
const read = (where: Place) => where.served((server) => readAll(server, uuid));

function inCluster(settings = postgres.newTable(), packs = `${endpoint}/lab/${settings.table}`) {
  return placeInCluster(settings, packs, env);
}

/** Runs `work` whenever a pass has read all of the source's rows, so that no comparison shows what it writes. */
function amidEachPass(work: () => Promise<unknown>) {
  return ({ main, packs }: Stores): Stores => {
    async function* scan(range: KeyRange) {
      yield* main.scan(range);
      if (range.from === uint8(Space.Latest) && range.before === uint8(Space.Lease)) await work();
    }
    return { packs, main: Object.assign(Object.create(main) as Stores["main"], { scan }) };
  };
}

const local = place();
let uuid: string;

async function clone(...settings: Parameters<typeof inCluster>) {
  const to = inCluster(...settings);
  await dvid.ok(line(local, to));
  return to;
}

beforeAll(async () => void (uuid = await local.served(fill)));

it("moves a dataset to PostgreSQL and S3, through a stop, and back with what was written there", async () => {
  const [cluster, fresh] = [inCluster(), place()];
  await expect(copyWatched(local, cluster, stopAt("rows copied"))).rejects.toThrow("stopped");
  await expect(cluster.serve()).rejects.toThrow(/postgres @ .* holds an unfinished copy/);
  await dvid.ok(line(local, cluster));
  expect(await read(cluster)).toEqual(await read(local));

  await cluster.served((server) => new Node(server, uuid).post("files/key/there", Buffer.alloc(200_000, 7)));
  expect(await dvid.failure(line(local, cluster))).toMatch(/commits that the source lacks/);
  const expected = await read(cluster);
  expect(expected.keys).toContain("there");
  for (const back of [fresh, local]) {
    await dvid.ok(line(cluster, back));
    expect(await read(back)).toEqual(expected);
  }
});

it("catches up with a server that wrote during the comparison, and leaves its lease behind", async () => {
  const [from, to, warnings] = [await clone(), place(), [] as string[]];
  const expected = await from.served(async (server) => {
    let passes = 0;
    const write = async () => ++passes === 2 && new Node(server, uuid).post("files/key/late", Buffer.alloc(200_000));
    await copyWatched(from, to, { warn: (message) => warnings.push(message) }, amidEachPass(write));
    return readAll(server, uuid);
  });
  expect(warnings.join()).toMatch(/source has changed; catching up.*a server is running on the source/);
  expect(await to.opened(({ main }) => flatten(main.scan(withPrefix(uint8(Space.Lease)))))).toEqual([]);
  expect(expected.keys).toContain("late");
  expect(await read(to)).toEqual(expected);
});

it("gives up on a source that keeps changing, and finishes once its server has stopped", async () => {
  const [from, to] = [await clone(), inCluster()];
  await from.served(async (server) => {
    const writing = amidEachPass(() => new Node(server, uuid).post("files/key/busy", "again"));
    await expect(copyWatched(from, to, {}, writing)).rejects.toThrow(/keeps changing; stop its servers/);
    expect(await dvid.failure(line(local, from))).toMatch(/has a running server/);
  });
  await expect(to.serve()).rejects.toThrow(/unfinished copy/);
  await dvid.ok(line(from, to));
  expect(await read(to)).toEqual(await read(from));
});

it("compares what S3 holds, and not what it remembers having sent", async () => {
  const settings = postgres.newTable();
  const to = inCluster(settings);
  let damaged = false;
  const damage = async () => {
    if (damaged) return;
    damaged = true;
    const listing = await (await client.fetch(`${endpoint}/lab?list-type=2&prefix=${settings.table}/`)).text();
    const [, key] = /<Key>([^<]+)<\/Key>(?:(?!<Key>).)*<Size>300000</s.exec(listing)!;
    await client.fetch(`${endpoint}/lab/${key}`, { method: "PUT", body: Buffer.alloc(300_000) });
  };
  const { packs } = await copyWatched(local, to, {}, amidEachPass(damage));
  expect(packs?.changed).toBe(packs!.count + 1);
  expect(await read(to)).toEqual(await read(local));
});

it("refuses one store under two names, and leaves it fit to serve", async () => {
  const settings = postgres.newTable();
  const from = await clone(settings);
  const renamed = inCluster({ ...settings, url: settings.url.replace("127.0.0.1", "localhost") });
  for (const to of [renamed, inCluster(settings, `s3://lab/${settings.table}`)])
    expect(await dvid.failure(line(from, to))).toMatch(/are one place/);
  expect(await read(from)).toEqual(await read(local));
});

it("moves only the packs of a database that has been served, and can put an earlier copy's packs elsewhere", async () => {
  const settings = postgres.newTable();
  const [from, to, third] = ["first", "second", "third"].map((prefix) =>
    inCluster(settings, `${endpoint}/lab/${prefix}`),
  );
  await dvid.ok(line(local, from));
  const expected = await read(from);
  expect(await dvid.ok(line(from, to))).toContain("The rows stay where they are.");
  expect(await read(to)).toEqual(expected);
  await dvid.ok(line(local, third));
  expect(await read(third)).toEqual(expected);
});
