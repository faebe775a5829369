import { describe, expect, it } from "vitest";
import { Node, type Instance } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { BLOCK, put, slabs, withSlabs } from "../support/slabs.js";
import { labelsIn, Voxels } from "../support/voxels.js";
import { sparseVolume } from "../support/wire.js";

const server = await TestServer.start();
const mappingOf = (labelmap: Instance) => labelmap.get("mapping", [1, 2, 3, 4, 5, 6, 7, 8]);

describe("a merge", () => {
  it("joins bodies that have passed a supervoxel between them, in either order", async () => {
    for (const sources of [
      [9, 1],
      [1, 9],
    ]) {
      const labelmap = await withSlabs(server);
      await labelmap.post("merge", [1, 2]);
      expect(await labelmap.post("cleave/1", [2])).toMatchObject({ CleavedLabel: 9 });
      await labelmap.post("merge", [3, ...sources]);
      expect([await labelmap.get("supervoxels/3"), await labelmap.get("size/3")]).toEqual([
        [1, 2, 3],
        { voxels: 6144 },
      ]);
    }
  });

  it("ends as some serial order would when others race it", async () => {
    const labelmap = await withSlabs(server);
    const ring = await Promise.all([1, 2, 3, 4].map((body) => labelmap.send("POST", "merge", [body, (body % 4) + 1])));
    const sizes = await labelmap.get<number[]>("sizes", [1, 2, 3, 4]);
    expect(sizes.reduce((a, b) => a + b)).toBe(4 * 2048);
    expect(sizes.filter((size) => size === 0)).toHaveLength(ring.filter(({ status }) => status === 200).length);
  });
});

describe("a split", () => {
  it("of a supervoxel takes chosen labels, ignores the mask outside it, and keeps the mask", async () => {
    const labelmap = await withSlabs(server);
    const mask = sparseVolume([
      [4, 0, 0, 99],
      [2, 0, 0, 4],
    ]);
    const { MutationID } = await labelmap.post("split-supervoxel/1?split=50&remain=51", mask);
    expect(await labelmap.get("supervoxel-sizes/1")).toEqual({ supervoxels: [50, 51], sizes: [6, 2042] });
    expect(await labelmap.get("mapping", [1, 50, 51])).toEqual([0, 1, 1]);
    expect(await labelmap.get("supervoxel-splits")).toEqual([labelmap.node.uuid, [[MutationID, 1, 51, 50]]]);
    const [{ Split }] = await labelmap.get<{ Split: string }[]>("mutations");
    expect((await labelmap.bytes(`blobstore/${Split}`)).includes(mask.subarray(12))).toBe(true);
  });

  it("of a body can be turned off", async () => {
    const labelmap = await withSlabs(await TestServer.start({ config: { allowLabelmapSplit: false } }));
    expect(await labelmap.refusal("POST", "split/1", sparseVolume([[0, 0, 0, 1]]))).toMatch(/turned off/);
  });
});

describe("new labels", () => {
  it("follow the highest of any version", async () => {
    const root = await withSlabs(server);
    const [left, right] = [await root.child(), await root.child("side")];
    await left.post("maxlabel/100");
    expect(await right.post("nextlabel/3")).toEqual({ start: 101, end: 103 });
    expect([await root.get("maxlabel"), await left.get("maxlabel"), await left.get("nextlabel")]).toEqual([
      { maxlabel: 8 },
      { maxlabel: 100 },
      { nextlabel: 104 },
    ]);
  });

  it("can be set lower, and then pass over those in use and stop at the ceiling", async () => {
    const labelmap = await withSlabs(server);
    await put(
      labelmap,
      Voxels.painted([64, 0, 0], BLOCK, () => 2n ** 64n - 1n),
    );
    expect(await labelmap.refusal("POST", "nextlabel/1")).toMatch(/would pass 2\^64 - 1/);
    await labelmap.post("merge", [1, 8]);
    await labelmap.post("set-nextlabel/6?ceiling=9");
    expect(await labelmap.post("nextlabel/1")).toEqual({ start: 9, end: 9 });
    expect(await labelmap.refusal("POST", "cleave/1", [8])).toMatch(/ceiling 9/);
  });
});

