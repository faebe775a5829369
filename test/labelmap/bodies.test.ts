import { gunzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { upTo } from "../../src/collections.js";
import { DVID, POSTED, SPECK } from "../support/dvid-bytes.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap, put, slabs, withSlabs } from "../support/slabs.js";
import { labelsIn } from "../support/voxels.js";
import * as wire from "../support/wire.js";

const server = await TestServer.start();
const labelmap = await withSlabs(server);
const { MutationID } = await labelmap.post("merge?u=ann&app=viewer", [1, 2, 7]);
const inBody = (label: bigint) => [1n, 2n, 7n].includes(label);
const indexAt = async (path: string, instance = labelmap) =>
  wire.decodeMessage<wire.IndexMessage>("LabelIndex", await instance.bytes(path));

describe("a body", () => {
  it("has supervoxels and sizes", async () => {
    expect(await labelmap.get("supervoxels/1")).toEqual([1, 2, 7]);
    expect(await labelmap.get("supervoxel-sizes/1")).toEqual({ supervoxels: [1, 2, 7], sizes: [2048, 2048, 2048] });
    expect(await labelmap.get("size/1")).toEqual({ voxels: 6144 });
    expect(await labelmap.get("size/2?supervoxels=true")).toEqual({ voxels: 2048 });
    expect(await labelmap.get("sizes", [1, 2, 3, 0])).toEqual([6144, 0, 2048, 0]);
    expect(await labelmap.get("sizes?supervoxels=true", [1, 2, 99])).toEqual([2048, 2048, 0]);
    expect(await labelmap.get("mapping", [7, 3, 99, 0])).toEqual([1, 3, 0, 0]);
    expect(await labelmap.get("mapping?nolookup=true", [7, 99])).toEqual([1, 99]);
  });

  it("is listed in order", async () => {
    expect(await labelmap.get("existing-labels")).toEqual([1, 3, 4, 5, 6, 8]);
    expect([...labelsIn(await labelmap.bytes("listlabels?start=2&number=2"))]).toEqual([3n, 4n]);
  });

  it("is found by its size", async () => {
    const sized = await emptyLabelmap(server);
    const sizes = upTo(3000).map((i) => ({ Label: 1 + i, Size: 1 + ((i * 7919) % 1200) }));
    const indices = sizes.map(({ Label, Size }) => wire.indexMessage(Label, { "0,0,0": { [Label]: Size } }));
    await sized.post("indices", wire.encodeMessage("LabelIndices", { indices }));
    for (const count of [0, 1, 10, 1500, 9999])
      expect(await sized.get(`largest/${count}`)).toEqual(sizes.toSorted((a, b) => b.Size - a.Size).slice(0, count));
    for (const [min, max] of [
      [0, 1],
      [7, 7],
      [100, 999],
      [1100, 0],
      [9, 3],
      [5000, 0],
    ])
      expect(await sized.get(`sizerange/${min}/${max}`)).toEqual(
        sizes.filter(({ Size }) => Size >= min && Size <= (max || Infinity)).map(({ Label }) => Label),
      );
  });

  it("is measured within a region, whatever that one's blocks", async () => {
    const region = await labelmap.node.create("roi", "region", { BlockSize: "20,16,16" });
    await region.post("roi", [[0, 0, 0, 0]]);
    expect(await labelmap.get("largest/9?roi=region")).toEqual([
      { Label: 1, Size: 4096 },
      { Label: 3, Size: 1024 },
    ]);
    expect(await labelmap.get("sizerange/0/2000?roi=region")).toEqual([3]);
  });

  it("knows its last change", async () => {
    expect(await labelmap.get("lastmod/1")).toMatchObject({
      "mutation id": MutationID,
      "last mod user": "ann",
      "last mod app": "viewer",
    });
    expect(await labelmap.get("index/1?metadata-only=true")).toMatchObject({
      num_voxels: 6144,
      last_mutid: MutationID,
    });
    expect(await (await (await withSlabs(server)).child()).text("index-version/1")).toMatch(/^[0-9a-f]{32}$/);
  });

  it("has an index, now and before an edit, that marks the blocks whose surface changed", async () => {
    const index = await indexAt("index/1");
    expect(wire.countsIn(index)).toEqual({ "0,0,0": { 1: 2048, 2: 2048 }, "3,0,0": { 7: 2048 } });
    expect(index.blocks[3].surfaceMutid).toBe(String(MutationID));
    const rewritten = await withSlabs(server);
    expect((await indexAt("index/3", rewritten)).blocks[1].surfaceMutid).toBe("0");
    await put(rewritten, slabs());
    expect((await indexAt("index/3", rewritten)).blocks[1].surfaceMutid).toBe(
      String(await rewritten.node.mutationId()),
    );
    expect(wire.countsIn(await indexAt(`index/1?mutid=${MutationID}`))).toEqual({ "0,0,0": { 1: 2048 } });
  });

  it.each([
    "size",
    "supervoxels",
    "supervoxel-sizes",
    "lastmod",
    "index",
    "index-version",
    "sparsevol",
    "sparsevol-size",
    "sparsevol-coarse",
  ])("has no %s once it is merged away", async (route) =>
    expect(await labelmap.refusal("GET", `${route}/2`, undefined, 404)).toMatch(/label 2 not found/),
  );
});

describe("a shape", () => {
  it("comes in every format", async () => {
    const runs = slabs().runs(inBody);
    const plain = await labelmap.bytes("sparsevol/1");
    expect(wire.readSparseVolume(plain)).toEqual(runs);
    expect(wire.readRuns(await labelmap.bytes("sparsevol/1?format=srles"))).toEqual(runs);
    expect(wire.readBinaryBlocks(await labelmap.bytes("sparsevol/1?format=blocks"))).toEqual(runs);
    expect(gunzipSync(await labelmap.bytes("sparsevol/1?compression=gzip"))).toEqual(plain);
    expect(wire.unlz4(await labelmap.bytes("sparsevol/1?compression=lz4"), plain.length)).toEqual(plain);
    expect(await labelmap.bytes("sparsevol-by-point/50_3_3")).toEqual(plain);
  });

  it("has the bytes that DVID gives", async () => {
    const posted = await emptyLabelmap(server);
    await put(posted, POSTED);
    expect(await posted.bytes(`sparsevol/${SPECK}`)).toEqual(DVID.runsOfSpeck);
    expect(await posted.bytes(`sparsevol/${SPECK}?format=blocks`)).toEqual(DVID.binaryBlocksOfSpeck);
  });

  it("takes bounds, a scale, or one supervoxel", async () => {
    const runsAt = async (query: string) => wire.readSparseVolume(await labelmap.bytes(`sparsevol/1?${query}`));
    expect(await runsAt("minx=3&maxx=50&miny=2&maxy=2&maxz=0")).toEqual([
      [3, 2, 0, 13],
      [48, 2, 0, 3],
    ]);
    expect(await runsAt("maxx=3&exact=false")).toEqual(slabs().runs((label) => label <= 2n));
    expect(await runsAt("scale=2")).toEqual(slabs().halved().halved().runs(inBody));
    expect(await runsAt("supervoxels=true")).toEqual(slabs().runs((label) => label === 1n));
    const head = async (query: string) => (await labelmap.send("HEAD", `sparsevol/1?${query}`)).status;
    expect([await head("minx=50"), await head("minx=16&maxx=47")]).toEqual([200, 204]);
  });

  it("has blocks", async () => {
    expect(await labelmap.get("sparsevol-size/1")).toEqual({
      voxels: 6144,
      numblocks: 2,
      minvoxel: [0, 0, 0],
      maxvoxel: [63, 15, 15],
    });
    expect(wire.readSparseVolume(await labelmap.bytes("sparsevol-coarse/1?minx=20"))).toEqual([[3, 0, 0, 1]]);
    expect(await labelmap.bytes("sparsevols-coarse/2/4")).toEqual(
      wire.int32s(3, 0, 1, 1, 0, 0, 1, 4, 0, 1, 1, 0, 0, 1),
    );
  });

  it("comes near another", async () => {
    expect(await labelmap.get("proximity/1/8")).toEqual([{ Block: [3, 0, 0], Distance: 1 }]);
    expect(await labelmap.get("proximity/1,3")).toEqual([]);
  });
});

describe("a bulk load", () => {
  it("keeps a large mapping right in every version, through compaction and a restart", async () => {
    const supervoxels = upTo(120_000).map((i) => 1000 + i);
    const versions = [await emptyLabelmap(server)];
    for (const body of [1, 2, 3, 4, 5]) {
      await versions[0].post("mappings", wire.mappingOps([[body, supervoxels]]));
      versions.unshift(await versions[0].child());
    }
    // Five loads, each followed by a commit and a new version, come after the instance. The rest are compactions.
    await vi.waitFor(async () => expect(await versions[0].node.mutationId()).toBeGreaterThan(1_000_000_016), {
      timeout: 60_000,
    });
    await server.restart();
    for (const [age, version] of versions.slice(1).entries())
      expect(new Set(await version.get<number[]>("mapping", supervoxels))).toEqual(new Set([5 - age]));
    expect((await versions[0].bytes("mappings?format=binary")).length).toBe(16 * 120_000);
    expect(await versions[0].get("map-stats")).toMatchObject({ segmentation: { MapEntries: 600_000 } });
  });

  it("keeps an index of many pages and a supervoxel of many regions right through edits", async () => {
    const large = await emptyLabelmap(server);
    const countsOf = (wanted: (supervoxel: number) => boolean): wire.Counts =>
      Object.fromEntries(
        upTo(3000)
          .map(
            (i) =>
              [
                `${(i % 60) - 30},${Math.floor(i / 60)},0`,
                Object.fromEntries([9, 100 + i].filter(wanted).map((id) => [id, 1 + i])),
              ] as const,
          )
          .filter(([, own]) => Object.keys(own).length > 0),
      );
    const countsAt = async (body: number) => wire.countsIn(await indexAt(`index/${body}`, large));
    await large.post(
      "index/1",
      wire.encodeMessage(
        "LabelIndex",
        wire.indexMessage(
          1,
          countsOf(() => true),
        ),
      ),
    );
    const leaves = (id: number) => id === 9 || id % 3 === 0;
    const { CleavedLabel } = await large.post("cleave/1", [
      9,
      ...upTo(3000)
        .map((i) => 100 + i)
        .filter(leaves),
    ]);
    expect([await countsAt(1), await countsAt(CleavedLabel)]).toEqual([
      countsOf((id) => !leaves(id)),
      countsOf(leaves),
    ]);
    await large.post("merge", [CleavedLabel, 1]);
    await large.post("renumber", [2, CleavedLabel]);
    expect(await countsAt(2)).toEqual(countsOf(() => true));
    expect(await large.get("size/9?supervoxels=true")).toEqual({ voxels: (3000 * 3001) / 2 });
    await large.post("indices", wire.encodeMessage("LabelIndices", { indices: [{ label: 2 }] }));
    expect(await large.get("existing-labels")).toEqual([]);
  });
});
