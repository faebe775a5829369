import { Readable } from "node:stream";
import { describe, expect, it } from "vitest";
import { encodeTar } from "../../src/formats/tar.js";
import { commandFor } from "../cli/harness.js";
import { Instance, Node } from "../support/api.js";
import { layerOf, watch } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { decodeSkeleton, FORK, FORK_DECODED, line, listOf } from "../support/skeletons.js";
import { withSlabs } from "../support/slabs.js";
import { joined } from "../support/streams.js";
import { following } from "../support/synapses.js";
import { untar } from "../support/tar.js";

const server = await TestServer.start();
const MAX = 2n ** 64n - 1n;
const idsOf = async (skeletons: Instance, query = "") => (await listOf(skeletons, query)).map(({ id }) => id);
const staleOf = async (skeletons: Instance) =>
  Object.fromEntries((await listOf(skeletons, "?stale=true")).map(({ id, reason }) => [String(id), reason]));
const tarOf = (files: Record<string, string>) =>
  joined(encodeTar(Readable.from([Object.entries(files).map(([key, text]) => ({ key, value: Buffer.from(text) }))])));

async function synced() {
  const labelmap = await withSlabs(server, { VoxelSize: "4,4,40" });
  const skeletons = await following(labelmap, "skeletons", "skeletons");
  for (const body of [1, 2, 3, 4]) await skeletons.post(`skeleton/${body}`, FORK);
  return { labelmap, skeletons };
}

it("stores, lists, replaces and deletes, and keeps the past", async () => {
  const skeletons = await server.create("skeletons");
  const sent = Buffer.from(`\ufeff${FORK.replaceAll("\n", "\r\n")}`, "utf16le");
  expect(await skeletons.post("skeletons?name=fork&u=ada", sent)).toEqual({ id: 1 });
  expect(await skeletons.post(`skeleton/${MAX}`, line(20_000))).toEqual({ id: MAX });
  expect(await listOf(skeletons)).toMatchObject([
    { id: 1, name: "fork", nodes: 3, roots: 1, cable: 17, bytes: sent.length },
    { id: MAX, name: String(MAX), nodes: 20_000 },
  ]);
  expect([await idsOf(skeletons, "?start=2"), await idsOf(skeletons, "?limit=1")]).toEqual([[MAX], [1]]);
  const before = skeletons.in(new Node(server, `${skeletons.node.uuid}@${await skeletons.node.mutationId()}`));

  const child = await skeletons.child();
  await child.post("skeleton/1", line(2));
  await child.ok("DELETE", `skeleton/${MAX}`);
  expect(await listOf(child)).toMatchObject([{ id: 1, name: "fork", nodes: 2 }]);
  for (const method of ["GET", "DELETE"]) await child.refusal(method, `skeleton/${MAX}`, undefined, 404);
  expect(await before.bytes("skeleton/1")).toEqual(sent);
  expect(await untar(await skeletons.bytes("tarfile", [MAX]))).toEqual([[`${MAX}.swc`, line(20_000)]]);
  expect(await skeletons.refusal("POST", "skeletons", FORK)).toMatch(/locked node/);
  expect(await child.get("mutations")).toMatchObject([
    { Action: "post-skeleton", ID: 1, Nodes: 2 },
    { Action: "delete-skeleton", ID: MAX },
  ]);
});

it("leaves no trace of what it refuses", async () => {
  const skeletons = await server.create("skeletons");
  const before = await skeletons.node.mutationId();
  expect(await skeletons.refusal("POST", "skeletons", `${FORK}4 0 0`)).toMatch(/line 5/);
  expect(await skeletons.refusal("POST", `skeleton/${MAX + 1n}`, FORK)).toMatch(/whole number/);
  const load = async (files: Record<string, string>) => skeletons.refusal("POST", "load", await tarOf(files));
  expect(await load({ "1.swc": FORK, "a/2.swc": `${FORK}4 0` })).toMatch(/"a\/2.swc": line 5/);
  expect(await load({ "1.swc": FORK, "a/01.swc": FORK })).toMatch(/name the same skeleton/);
  expect(await load({ "1.txt": FORK })).toMatch(/no .swc file/);
  expect(await skeletons.node.mutationId()).toBe(before);
});

