import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, it } from "vitest";
import { flatten } from "../../src/concurrency.js";
import { openLevelStore } from "../../src/storage/leveldb.js";
import type { OrderedStore } from "../../src/storage/ordered-store.js";
import { mirrorRows } from "../../src/transfer/store-copy/rows.js";
import { Space, uint8 } from "../../src/versions/keys.js";
import { commandFor } from "../cli/harness.js";
import { Node } from "../support/api.js";
import { launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { copyWatched, fill, place, readAll, stopAt, type Place } from "./store-dataset.js";

const dvid = commandFor({ url: "" });
const line = (from: Place, to: Place) => ["store", "copy", from.path, to.path, "--json"];
const copy = async (from: Place, to: Place) =>
  JSON.parse(await dvid.ok(line(from, to))) as Record<"rows" | "packs", { count: number; changed: number } | null>;
const rowsOf = (store: OrderedStore) => flatten(store.scan({ from: "", before: "\xff" }));
const contentOf = (where: Place) =>
  where.opened(async ({ main }) => (await rowsOf(main)).map(({ key, value }) => key + value.toString("latin1")));
const dataOf = ({ path }: Place) => join(dirname(path), "data");
const packsOf = (where: Place) =>
  readdirSync(join(dataOf(where), "packs"), { recursive: true, encoding: "utf8" })
    .filter((name) => /\/1\/\w+$/.test(name))
    .map((name) => join(dataOf(where), "packs", name));
const read = (where: Place) => where.served((server) => readAll(server, uuid));
const edit = (where: Place, key: string) =>
  where.served((server) => new Node(server, uuid).post(`files/key/${key}`, Buffer.alloc(200_000, key)));

const source = place();
let uuid: string;
let expected: Awaited<ReturnType<typeof read>>;

async function clone() {
  const to = place();
  await copy(source, to);
  return to;
}

beforeAll(async () => {
  uuid = await source.served(fill);
  expected = await read(source);
});

it("copies a dataset, leaves the source as it was, and has nothing to do a second time", async () => {
  const [to, before] = [place(), await contentOf(source)];
  const { code, stdout, stderr } = await dvid.attempt(["store", "copy", source.path, to.path]);
  expect(code, stderr).toBe(0);
  expect(stdout).toContain("The packs are the same on both sides: 3, of 9,500,000 bytes");
  expect(stderr).toMatch(/^packs copied: 3\nrows copied: [\d,]+\npacks compared: 3\nrows compared: [\d,]+\n$/);
  expect(await contentOf(to)).toEqual(before);
  expect(await contentOf(source)).toEqual(before);
  expect(await read(to)).toEqual(expected);
  expect(await copy(source, to)).toMatchObject({
    rows: { count: before.length - 1, changed: 0 },
    packs: { changed: 0 },
  });
});

it("makes any rows equal to any others, but for the format and the leases", async () => {
  const [from, to] = [await openLevelStore(freshFolder(), 0), await openLevelStore(freshFolder(), 0)];
  const run = fc.record({ space: fc.nat(11), first: fc.nat(2000), count: fc.nat(1500), value: fc.nat(2) });
  const isOwn = ({ key }: { key: string }) => key[0] === uint8(Space.Format) || key[0] === uint8(Space.Lease);
  const listed = async (store: OrderedStore, own: boolean) =>
    (await rowsOf(store)).flatMap((row) => (isOwn(row) === own ? `${row.key}=${row.value.length}` : [])).join();
  const property = fc.asyncProperty(fc.array(fc.tuple(fc.boolean(), run), { maxLength: 4 }), async (runs) => {
    for (const [inSource, { space, first, count, value }] of runs) {
      const keys = Array.from({ length: count }, (_, index) => uint8(space) + String(first + index));
      await (inSource ? from : to).write(
        new Map(keys.map((key) => [key, value < 2 ? Buffer.alloc(value) : undefined])),
      );
    }
    const own = await listed(to, true);
    for await (const { count } of mirrorRows(from, to)) expect(count).toBeLessThanOrEqual(1000);
    expect([await listed(to, false), await listed(to, true)]).toEqual([await listed(from, false), own]);
  });
  await fc.assert(property, { numRuns: 15 });
  await Promise.all([from.close(), to.close()]);
});

it.each(["packs copied", "rows copied", "rows compared"])(
  "is not served or copied from after a stop at %s, and then takes in what the source has done since",
  async (stage) => {
    const [from, to] = [await clone(), place()];
    await expect(copyWatched(from, to, stopAt(stage))).rejects.toThrow("stopped");
    await expect(to.serve()).rejects.toThrow(/unfinished copy of leveldb @ .*"dvid store copy" again/);
    expect(await dvid.failure(line(to, place()))).toMatch(/unfinished copy/);
    await edit(from, "b");
    expect((await copy(from, to)).packs).toMatchObject({ count: 4, changed: 1 });
    expect(await contentOf(to)).toEqual(await contentOf(from));
    expect(await read(to)).toEqual(await read(from));
  },
);

it("goes on after a kill", async () => {
  const to = place();
  const { child, ended } = launch(line(source, to));
  child.stderr.once("data", () => child.kill("SIGKILL"));
  await ended;
  expect((await copy(source, to)).packs).toMatchObject({ count: 3, changed: 0 });
  expect(await read(to)).toEqual(expected);
});

it("mends packs that are short, long or wrong", async () => {
  const to = await clone();
  const [short, long, wrong] = packsOf(to);
  truncateSync(short, 1000);
  writeFileSync(long, "more", { flag: "a" });
  const bytes = readFileSync(wrong);
  bytes[bytes.length - 2] ^= 1;
  writeFileSync(wrong, bytes);
  expect((await copy(source, to)).packs).toMatchObject({ changed: 3 });
  expect(await read(to)).toEqual(expected);
});

it("does not call a copy good whose destination keeps losing what it is given", async () => {
  const to = place();
  const progress = (what: string, done: number) =>
    what === "packs compared" && done === 0 && truncateSync(packsOf(to)[0]);
  await expect(copyWatched(source, to, { progress })).rejects.toThrow(/keeps differing.*unfinished/);
  await expect(to.serve()).rejects.toThrow(/unfinished copy/);
});

it("moves only the packs, which are not served until they are whole", async () => {
  const [from, link] = [await clone(), join(freshFolder(), "link")];
  symlinkSync(dataOf(from), link);
  const to = place(`[store.main]\npath = "${link}"\n[store.packs]\npath = "elsewhere"`);
  await expect(copyWatched(from, to, stopAt("packs copied"))).rejects.toThrow("stopped");
  await expect(to.serve()).rejects.toThrow(/packs .* are an unfinished copy/);
  expect(await read(from)).toEqual(expected);
  expect(await copy(from, to)).toMatchObject({ rows: null, packs: { count: 3 } });
  rmSync(join(dataOf(from), "packs"), { recursive: true });
  expect(await read(to)).toEqual(expected);
});

it("moves only the rows, and warns that the two now share packs", async () => {
  const to = place(`[store.packs]\npath = "${join(dataOf(source), "packs")}"`);
  const { stdout, stderr } = await dvid.attempt(["store", "copy", source.path, to.path]);
  expect(stdout).toContain("The packs stay where they are.");
  expect(stderr).toContain("do not serve the source again");
  expect(await read(to)).toEqual(expected);
});

it("refuses a destination with another dataset, or with commits of its own, and does not touch it", async () => {
  const [other, ahead, forked] = [place(), await clone(), await clone()];
  await other.served((server) => Node.ofNewRepo(server));
  await edit(ahead, "one");
  await edit(forked, "two");
  for (const [from, to, reason] of [
    [source, other, /holds another dataset/],
    [source, ahead, /commits that the source lacks/],
    [forked, ahead, /commits that the source lacks/],
  ] as const) {
    const before = await contentOf(to);
    expect(await dvid.failure(line(from, to))).toMatch(reason);
    expect(await contentOf(to)).toEqual(before);
  }
});

it("refuses a source that is absent, served, or the destination itself", async () => {
  const absent = place();
  expect(await dvid.failure(line(absent, place()))).toMatch(/holds no dataset/);
  expect(existsSync(dataOf(absent))).toBe(false);
  await absent.opened(() => Promise.resolve());
  expect(await dvid.failure(line(absent, place()))).toMatch(/holds no dataset/);
  expect(await contentOf(absent)).toEqual([]);
  expect(await dvid.failure(line(source, source))).toMatch(/the same stores/);
  expect(await source.served(() => dvid.failure(line(source, place())))).toMatch(/held by another process/);
});

it("tells of packs that the source lacks, and refuses if it has none", async () => {
  const from = await clone();
  rmSync(packsOf(from)[0]);
  expect((await dvid.attempt(line(from, place()))).stderr).toMatch(/warning: .* lacks 1 of the 3 packs/);
  for (const pack of packsOf(from)) rmSync(pack);
  expect(await dvid.failure(line(from, place()))).toMatch(/lacks 3 of the 3 packs.*\[store.packs\]/);
});
