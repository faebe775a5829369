// A backup is one moment of each log, whatever goes on meanwhile.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { upTo } from "../../src/collections.js";
import { flatten } from "../../src/concurrency.js";
import { UnavailableError } from "../../src/errors.js";
import { Space } from "../../src/versions/keys.js";
import { proxyTo } from "../cli/harness.js";
import { Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { mappingOps } from "../support/wire.js";
import { place, type Place } from "../transfer/store-dataset.js";
import { backUpAmidWork, commandsFor, expectRestored, filesIn, Lab, momentOf } from "./lab.js";

const packsIn = ({ config: { packStore } }: Place) =>
  "path" in packStore && existsSync(packStore.path) ? [...filesIn(packStore.path).keys()] : [];

async function start() {
  const source = place();
  const server = await source.serve();
  return { source, server, lab: await Lab.open(server), dvid: commandsFor(server), folder: freshFolder() };
}

it("restores each backup that was taken during edits and ingest to one moment of the log", async () => {
  const { server, lab, dvid, folder } = await start();
  const outcomes = await backUpAmidWork(lab, server, folder);
  expect(momentOf(outcomes[0], lab)).toBeLessThan(momentOf(outcomes[1], lab));
  for (const outcome of outcomes) {
    const to = place();
    await dvid.restore(folder, to, "--until", String(outcome.number));
    await expectRestored(lab, outcome, to);
  }
  expect(server.errors).toEqual([]);
});

it("gives back every row and pack as it was, after branches, a merge, a copy, compaction and deletions", async () => {
  const { source, server, lab, dvid, folder } = await start();
  const other = await Lab.open(server);
  await lab.loadMapping();
  await dvid.ok(`repo ${lab.root.uuid} copy files kept`);
  await (await lab.node.create("keyvalue", "doomed")).post("key/a", Buffer.alloc(200_000));
  await dvid.backUp(folder);

  for (let loads = 0; loads < 4; loads++) await lab.loadMapping();
  const side = await lab.root.child("side");
  // The older version writes last, so that its revision goes straight to the history.
  for (const node of [side, lab.node]) await node.post("files/key/both", "same");
  await lab.edit();
  await (await lab.node.mergeWith(side)).post("files/key/both", "merged");
  await side.post("tag", { tag: "v1" });
  for (const name of ["doomed", "files"]) await dvid.ok(`repo ${lab.root.uuid} delete ${name}`);
  await dvid.ok(`repos delete ${other.root.uuid}`);
  await vi.waitUntil(() => packsIn(source).length === 2, { timeout: 200_000 });
  await server.stop();

  const rowsIn = async (where: Place) => {
    const rows = await where.opened(({ main }) => flatten(main.scan({ from: "", before: "\xff" })));
    return new Map(rows.map(({ key, value }) => [Buffer.from(key, "latin1").toString("hex"), value.toString("hex")]));
  };
  // Sweeps and compaction may commit until the server stops, which a read-only one does not.
  Object.assign(source.config, { mode: "readonly" });
  const to = place();
  await source.served((still) =>
    commandsFor(still)
      .backUp(folder)
      .then(() => commandsFor(still).restore(folder, to)),
  );

  const [before, after] = [await rowsIn(source), await rowsIn(to)];
  const spaceOf = (key: string) => parseInt(key.slice(0, 2), 16);
  const differing = (a: typeof before, b: typeof before) => [...a.keys()].filter((key) => a.get(key) !== b.get(key));
  // What a sweep has yet to take is not restored.
  const ofDeleted = (key: string) => /^..00000002|^0[678]00000001(00000003|00000005)/.test(key);
  expect(differing(before, after).filter((key) => !ofDeleted(key))).toEqual(["0100000001"]);
  // The record of the restore.
  expect(differing(after, before).map(spaceOf)).toEqual([
    Space.Latest,
    Space.Record,
    Space.Manifest,
    Space.RecordIndex,
  ]);
  expect(new Set([...after.keys()].map(spaceOf)).size).toBe(9);
  const idsIn = (where: Place) => packsIn(where).map((path) => path.slice(-24));
  expect(idsIn(to).sort()).toEqual(idsIn(source).sort());
});

it.each(["plain", "moment", "commits", "packs"])("goes past a deletion and its sweep just before %s", async (route) => {
  const { source, server, lab, dvid, folder } = await start();
  const doomed = await lab.node.create("keyvalue", "doomed");
  const other = await Node.ofNewRepo(server);
  for (const files of [doomed, await other.create("keyvalue", "files")]) await files.post("key/a", Buffer.alloc(2e5));
  const deletions = new Map([
    [`/1/${route}`, `repo ${lab.root.uuid} delete doomed`],
    [`/2/${route}`, `repos delete ${other.uuid}`],
  ]);
  let deleting: Promise<unknown> = Promise.resolve();
  const proxy = await proxyTo(server, (request) => {
    for (const [path, line] of deletions) {
      if (!request.includes(path) || !deletions.delete(path)) continue;
      const packs = packsIn(source).length;
      deleting = dvid.ok(line).then(() => vi.waitUntil(() => packsIn(source).length < packs, { timeout: 200_000 }));
    }
    return deleting;
  });
  const outcome = await commandsFor(proxy).backUp(folder);
  expect([deletions.size, outcome.repos.length, outcome.damagedPacks]).toEqual([0, 1, []]);
  const to = place();
  await dvid.restore(folder, to);
  await expectRestored(lab, outcome, to);
  expect(packsIn(to)).toHaveLength(2);
  await to.served((restored) => new Node(restored, lab.node.uuid).refusal("GET", "doomed/keys"));
});

it("finds its moment when a load of mappings, too large for the first try, comes before each", async () => {
  const { server, lab, dvid, folder } = await start();
  const [supervoxels, tries] = [upTo(250_000).map((index) => (2 ** 32 + 1) * (index + 1)), [] as string[]];
  const proxy = await proxyTo(server, async (request) => {
    if (request.includes("/1/moment") && tries.push(request) < 10)
      await lab.node.post("table/mappings", mappingOps([[tries.length, supervoxels]]));
  });
  const outcome = await commandsFor(proxy).backUp(folder);
  expect(tries.length).toBeGreaterThan(1);
  expect(tries.length).toBeLessThan(10);
  const to = place();
  await dvid.restore(folder, to);
  await expectRestored(lab, outcome, to);
});

it("takes a log that needs several pages and files", async () => {
  const { server, lab, dvid, folder } = await start();
  // Each is small enough to stay in its row.
  for (const count of upTo(540)) await lab.node.post("files/key/inline", Buffer.alloc(70_000, count));
  let pages = 0;
  const outcome = await commandsFor(await proxyTo(server, (path) => path.includes("/1/commits") && pages++)).backUp(
    folder,
  );
  expect([pages, filesIn(join(folder, "rows")).size]).toEqual([2, 4]);
  const to = place();
  await dvid.restore(folder, to);
  await expectRestored(lab, outcome, to);
  await to.served(async (restored) => {
    for (let back = 0; back < 540; back += 11) {
      const then = new Node(restored, `${lab.node.uuid}@${momentOf(outcome, lab) - back}`);
      expect((await then.bytes("files/key/inline")).equals(Buffer.alloc(70_000, 539 - back))).toBe(true);
    }
  });
});

it("restores a copy that was under way as one to drop, and keeps the packs that it shares", async () => {
  let writesLeft = Infinity;
  const server = await TestServer.start({
    wrap: ({ main, packs }) => {
      const write: typeof main.write = (...given) =>
        writesLeft-- > 0 ? main.write(...given) : Promise.reject(new UnavailableError("the store is down"));
      return { packs, main: Object.assign(Object.create(main) as typeof main, { write }) };
    },
  });
  const [lab, dvid, folder, to] = [await Lab.open(server), commandsFor(server), freshFolder(), place()];
  writesLeft = 2;
  await dvid.failure(`repo ${lab.root.uuid} copy files half`);
  const outcome = await dvid.backUp(folder);
  await dvid.restore(folder, to);
  await to.served(async (restored) => {
    const node = new Node(restored, lab.root.uuid);
    const restoredAt = (await node.repo.get<{ Events: { MutationID: number }[] }>("history")).Events[0].MutationID;
    // One commit abandons it, and the next ends its sweep.
    await vi.waitUntil(async () => (await node.mutationId()) === restoredAt + 2, { timeout: 200_000 });
    await node.refusal("GET", "half/keys");
  });
  await expectRestored(lab, outcome, to);
});

it("has a repo that was made meanwhile, and one with no commit", async () => {
  const { server, dvid, folder } = await start();
  const roots: string[] = [];
  const proxy = await proxyTo(server, async (request) => {
    if (request.includes("/0/plain")) roots.push((await Node.ofNewRepo(server)).uuid);
    if (request.includes("/2/commits")) await new Node(server, roots[0]).create("keyvalue", "late");
  });
  expect((await commandsFor(proxy).backUp(folder)).repos.map(({ root }) => root).slice(1)).toEqual(roots);
  const to = place();
  await dvid.restore(folder, to);
  await to.served((restored) => new Node(restored, roots[0]).create("keyvalue", "late"));
});