it("never hands an id out twice, and merges branches", async () => {
  const root = await server.create("skeletons");
  for (const id of [7n, MAX]) await root.post(`skeleton/${id}`, FORK);
  await root.ok("DELETE", "skeleton/7");
  const [left, right] = [await root.child("left"), await root.child("right")];
  const given = await Promise.all([left, right, left, right].map((side) => side.post("skeletons", FORK)));
  expect(given.map(({ id }) => id).sort((a, b) => a - b)).toEqual([8, 9, 10, 11]);
  for (const side of [left, right]) await side.post("skeleton/3?name=same", line(3));
  const merged = root.in(await left.node.mergeWith(right.node));
  expect(await idsOf(merged)).toEqual([3, 8, 9, 10, 11, MAX]);

  await root.node.repo.post("copy", { source: "data", target: "copy" });
  const copy = new Instance(merged.node, "copy");
  expect(await listOf(copy)).toEqual(await listOf(merged));
  expect([await copy.post("skeletons", FORK), await copy.text("skeleton/3")]).toEqual([{ id: 12 }, line(3)]);
});

it("names the skeletons that conflict, and resolves them whole", async () => {
  const root = await server.create("skeletons");
  await root.post("skeleton/1", FORK);
  const [left, right] = [await root.child("left"), await root.child("right")];
  await left.post("skeleton/1", line(2));
  await right.ok("DELETE", "skeleton/1");
  await expect(left.node.mergeWith(right.node)).rejects.toThrow(/in "data", skeleton 1\s*$/);
  const parents = [left.node.uuid, right.node.uuid];
  const { child } = await root.node.repo.post<{ child: string }>("resolve", { data: ["data"], parents });
  const resolved = root.in(new Node(server, child));
  expect([await idsOf(resolved), await resolved.text("skeleton/1")]).toEqual([[1], line(2)]);
});

it("loads a tar file once, however often it is sent", async () => {
  const skeletons = await server.create("skeletons");
  const tar = await tarOf({ "cell.swc": FORK, "a/1.swc": line(2) });
  const answers = await Promise.all([1, 2].map(() => skeletons.post<{ outcome: string }[]>("load", tar)));
  expect(answers.map(([{ outcome }]) => outcome).sort()).toEqual(["added", "unchanged"]);
  expect(await skeletons.post("load", await tarOf({ "cell.swc": line(5) }))).toEqual([
    { id: 2, name: "cell", outcome: "replaced" },
  ]);
  expect(await idsOf(skeletons)).toEqual([1, 2]);
});

it("is a precomputed source that follows its edits", async () => {
  const skeletons = await server.create("skeletons", { VoxelUnits: "microns" });
  const layer = layerOf(skeletons);
  expect(await layer.get("segment_properties/info")).toMatchObject({ inline: { ids: [] } });
  await skeletons.post(`skeleton/${MAX}?name=fork`, FORK);
  expect((await layer.get("info")).transform).toEqual([1000, 0, 0, 0, 0, 1000, 0, 0, 0, 0, 1000, 0]);
  expect(decodeSkeleton(await layer.bytes(`${MAX}`))).toEqual(FORK_DECODED);
  expect((await layer.get("segment_properties/info")).inline).toMatchObject({
    ids: [String(MAX)],
    properties: [
      { id: "name", type: "label", values: ["fork"] },
      { id: "nodes", values: [3] },
      { id: "cable_length", values: [17] },
    ],
  });
  for (const file of ["1", "provenance", `${MAX + 1n}`]) await layer.refusal("GET", file, undefined, 404);
  const files = [await watch(layer, `${MAX}`), await watch(layer, "segment_properties/info")];
  const statuses = () => Promise.all(files.map((status) => status()));
  expect(await statuses()).toEqual([304, 304]);
  await skeletons.post(`skeleton/${MAX}`, line(2));
  expect(await statuses()).toEqual([200, 200]);
  expect(await skeletons.refusal("POST", "info", { VoxelUnits: "cubits" })).toMatch(/VoxelUnits/);
});

