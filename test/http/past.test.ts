import { expect, it, vi } from "vitest";
import { parseIsoTime } from "../../src/formats/timestamps.js";
import { Instance, Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";

const server = await TestServer.start();
const asOf = ({ node, name }: Instance, moment: number | string, version = node.uuid) =>
  new Instance(new Node(server, `${version}@${moment}`), name);

const block = (fill: number) => Buffer.alloc(32 ** 3, fill);

it.each<[string, (n: number) => [string, object | string], ...string[]]>([
  ["keyvalue", (n) => [`key/${n}`, `${n}`], "keys", "keyrangevalues/0/9?json=true", "mutations"],
  [
    "uint8blk",
    (n) => [`raw/0_1_2/32_32_32/${32 * n}_0_0`, block(n)],
    "raw/0_1_2/96_1_1/0_0_0",
    "info",
    "raw/xy/96_4/0_0_0",
  ],
  ["roi", (n) => ["roi", [[0, 0, 0, n]]], "roi", "mask/0_1_2/99_1_1/0_0_0"],
  ["annotation", (n) => ["elements", [{ Pos: [n, 0, 0], Tags: ["t"] }]], "all-elements", "tag/t"],
  ["neuronjson", (n) => ["key/1?u=ann", { bodyid: 1, [`f${n}`]: n }], "all", "key/1", "fields"],
  ["tarsupervoxels", (n) => ["supervoxel/1", `${n}`], "supervoxel/1"],
  ["labelmap", (n) => ["info", { VoxelSize: n }], "info", "metadata"],
])("reads a %s as it was, and refuses to write it", async (type, write, ...reads) => {
  const instance = await server.create(type);
  const answersOf = (at: Instance) => Promise.all(reads.map(async (path) => (await at.bytes(path)).toString("latin1")));
  await instance.post(...write(1));
  const [past, then] = [asOf(instance, await instance.node.mutationId()), await answersOf(instance)];
  await instance.post(...write(2));
  for (const [index, answer] of (await answersOf(instance)).entries()) expect(answer).not.toBe(then[index]);
  expect(await answersOf(past)).toEqual(then);
  expect(await past.refusal("POST", ...write(3))).toMatch(/the past cannot be changed/);
});

it("follows a branch back through versions that did not yet exist, under present names", async () => {
  const root = await withSlabs(server);
  const { MutationID } = await root.post("merge", [1, 2]);
  await root.post("merge", [1, 3]);
  const [main, side] = [await root.child(), await root.child("side")];
  const beforeJoining = (await side.post("merge", [5, 6])).MutationID;
  await main.node.mergeWith(side.node);
  await root.node.repo.post("rename", { from: "segmentation", to: "renamed" });
  const [renamed, master] = [new Instance(root.node, "renamed"), `${root.node.uuid}:master`];
  expect(await asOf(renamed, MutationID, master).get("mapping", [2, 3, 6])).toEqual([1, 3, 6]);
  expect(await asOf(renamed, beforeJoining, master).get("mapping", [2, 3, 6])).toEqual([1, 1, 6]);
  const past = asOf(renamed, MutationID);
  expect([await past.node.get("status"), await past.node.mutationId()]).toEqual([{ Locked: false }, MutationID]);
  expect(await renamed.get(`mutations-range/${past.node.uuid}/${side.node.uuid}`)).toMatchObject([
    { Labels: [3] },
    { Labels: [6] },
  ]);
  expect(await past.get(`mutations-range/${root.node.uuid}/${root.node.uuid}`)).toHaveLength(1);
  expect(await past.node.refusal("POST", "branch", { branch: "b" })).toMatch(/the past/);
  expect(await asOf(renamed, 5).refusal("GET", "info")).toMatch(/no such instance/);
  expect(await asOf(renamed, 2e9).refusal("GET", "info")).toMatch(/no mutation 2000000000 yet/);
});

it("takes any id of a commit for all of it", async () => {
  const labelmap = await withSlabs(server);
  await labelmap.post("renumber", [20, 1, 21, 2]);
  const past = asOf(labelmap, (await labelmap.node.mutationId()) - 1);
  expect([await past.get("mapping", [1, 2]), (await past.get<object[]>("mutations")).length]).toEqual([[20, 21], 2]);
});

it("finds the last mutation at a time", async () => {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.UTC(2100, 0, 1) });
  const values = await server.create("keyvalue");
  for (let hour = 1; hour <= 9; hour++) {
    vi.setSystemTime(Date.UTC(2100, 0, 1, hour));
    await values.post("key/k", `${hour}`);
  }
  vi.useRealTimers();
  const moments = {
    "2100-01-01T03:00:00Z": 3,
    "2100-01-01T02:59:59.999Z": 2,
    "2100-01-01T09:30+02:00": 7,
    "2100-01-02": 9,
  };
  for (const [moment, value] of Object.entries(moments)) expect(await asOf(values, moment).get("key/k")).toBe(value);
  await asOf(values, "2100-01-01").refusal("GET", "key/k", undefined, 404);
  for (const text of ["2026-02-30", "2026-13-01", "2026-01-01T25:00Z", "yesterday", ""])
    expect(parseIsoTime(text)).toBeUndefined();
});

it("gives each moment its own notes, in whatever order moments are read", async () => {
  const instance = await server.create("keyvalue");
  const moments: [number, string][] = [];
  for (const note of ["a", "b", "c"]) {
    await instance.node.post("note", { note });
    moments.push([await instance.node.mutationId(), note]);
    await instance.post(`key/${note}`, note);
    moments.push([await instance.node.mutationId(), note]);
  }
  for (const index of [3, 1, 2, 4, 0, 5, 3, 1]) {
    const [moment, note] = moments[index];
    expect(await asOf(instance, moment).node.get("note")).toEqual({ note });
  }
});
