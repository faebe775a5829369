import { beforeAll, describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { UnavailableError } from "../../src/errors.js";
import type { OrderedStore } from "../../src/storage/ordered-store.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { BLOCK, put, slabs, withSlabs } from "../support/slabs.js";
import { following, ranksIn, site, syncedIn, withSynapses, xsIn, type Synced } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { blockStream, encodeMessage, sparseVolume } from "../support/wire.js";

/** What passes through the store. */
const traffic = { commits: 0, rowsWritten: 0, rowsRead: 0, bytesWritten: 0 };
let beforeWrite: (() => void) | undefined;

function wrap({ main, packs }: Stores): Stores {
  const counting: Partial<OrderedStore> = {
    write(changes, precondition) {
      beforeWrite?.();
      traffic.commits++;
      traffic.rowsWritten += changes.size;
      for (const [key, value] of changes) traffic.bytesWritten += key.length + (value?.length ?? 0);
      return main.write(changes, precondition);
    },
    getMany: (keys) => ((traffic.rowsRead += keys.length), main.getMany(keys)),
    async *scan(range) {
      for await (const batch of main.scan(range)) yield ((traffic.rowsRead += batch.length), batch);
    },
  };
  return { main: Object.assign(Object.create(main) as OrderedStore, counting), packs };
}

async function costOf(work: () => Promise<unknown>) {
  Object.assign(traffic, { commits: 0, rowsWritten: 0, rowsRead: 0, bytesWritten: 0 });
  await work();
  return { ...traffic };
}

let server: TestServer;
beforeAll(async () => void (server = await TestServer.start({ wrap })));

/** Slabs, with a PreSyn in supervoxel 1, a PostSyn in 2, and a PreSyn in 5. */
async function synapses(): Promise<Synced> {
  const synced = await withSynapses(await withSlabs(server));
  await synced.points.post("elements", [site(1), site(9, "PostSyn"), site(33)]);
  return synced;
}

/** Distinct points, of which the first 2,048 fill supervoxel 1. */
const crowd = (count: number) =>
  upTo(count).map((i) => ({ Pos: [i >> 8, i & 15, (i >> 4) & 15], Kind: "PostSyn", Tags: ["many"] }));
const solid = (x: number, label: number) => Voxels.painted([x, 0, 0], BLOCK, () => label);
const mappings = (mapped: number, ...original: number[]) =>
  encodeMessage("MappingOps", { mappings: [{ mapped, original }] });

it("follows loads that bypass the edits: mappings, and blocks that are only ingested", async () => {
  const { labelmap, points, counts } = await synapses();
  await labelmap.post("mappings", mappings(77, 2, 5, 99));
  expect(await xsIn(points, "label/77")).toEqual([9, 33]);
  await labelmap.post("ingest-supervoxels", blockStream(solid(0, 99), BLOCK));
  await labelmap.post("ingest-supervoxels?scale=1", blockStream(solid(32, 3), BLOCK));
  expect([await xsIn(points, "label/77"), await ranksIn(counts)]).toEqual([[1, 9, 33], [[77, 3]]]);
});

it("changes in the edit's own commit, and takes no mutation id", async () => {
  const { labelmap, counts } = await synapses();
  const before = await labelmap.node.mutationId();
  expect((await costOf(() => labelmap.post("merge", [1, 2]))).commits).toBe(1);
  expect(await labelmap.get("mutations")).toMatchObject([{ Action: "merge-complete", MutationID: before + 1 }]);
  expect(await labelmap.node.mutationId()).toBe(before + 1);
  expect(await ranksIn(counts)).toEqual([
    [1, 2],
    [5, 1],
  ]);
});

it("costs the same beside a body of many points as beside one of few", async () => {
  const costsWith = async (count: number) => {
    const { labelmap, points } = await withSynapses(await withSlabs(server));
    await labelmap.post("merge", [1, 2, 3, 4]);
    await points.post("elements", [...crowd(count), site(33), site(41)]);
    return [
      await costOf(() => labelmap.post("merge", [1, 5])),
      await costOf(() => labelmap.post("cleave/1", [5])),
      await costOf(() => points.post("elements", [{ Pos: [31, 15, 15], Kind: "PostSyn", Tags: ["many"] }])),
      // Even the points of the body that moves are not touched.
      await costOf(() => labelmap.post("merge", [6, 1])),
    ];
  };
  const [few, many] = [await costsWith(100), await costsWith(8000)];
  many.forEach((cost, step) => {
    expect(cost.rowsWritten, `step ${step}`).toBeLessThan(few[step].rowsWritten + 25);
    expect(cost.rowsRead, `step ${step}`).toBeLessThan(few[step].rowsRead + 25);
    expect(cost.bytesWritten, `step ${step}`).toBeLessThan(12_000);
  });
});

it("costs a labelmap nothing if it has no follower", async () => {
  const [alone, beside] = [await withSlabs(server), await withSlabs(server)];
  await (await beside.node.create("annotation", "points")).post("elements", [site(1)]);
  const { rowsRead, rowsWritten } = await costOf(() => alone.post("merge", [1, 2]));
  expect(await costOf(() => beside.post("merge", [1, 2]))).toMatchObject({ rowsRead, rowsWritten });
});

it("follows a split through a supervoxel of many points", async () => {
  const { labelmap, points, counts } = await withSynapses(await withSlabs(server));
  await points.post("elements", crowd(600));
  await points.ok("DELETE", "element/0_0_0");
  await points.ok("DELETE", "element/2_0_0");
  const { label } = await labelmap.post("split/1", sparseVolume([[0, 1, 0, 8]]));
  expect([await xsIn(points, `label/${label}`), (await xsIn(points, "label/1")).length]).toEqual([[0, 1, 2], 595]);
  expect(await ranksIn(counts)).toEqual([
    [1, 595],
    [label, 3],
  ]);
});

describe("a sync that comes after the data", () => {
  it("indexes every open version, and has a committed one say that it is not", async () => {
    const labelmap = await withSlabs(server);
    const root = await labelmap.node.create("annotation", "points");
    await root.post("elements", [site(1), site(9)]);
    const [one, other] = [await root.child(), await root.child("other")];
    await labelmap.in(other.node).post("merge", [1, 2]);
    await one.post("sync", { sync: labelmap.name });
    const counts = await following(one, "labelsz", "counts");
    expect([await xsIn(one, "label/1"), await xsIn(other, "label/1")]).toEqual([[1], [1, 9]]);
    expect(await root.refusal("GET", "label/1")).toMatch(/POST its reload/);

    await one.post("elements", [site(33)]);
    const merged = await one.node.mergeWith(other.node);
    expect([await xsIn(one.in(merged), "label/1"), await ranksIn(counts.in(merged))]).toEqual([
      [1, 9],
      [
        [1, 2],
        [5, 1],
      ],
    ]);
  });

  it("shows no half of an index, and a reload carries on after a failure and edits", async () => {
    const labelmap = await withSlabs(server);
    const points = await labelmap.node.create("annotation", "points");
    const counts = await following(points, "labelsz", "counts");
    await points.post("elements", crowd(2500));
    let writesLeft = 3;
    beforeWrite = () => {
      if (writesLeft-- === 0) throw new UnavailableError("the disk has failed");
    };
    await points.refusal("POST", "sync", { sync: labelmap.name }, 503);
    await points.refusal("GET", "label/1");
    await counts.refusal("GET", "count/1/AllSyn");
    await labelmap.post("merge", [3, 1]);
    await points.ok("DELETE", "element/0_0_0");
    await Promise.all([
      points.post("reload?inmemory=false"),
      labelmap.post("merge", [4, 2]),
      points.post("move/9_0_0/33_0_0"),
    ]);
    expect(await ranksIn(counts)).toEqual([
      [3, 2047],
      [4, 451],
      [5, 1],
    ]);
    expect((await xsIn(points, "label/4")).length).toBe(451);
    expect((await costOf(() => points.post("reload?check=true"))).commits).toBe(0);
  });

  it("forgets the bodies of the labelmap that it followed before", async () => {
    const { labelmap, points, counts } = await synapses();
    const second = await labelmap.node.create("labelmap", "second", { BlockSize: 16 });
    await put(second, solid(0, 40));
    await points.post("sync?replace=true", { sync: "second" });
    expect([await xsIn(points, "label/1"), await ranksIn(counts)]).toEqual([[], [[40, 2]]]);
    await points.post("sync?replace=true", { sync: "" });
    expect([await xsIn(points, "label/40"), await ranksIn(counts)]).toEqual([[], []]);
  });
});

it("syncs unversioned instances only with each other", async () => {
  const labelmap = await withSlabs(server, { versioned: false });
  await expect(following(labelmap, "annotation", "versioned")).rejects.toThrow(
    /"versioned" is versioned, and "segmentation" is not/,
  );
  const points = await following(labelmap, "annotation", "points", { versioned: false });
  await points.post("elements", [site(1), site(9)]);
  await (await labelmap.child()).post("merge", [1, 2]);
  expect(await xsIn(points, "label/1")).toEqual([1, 9]);
});

describe("a merge of versions", () => {
  type Change = (side: Synced) => Promise<unknown>;
  const add =
    (x: number): Change =>
    ({ points }) =>
      points.post("elements", [site(x)]);

  async function merging(...changes: Change[]): Promise<Synced> {
    const root = await synapses();
    const sides = [await root.labelmap.node.child(), await root.labelmap.node.child("other")];
    for (const [index, change] of changes.entries()) await change(syncedIn(root, sides[index]));
    return syncedIn(root, await sides[0].mergeWith(sides[1]));
  }

  it("joins work on different bodies, also within one block", async () => {
    const { points, counts } = await merging(
      async (side) => [await add(2)(side), await side.labelmap.post("merge", [5, 6])],
      async (side) => [await add(10)(side), await side.labelmap.post("merge", [3, 2])],
    );
    expect([await xsIn(points, "label/1"), await xsIn(points, "label/3")]).toEqual([
      [1, 2],
      [9, 10],
    ]);
    expect(await ranksIn(counts)).toEqual([
      [1, 2],
      [3, 2],
      [5, 1],
    ]);
  });

  it.each<[string, number, Change, RegExp]>([
    ["another point in its body", 17, add(18), /"points", body 3/],
    ["a merge of its body, which had no points", 17, ({ labelmap }) => labelmap.post("merge", [4, 3]), /body 3/],
    ["a merge into its body", 17, ({ labelmap }) => labelmap.post("merge", [3, 4]), /body 3/],
    ["a mapping of its supervoxel", 17, ({ labelmap }) => labelmap.post("mappings", mappings(77, 3)), /supervoxel 3/],
    ["voxels written under it", 70, ({ labelmap }) => put(labelmap, solid(64, 9)), /70,1,1 and the voxel/],
  ])("refuses a point against %s", async (_, x, change, reason) => {
    await expect(merging(add(x), change)).rejects.toThrow(reason);
    await expect(merging(change, add(x))).rejects.toThrow(reason);
  });
});

it("lets an administrator write to a committed version until a descendant changes what is synced", async () => {
  const guarded = await TestServer.start({ config: { adminToken: "secret" } });
  for (const edited of ["points", "labelmap"] as const) {
    const { root } = await guarded.api.post<{ root: string }>("api/repos?admintoken=secret", {});
    const labelmap = await new Node(guarded, root).create("labelmap", "segmentation", { BlockSize: 16 });
    await put(labelmap, slabs());
    const parent = await withSynapses(labelmap);
    const child = syncedIn(parent, await labelmap.node.child());
    await parent.points.post("elements?admintoken=secret", [site(9)]);
    await parent.labelmap.post("merge?admintoken=secret", [1, 2]);
    expect(await ranksIn(child.counts)).toEqual([[1, 1]]);
    await (edited === "points" ? child.points.post("elements", [site(60)]) : child.labelmap.post("merge", [7, 8]));
    const reason = `has since changed "${parent[edited].name}"`;
    expect(await parent.points.refusal("POST", "elements?admintoken=secret", [site(1)])).toContain(reason);
    expect(await parent.labelmap.refusal("POST", "merge?admintoken=secret", [3, 4])).toContain(reason);
  }
});