describe("synced to a labelmap", () => {
  it("is in its live layer, in its voxels", async () => {
    const { labelmap, skeletons } = await synced();
    const layer = layerOf(labelmap);
    const folder = layer.at((await layer.get<{ skeletons: string }>("info")).skeletons);
    expect((await folder.get("info")).transform).toEqual([4, 0, 0, 0, 0, 4, 0, 0, 0, 0, 40, 0]);
    expect(decodeSkeleton(await folder.bytes("1"))).toEqual(FORK_DECODED);
    expect(await layer.get("supervoxels/info")).not.toHaveProperty("skeletons");
    expect(await skeletons.refusal("POST", "skeletons", FORK)).toMatch(/needs the id of its body/);
    await skeletons.post("sync?replace=true", { sync: "" });
    expect(await layer.get("info")).not.toHaveProperty("skeletons");
    await folder.refusal("GET", "info", undefined, 404);
  });

  it("marks those whose body has changed or gone, until they are stored again", async () => {
    const { labelmap, skeletons } = await synced();
    const child = await skeletons.child();
    await labelmap.in(child.node).post("merge", [1, 2]);
    expect([await staleOf(skeletons), await staleOf(child)]).toEqual([{}, { 1: "changed", 2: "gone" }]);
    await child.post("skeleton/1", FORK);
    expect(await staleOf(child)).toEqual({ 2: "gone" });
    await labelmap.in(child.node).post("cleave/1", [2]);
    expect(await staleOf(child)).toEqual({ 1: "changed", 2: "gone" });
  });

  it("sees an older edit that a merge of versions brings", async () => {
    const { labelmap, skeletons } = await synced();
    const [left, right] = [await skeletons.child("left"), await skeletons.child("right")];
    await labelmap.in(left.node).post("merge", [1, 5]);
    await right.post("skeleton/1", line(2));
    expect(await staleOf(skeletons.in(await left.node.mergeWith(right.node)))).toEqual({ 1: "changed" });
  });

  it("judges those stored before the sync, and by NeuTu's comment", async () => {
    const labelmap = await withSlabs(server);
    const skeletons = await labelmap.node.create("skeletons", "skeletons");
    for (const body of [1, 2]) await skeletons.post(`skeleton/${body}`, FORK);
    const { MutationID } = await labelmap.post("merge", [1, 5]);
    await labelmap.post("merge", [3, 6]);
    await skeletons.post("sync", { sync: labelmap.name });
    for (const body of [3, 4]) await skeletons.post(`skeleton/${body}`, `#\${"mutation id": ${MutationID}}\n${FORK}`);
    await skeletons.post("skeleton/7", `#\${"mutation id": 1}\n${FORK}`);
    expect(await staleOf(skeletons)).toEqual({ 1: "changed", 3: "changed" });
  });

  it("comes through a repo import with its marks, its unit and its counter", async () => {
    const [{ labelmap, skeletons }, target] = [await synced(), await TestServer.start()];
    await labelmap.post("merge", [1, 2]);
    const child = await skeletons.child();
    await labelmap.in(child.node).post("merge", [3, 5]);
    await child.post("skeleton/1?name=%C3%A9", line(2));
    await child.post("skeleton/50", FORK);
    for (const id of [2, 50]) await child.ok("DELETE", `skeleton/${id}`);
    const copy = () => commandFor(target).ok(`repo import ${server.url} ${child.node.uuid}`);
    await copy();
    await child.post("info", { VoxelSize: 2 });
    await copy();
    for (const version of [skeletons, child]) {
      const copied = version.in(new Node(target, version.node.uuid));
      for (const route of ["skeletons", "skeleton/1", "mutations"])
        expect(await copied.text(route)).toBe(await version.text(route));
      expect((await copied.get("info")).Extended).toMatchObject({ Nanometers: [2, 2, 2], LastID: 50 });
    }
  });
});