it("records each edit once, in order, with its author", async () => {
  const root = await withSlabs(server);
  await root.post("merge?u=ann&app=viewer", [1, 2]);
  await root.post("merge", [5, 6]);
  const child = await root.child();
  await child.post("cleave/1?u=bo", [2]);
  await child.post("renumber", [20, 9, 21, 3]);
  const range = `${root.node.uuid}/${child.node.uuid}`;
  const edits = await child.get<Record<string, unknown>[]>(`mutations-range/${range}`);
  expect(edits).toMatchObject([
    { Action: "merge-complete", Target: 1, Labels: [2], User: "ann", App: "viewer", UUID: root.node.uuid },
    { Action: "merge-complete", Target: 5 },
    { Action: "cleave-complete", OrigLabel: 1, CleavedLabel: 9, CleavedSupervoxels: [2], UUID: child.node.uuid },
    { Action: "renumber-complete", OrigLabel: 9, NewLabel: 20 },
    { Action: "renumber-complete", OrigLabel: 3, NewLabel: 21 },
  ]);
  expect(edits[0].Timestamp).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+ \+0000 UTC$/);
  expect(await child.get("mutations")).toEqual(edits.slice(2));
  expect(await child.get("mutations?userid=bo")).toEqual([edits[2]]);
  expect(await child.get(`history/20/${range}`)).toMatchObject([
    { Action: "merge", Target: 1 },
    { Action: "cleave" },
    { NewLabel: 20 },
  ]);
});

describe("two branches", () => {
  async function branches() {
    const root = await withSlabs(server);
    return [await root.child(), await root.child("side")];
  }

  it("that changed different bodies and blocks merge, with their lower scales and extents", async () => {
    const [left, right] = await branches();
    const added = [Voxels.painted([0, 16, 0], BLOCK, () => 30), Voxels.painted([16, 0, 16], BLOCK, () => 40)];
    await left.post("merge", [1, 2]);
    await right.post("merge", [3, 4]);
    await put(left, added[0]);
    await put(right, added[1]);
    const merged = left.in(await left.node.mergeWith(right.node));
    const expected = slabs().cut([0, 0, 0], [64, 32, 32]);
    for (const voxels of added) expected.paste(voxels);
    const lowest = expected.halved().halved();
    expect(await mappingOf(merged)).toEqual([1, 1, 3, 3, 5, 6, 7, 8]);
    expect(labelsIn(await merged.bytes(`raw/0_1_2/${lowest.box}?scale=2&supervoxels=true`))).toEqual(lowest.labels);
    expect(await merged.get("info")).toMatchObject({ Extents: { MaxPoint: [63, 31, 31] } });
  });

  it("that changed the same body do not, even with resolve", async () => {
    const [left, right] = await branches();
    await left.post("merge", [1, 2]);
    await right.post("merge", [3, 2]);
    await expect(left.node.mergeWith(right.node)).rejects.toThrow(/400.*body 2, the mapping of supervoxel 2/);
    await left.node.repo.refusal("POST", "resolve", { data: [left.name], parents: [left.node.uuid, right.node.uuid] });
  });
});

it("lets an administrator edit a committed version only until a descendant has edits", async () => {
  const guarded = await TestServer.start({ config: { adminToken: "t" } });
  const node = new Node(guarded, (await guarded.api.post<{ root: string }>("api/repos?admintoken=t")).root);
  const root = await node.create("labelmap", "segmentation", { BlockSize: 16 });
  await put(root, slabs());
  const child = await root.child();
  await root.post("merge?admintoken=t", [1, 2]);
  await child.post("merge", [1, 3]);
  expect(await root.refusal("POST", "merge?admintoken=t", [1, 4])).toMatch(/has since changed/);
  expect(await mappingOf(child)).toEqual([1, 1, 1, 4, 5, 6, 7, 8]);
});
