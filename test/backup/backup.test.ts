// The folder of backups: what a run adds to it, and what it refuses.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { Connection } from "../../src/client/connection.js";
import { nodeTransport } from "../../src/client/node-transport.js";
import { LocalFolder } from "../../src/files/folders/local.js";
import { backUp } from "../../src/transfer/backup/backup.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Space, uint8 } from "../../src/versions/keys.js";
import { proxyTo } from "../cli/harness.js";
import { Node } from "../support/api.js";
import { launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { place, QUIET } from "../transfer/store-dataset.js";
import { commandsFor, expectRestored, filesIn, Lab, type Outcome } from "./lab.js";

const store = { rowsRead: 0, main: undefined as Stores["main"] | undefined };
const wrap = ({ main, packs }: Stores): Stores => {
  const counting: Partial<Stores["main"]> = {
    getMany: (keys) => ((store.rowsRead += keys.length), main.getMany(keys)),
    async *scan(range) {
      for await (const entries of main.scan(range)) yield ((store.rowsRead += entries.length), entries);
    },
  };
  store.main = main;
  return { packs, main: Object.assign(Object.create(main) as Stores["main"], counting) };
};
const server = await TestServer.start({ wrap });
const [lab, dvid] = [await Lab.open(server), commandsFor(server)];
await lab.loadMapping();

async function expectWhole(folder: string, outcome: Outcome) {
  const to = place();
  expect(await dvid.restore(folder, to)).toMatchObject({ number: outcome.number, repos: outcome.repos });
  await expectRestored(lab, outcome, to);
}

it("adds only what is new, and reads little more than that", async () => {
  const [folder, requests] = [freshFolder(), [] as string[]];
  const first = await dvid.backUp(folder);
  expect(first.bytes).toBeGreaterThan(300_000);
  expect(await dvid.backUp(folder)).toMatchObject({ number: 2, bytes: 0, repos: first.repos });

  await lab.node.post("files/key/small", "new");
  await lab.store("large", 140_000);
  store.rowsRead = 0;
  const third = await commandsFor(await proxyTo(server, (request) => requests.push(request))).backUp(folder);
  expect(store.rowsRead).toBeLessThan(80);
  expect(requests.filter((request) => request.includes("/packs/"))).toHaveLength(1);
  expect(third.bytes).toBeLessThan(142_000);
  await expectWhole(folder, third);
});

it("tells its progress and the moment of each repo", async () => {
  const folder = freshFolder();
  const { stdout, stderr } = await dvid.attempt(["backup", folder]);
  expect(stdout).toMatch(/^Backup 1 is in .*, and added [\d,]+ bytes\.\n/);
  expect(stdout).toContain(`${lab.root.uuid}@${await lab.node.mutationId()}`);
  expect(stderr).toMatch(/megabytes copied: 1\n$/);
});

it("leaves earlier backups whole when it is killed, and fetches no pack twice", async () => {
  const folder = freshFolder();
  const first = await dvid.backUp(folder);
  await lab.ingest();
  const proxy = await proxyTo(server, (request) => request.includes("/0/moment") && (run.child.kill("SIGKILL"), "cut"));
  const run = launch(["backup", folder], { env: { DVID_SERVER: proxy.url } });
  expect((await run.ended).code).toBe(null);
  writeFileSync(join(folder, "packs", "left.0123abcd.partial"), "half");
  await expectWhole(folder, first);

  const requests: string[] = [];
  const second = await commandsFor(await proxyTo(server, (request) => requests.push(request))).backUp(folder);
  expect(requests.filter((request) => request.includes("/packs/"))).toEqual([]);
  expect([...filesIn(folder).keys()].filter((path) => /partial|unfinished/.test(path))).toEqual([]);
  await expectWhole(folder, second);
});

it("outlasts broken connections, and an answer that is damaged on its way", async () => {
  const [folder, plain, seen] = [freshFolder(), nodeTransport(new URL(server.url)), new Map<string, number>()];
  const connection = new Connection(async (request) => {
    const [answer, route] = [await plain(request), /\/1\/(\w+)/.exec(request.path)?.[1]];
    const tries = seen.set(`${route}`, (seen.get(`${route}`) ?? 0) + 1).get(`${route}`);
    async function* flipped() {
      for await (const chunk of answer.chunks) yield chunk.map((byte, at) => (at === 20 ? ~byte : byte));
    }
    return route && tries === 1 ? { ...answer, chunks: flipped() } : answer;
  });
  expect((await backUp(connection, new LocalFolder(folder), QUIET)).logs[1].damaged).toEqual([]);
  await lab.store();
  const cut = new Set<string>();
  const flaky = await proxyTo(server, (request) => {
    const route = /\/1\/(plain|moment|commits|packs)/.exec(request)?.[1];
    return route && !cut.has(route) && cut.add(route) && "cut";
  });
  await expectWhole(folder, await commandsFor(flaky).backUp(folder));
  expect(cut.size).toBe(4);
});

it("lets one of two runs at once finish, and refuses the other", async () => {
  const folder = freshFolder();
  let overtaking: Promise<Outcome> | undefined;
  const slow = await proxyTo(
    server,
    (request) => request.includes("/0/moment") && (overtaking ??= lab.edit().then(() => dvid.backUp(folder))),
  );
  expect(await commandsFor(slow).failure(["backup", folder])).toContain("another run has meanwhile written backup 1");
  await expectWhole(folder, await overtaking!);
});

it("refuses a folder with other files, or with the backups of another dataset", async () => {
  const [used, foreign] = [freshFolder(), freshFolder()];
  writeFileSync(join(used, "thesis.tex"), "");
  expect(await dvid.failure(["backup", used])).toMatch(/holds other files than backups, and was not touched/);
  await commandsFor(await TestServer.start()).backUp(foreign);
  const before = filesIn(foreign);
  expect(await dvid.failure(["backup", foreign])).toMatch(/holds backups of another dataset/);
  expect([filesIn(used).size, filesIn(foreign)]).toEqual([1, before]);
});

it("goes on from a restore of the last backup, and refuses a server that has another past", async () => {
  const [folder, earlier, last] = [freshFolder(), place(), place()];
  await dvid.backUp(folder);
  await lab.edit();
  await dvid.backUp(folder);
  await dvid.restore(folder, earlier, "--until", "1");
  await dvid.restore(folder, last);
  const refusal = /has commits that the server lacks.*back up to an empty folder/;
  expect(await earlier.served((restored) => commandsFor(restored).failure(["backup", folder]))).toMatch(refusal);
  await last.served(async (restored) => {
    await new Node(restored, lab.node.uuid).post("files/key/after", "the restore");
    await commandsFor(restored).backUp(folder);
  });
  expect(await dvid.failure(["backup", folder])).toMatch(refusal);
  const again = place();
  await dvid.restore(folder, again);
  expect(await again.served((restored) => new Node(restored, lab.node.uuid).text("files/key/after"))).toBe(
    "the restore",
  );
});

it("needs the admin token", async () => {
  const guarded = await TestServer.start({ config: { adminToken: "secret" } });
  expect(await commandsFor(guarded).failure(["backup", freshFolder()])).toContain("admin");
  await commandsFor(guarded, { DVID_ADMIN_TOKEN: "secret" }).backUp(freshFolder());
  const { dataset } = await server.api.get<{ dataset: string }>("api/backup");
  await server.api.refusal("GET", `api/backup/${dataset}/1/packs/..%2F..%2FCURRENT`);
  await server.api.refusal("GET", `api/backup/${dataset}/1/commits/${2 ** 50}`);
  await server.api.refusal("GET", "api/backup/another/1/plain");
  await server.api.refusal("GET", `api/backup/${dataset}/99/plain`, undefined, 409);
});

it("names the packs that the server has damaged or lost, keeps the rest, and takes them once they are mended", async () => {
  const [folder, to] = [freshFolder(), place()];
  await lab.store("flipped", 160_001);
  await lab.store("lost", 160_002);
  const packs = [...filesIn((server.config.packStore as { path: string }).path)];
  const [flipped, lost] = [160_001, 160_002].map((bytes) => packs.find(([, size]) => size === bytes)![0]);
  const whole = [flipped, lost].map((path) => [path, readFileSync(path)] as const);
  writeFileSync(flipped, Buffer.from(whole[0][1]).fill(0, 100, 110));
  rmSync(lost);
  for (const line of [`backup ${folder}`, `backup ${folder}`, `restore ${folder} ${to.path}`]) {
    const { code, stdout, stderr } = await dvid.attempt(line);
    expect([code, stdout.includes(flipped.slice(-24)), stdout.includes(lost.slice(-24))]).toEqual([1, true, true]);
    expect(stderr).toContain("whole but for 2 packs");
  }
  await to.served(async (restored) => {
    const node = new Node(restored, lab.node.uuid);
    for (const key of ["flipped", "lost"])
      expect(await node.refusal("GET", `files/key/${key}`, "", 500)).toContain(key);
    expect(await node.text("files/key/small")).toBe("new");
  });
  for (const [path, bytes] of whole) writeFileSync(path, bytes);
  await expectWhole(folder, await dvid.backUp(folder));
});

it("names a row that the server's store has lost", async () => {
  const main = store.main!;
  for await (const [row] of main.scan({
    from: uint8(Space.Head),
    before: uint8(Space.History),
    reverse: true,
    limit: 1,
  })) {
    await main.write(new Map([[row.key, undefined]]));
    const failure = await dvid.failure(["backup", freshFolder()]);
    await main.write(new Map([[row.key, row.value]]));
    expect(failure).toContain(
      `lacks a row that its log lists, under the key ${Buffer.from(row.key, "latin1").toString("hex")}`,
    );
  }
  expect.assertions(2);
});
