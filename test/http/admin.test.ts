import { once } from "node:events";
import { readdirSync } from "node:fs";
import { request, type IncomingMessage } from "node:http";
import { describe, expect, it, vi } from "vitest";
import { flatten } from "../../src/concurrency.js";
import { UnavailableError } from "../../src/errors.js";
import type { Stores } from "../../src/versions/catalog.js";
import { instancePrefix, Space } from "../../src/versions/keys.js";
import { Instance, Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { joined } from "../support/streams.js";

const LARGE = Buffer.alloc(200_000, "large");
const eventually = (check: () => Promise<void> | void) => vi.waitFor(check, { timeout: 60_000 });

/** A server whose stores can be looked into, and made to fail where `fails` says so. */
async function watchedServer() {
  const seen = { stores: undefined as Stores | undefined, fails: (changes: Map<string, unknown>) => changes.size < 0 };
  const wrap = ({ main, packs }: Stores): Stores => {
    const write: typeof main.write = (changes, precondition) =>
      seen.fails(new Map(changes))
        ? Promise.reject(new UnavailableError("the disk has failed"))
        : main.write(changes, precondition);
    return (seen.stores = { main: Object.create(main, { write: { value: write } }) as typeof main, packs });
  };
  const server = await TestServer.start({ wrap });
  const keys = async () =>
    (await flatten(seen.stores?.main.scan({ from: "", before: "\xff" }) ?? [])).map(({ key }) => key);
  const packs = () =>
    readdirSync(`${server.config.storeFolders[0]}/packs`, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
  return { server, seen, keys, packs };
}

describe("deleting", () => {
  it("an instance frees its name at once and its data soon, and spares the others", async () => {
    const { server, keys, packs } = await watchedServer();
    const values = await server.create("keyvalue");
    const other = await values.node.create("keyvalue", "other");
    for (const instance of [values, values, other]) await instance.post("key/k", LARGE);
    expect(await values.node.repo.refusal("DELETE", "instance/data")).toMatch(/imsure/);
    await values.node.repo.ok("DELETE", "instance/data?imsure=true");
    expect(await (await values.node.create("keyvalue", "data")).get("keys")).toEqual([]);
    await eventually(async () =>
      expect(await values.node.repo.get("storage-details")).toMatchObject({ Sweeping: 0, Packs: 1 }),
    );
    for (const space of [Space.Head, Space.History])
      expect((await keys()).filter((key) => key.startsWith(instancePrefix(space, 1, 1)))).toEqual([]);
    expect([packs().length, (await other.bytes("key/k")).equals(LARGE)]).toEqual([1, true]);
  });

  it("a repo needs its passcode, and its sweep goes on after a restart", async () => {
    const { server, seen, keys, packs } = await watchedServer();
    const root = "ab".repeat(16);
    const node = await Node.ofNewRepo(server, { root, passcode: "sesame" });
    await (await node.create("keyvalue", "values")).post("key/k", LARGE);
    expect(await node.repo.refusal("DELETE", "?imsure=true&passcode=other")).toMatch(/not the passcode/);
    seen.fails = (changes) => [...changes.values()].every((value) => value === undefined);
    await node.repo.ok("DELETE", "?imsure=true&passcode=sesame");
    expect(await server.api.get("api/repos/info")).toEqual({});
    await eventually(() => expect(server.errors).toHaveLength(1));
    seen.fails = () => false;
    await server.restart();
    await eventually(async () => expect((await keys()).filter((key) => key.slice(1, 5) === "\0\0\0\x01")).toEqual([]));
    expect(packs()).toEqual([]);
    expect(await (await Node.ofNewRepo(server, { root })).repo.get("info")).toMatchObject({
      Root: root,
      DataInstances: {},
    });
  });

  it("lets a read that has begun finish whole, and refuses a write that has", async () => {
    const server = await TestServer.start();
    const values = await server.create("keyvalue");
    await values.post("key/k", "[1]");
    const begin = async (method: string, path: string) => {
      const call = request(`${server.url}${values.path}/${path}`, {
        method,
        headers: { Expect: "100-continue", "Content-Length": 5 },
      });
      await once(call, "continue");
      return async () => String(await joined(((await once(call.end('["k"]'), "response")) as [IncomingMessage])[0]));
    };
    const [read, write] = [await begin("GET", "keyvalues?json=true"), await begin("POST", "key/k")];
    await values.node.repo.ok("DELETE", "instance/data?imsure=true");
    expect(await write()).toMatch(/has been deleted/);
    expect(await values.node.repo.get("storage-details")).toMatchObject({ Sweeping: 1 });
    expect(await read()).toBe('{"k":[1]}');
  });
});

describe("a copy", () => {
  it("has every version, goes its own way, and still knows its conflicts", async () => {
    const root = await withSlabs(await TestServer.start());
    const [left, right] = [await root.child(), await root.child("side")];
    await left.post("merge", [1, 2]);
    await right.post("merge", [3, 2]);
    await root.node.repo.post("copy", { source: "segmentation", target: "copy", transmit: "all" });
    const copies = [root, left, right].map(({ node }) => new Instance(node, "copy"));
    expect(await Promise.all(copies.map((copy) => copy.get("label/8_0_0")))).toEqual(
      [2, 1, 3].map((Label) => ({ Label })),
    );
    expect(await copies[1].post("cleave/1", [2])).toMatchObject({ CleavedLabel: 9 });
    expect(await left.get("supervoxels/1")).toEqual([1, 2]);
    await expect(left.node.mergeWith(right.node)).rejects.toThrow(/in "copy", .*body 2/);
  });

  it("is of one moment while its source is written, and keeps the packs that they share", async () => {
    const { server, packs } = await watchedServer();
    const values = await server.create("keyvalue");
    const { repo } = values.node;
    await values.post("key/large", LARGE);
    let [copied, written] = [false, 0];
    const copying = repo.post("copy", { source: "data", target: "copy" }).finally(() => (copied = true));
    while (!copied) await values.post(`key/${1000 + written++}`, "");
    await copying;
    const copy = new Instance(values.node, "copy");
    const numbers = (await copy.get<string[]>("keys")).slice(0, -1);
    expect(numbers).toEqual(numbers.map((_, i) => String(1000 + i)));
    for (const [name, left] of [
      ["data", 1],
      ["copy", 0],
    ] as const) {
      expect((await copy.bytes("key/large")).equals(LARGE)).toBe(true);
      await repo.ok("DELETE", `instance/${name}?imsure=true`);
      await eventually(async () => expect(await repo.get("storage-details")).toMatchObject({ Sweeping: 0 }));
      expect(packs()).toHaveLength(left);
    }
  });

  it("that is cut off never appears", async () => {
    const { server, seen, keys } = await watchedServer();
    const values = await server.create("keyvalue");
    await values.post("key/k", "v");
    let writes = 0;
    seen.fails = () => ++writes > 2;
    await values.node.repo.refusal("POST", "copy", { source: "data", target: "copy" }, 503);
    const copiedRows = async () => (await keys()).filter((key) => key.startsWith(instancePrefix(Space.Head, 1, 2)));
    expect(await copiedRows()).toHaveLength(1);
    seen.fails = () => false;
    await server.restart();
    await new Instance(values.node, "copy").refusal("GET", "info");
    await eventually(async () => expect(await copiedRows()).toEqual([]));
  });
});

it("renames an instance, makes a branch master, and hides the old one", async () => {
  const server = await TestServer.start();
  const { node: root } = await server.create("keyvalue");
  const [old, side] = [await root.child(), await root.child("side")];
  const tip = await side.child();
  await root.repo.post("rename", { from: "data", to: "renamed" });
  expect(await tip.get("renamed/keys")).toEqual([]);
  expect(await tip.repo.refusal("POST", "make-master", { oldMasterBranch: "old" })).toMatch(/first of a branch/);
  await side.repo.post("make-master", { oldMasterBranch: "old" });
  expect(await root.repo.get("branch-versions/master")).toEqual([tip.uuid, side.uuid, root.uuid]);
  expect(await root.repo.get("branch-versions/old")).toEqual([old.uuid, root.uuid]);

  await old.child("heir");
  expect(await root.repo.refusal("POST", "hide-branch", { branch: "old" })).toMatch(/"heir" descends/);
  for (const branch of ["heir", "old"]) await root.repo.post("hide-branch", { branch });
  for (const restarts of [true, false]) {
    const { DAG } = await root.repo.get<{ DAG: { Nodes: Record<string, { Children: number[] }> } }>("info");
    expect([Object.keys(DAG.Nodes).length, DAG.Nodes[root.uuid].Children]).toEqual([3, [3]]);
    await old.refusal("GET", "note");
    if (restarts) await server.restart();
  }
});
