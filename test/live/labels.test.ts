import { gunzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import type { VolumeInfo } from "../../src/formats/precomputed/volume-info.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { layerOf, readLayer, watch } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { outline } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";

const server = await TestServer.start();
const HUGE = 2n ** 64n - 2n;
const [LEFT, RIGHT] = ["scale_0/0-32_0-32_0-32", "scale_0/32-64_0-32_0-32"];
const put = (labelmap: Instance, voxels: Voxels) => labelmap.post(`raw/0_1_2/${voxels.box}?mutate=true`, voxels.bytes);

/** 1 and 2 lie in the left block, and 3 and 4 in the right. */
async function stripes(settings = {}, name?: string): Promise<Instance> {
  const labelmap = await server.create("labelmap", { BlockSize: 32, ...settings }, name);
  await put(
    labelmap,
    Voxels.painted([0, 0, 0], [64, 32, 32], (x) => 1 + (x >> 4)),
  );
  return labelmap;
}

it.each([
  ["labelmap", "32,32,32", [32, 32, 32]],
  ["labelmap", "16,16,16", [64, 64, 64]],
  ["labelarray", "32,64,16", [32, 64, 16]],
])("shows a %s with blocks of %s exactly, mapped or not, at every scale", async (type, BlockSize, chunk) => {
  const labelmap = await server.create(type, { BlockSize, MaxDownresLevel: 2 });
  let voxels = Voxels.random([-32, -64, 32], [96, 64, 32], [0n, 1n, 2n, 3n, HUGE], new Dice(SEED));
  voxels.labels.set([1n, 2n, HUGE]);
  await put(labelmap, voxels);
  await labelmap.post("merge", [HUGE, 1, 2]);
  const layer = layerOf(labelmap);
  expect((await layer.get<VolumeInfo>("info")).scales.map((scale) => scale.chunk_sizes)).toEqual(
    Array(3).fill([chunk]),
  );
  for (const scale of [0, 1, 2]) {
    const bodies = voxels.map((label) => (label === 1n || label === 2n ? HUGE : label));
    expect(outline((await readLayer(layer, scale))[0]), `seed ${SEED}`).toEqual(outline(bodies));
    expect(outline((await readLayer(layer.at("supervoxels"), scale))[0]), `seed ${SEED}`).toEqual(outline(voxels));
    voxels = voxels.halved();
  }
});

it("has the exact extents, and still serves a viewer that holds an older info", async () => {
  const labelmap = await stripes();
  const layer = layerOf(labelmap);
  await labelmap.post("extents", { MinPoint: [3, 5, 1], MaxPoint: [60, 29, 30] });
  const older = await layer.get<VolumeInfo>("info");
  const expected = outline(Voxels.painted([3, 5, 1], [58, 25, 30], (x) => 1 + (x >> 4)));
  expect(outline((await readLayer(layer))[0])).toEqual(expected);

  const infoStatus = await watch(layer, "info");
  await put(
    labelmap,
    Voxels.painted([-96, 0, 0], [32, 32, 32], () => 9),
  );
  expect([await infoStatus(), await infoStatus()]).toEqual([200, 304]);
  expect(outline((await readLayer(layer, 0, older))[0])).toEqual(expected);
  const [grown] = await readLayer(layer);
  expect([grown.origin, grown.at(-90, 0, 0), grown.at(-40, 0, 0), grown.at(60, 9, 9)]).toEqual([
    [-96, 0, 0],
    9n,
    0n,
    4n,
  ]);
});

it("describes an empty instance, in nanometres, and names only the folders that it has", async () => {
  const labelmap = await server.create("labelmap", { VoxelSize: "0.004,0.004,40", VoxelUnits: "µm,microns,nm" });
  const layer = layerOf(labelmap);
  expect(await layer.get("info")).toMatchObject({
    type: "segmentation",
    mesh: "mesh",
    segment_properties: "segment_properties",
    scales: [{ resolution: [4, 4, 40], size: [64, 64, 64], voxel_offset: [0, 0, 0] }],
  });
  expect((await readLayer(layer))[0].counts().size).toBe(0);
  expect(await layer.get("supervoxels/info")).not.toHaveProperty("segment_properties");
  const unindexed = await server.create("labelmap", { IndexedLabels: false });
  expect(await layerOf(unindexed).get("info")).not.toHaveProperty("mesh");
});

describe("caching", () => {
  it("sends a chunk again only if it has changed", async () => {
    const labelmap = await stripes();
    const layer = layerOf(labelmap, `${labelmap.node.uuid}:master`);
    const watched = await Promise.all([LEFT, RIGHT, `supervoxels/${LEFT}`].map((path) => watch(layer, path)));
    const statuses = () => Promise.all(watched.map((status) => status()));
    await labelmap.post("merge", [1, 2]);
    expect(await statuses()).toEqual([200, 304, 304]);
    const child = await labelmap.child();
    expect(await statuses()).toEqual([304, 304, 304]);
    await put(
      child,
      Voxels.painted([32, 0, 0], [32, 32, 32], (_, y) => 3 + (y >> 4)),
    );
    expect(await statuses()).toEqual([304, 200, 304]);
  });

  it("takes every name of a version, and marks as immutable only a whole UUID at a mutation", async () => {
    const labelmap = await stripes();
    const { uuid } = labelmap.node;
    const before = await labelmap.node.mutationId();
    await labelmap.post("merge", [1, 2]);
    await labelmap.node.post("commit");
    await labelmap.node.post("tag", { tag: "live-v1" });
    const [unmerged, merged] = [
      await layerOf(labelmap).bytes(`supervoxels/${LEFT}`),
      await layerOf(labelmap).bytes(LEFT),
    ];
    const answerFor = async (version: string) => {
      const { bytes, headers } = await layerOf(labelmap, version).ok("GET", LEFT);
      return [bytes.equals(merged) ? "merged" : bytes.equals(unmerged) && "unmerged", headers["cache-control"]];
    };
    for (const version of [`${uuid}@${before}`, `${uuid}%40${before}`])
      expect(await answerFor(version)).toEqual(["unmerged", "public, max-age=31536000, immutable"]);
    for (const version of [uuid.slice(0, 12), `${uuid}:master`, "live-v1"])
      expect(await answerFor(`${version}@${before}`), version).toEqual(["unmerged", "no-cache"]);
    for (const version of [uuid, "live-v1", `${uuid}:master~0`, `${uuid}@2999-01-01T00:00:00Z`])
      expect(await answerFor(version), version).toEqual(["merged", "no-cache"]);

    const early = await layerOf(labelmap, `${uuid}@${before + 1000}`).send("GET", LEFT);
    expect([early.status, early.headers["cache-control"]]).toEqual([404, "no-store"]);
  });

  it("gzips only for a client that takes it, under another tag", async () => {
    const layer = layerOf(await stripes());
    const get = (accepted: string) => layer.send("GET", LEFT, undefined, { "Accept-Encoding": accepted });
    const [plain, zipped] = [await get("gzip;q=0, br"), await get("br, gzip;q=0.5")];
    expect([plain.headers["content-encoding"], zipped.headers["content-encoding"]]).toEqual([undefined, "gzip"]);
    expect(gunzipSync(zipped.bytes).equals(plain.bytes)).toBe(true);
    expect(zipped.headers.etag).not.toBe(plain.headers.etag);
    expect(zipped.headers.vary).toBe("Accept-Encoding");
  });
});

it("lets a page of another origin ask for ranges and see tags", async () => {
  const layer = layerOf(await stripes({}, "a name with #odd? letters"));
  const asking = { Origin: "http://viewer.test", "Access-Control-Request-Headers": "range" };
  expect((await layer.send("OPTIONS", LEFT, undefined, asking)).headers).toMatchObject({
    "access-control-allow-origin": "*",
    "access-control-allow-headers": "*",
  });
  const { status, headers } = await layer.send("HEAD", LEFT);
  expect([status, headers["access-control-expose-headers"]]).toEqual([
    200,
    expect.stringMatching(/Content-Range, ETag/),
  ]);
});

it("answers 404, with the reason, for whatever is not there", async () => {
  const labelmap = await stripes();
  const { uuid } = labelmap.node;
  await labelmap.node.create("keyvalue", "notes");
  for (const [path, reason] of [
    [`${uuid}/data/provenance`, /has no file "provenance"/],
    [`${uuid}/data/`, /has no file/],
    [`${uuid}/data/scale_1/0-32_0-32_0-32`, /no scale "1"; the last is 0/],
    [`${uuid}/data/scale_0/0-33_0-32_0-32`, /at most 32 x 32 x 32/],
    [`${uuid}/data/scale_0/5-5_0-32_0-32`, /no chunk/],
    [`${uuid}/data/scale_0/4294967296-4294967297_0-1_0-1`, /no chunk/],
    [`${uuid}/data/${LEFT}.gz`, /no chunk/],
    [`${uuid}/nothing/info`, /no such instance/],
    [`${uuid}/notes/info`, /keyvalue "notes"/],
    ["nowhere/data/info", /could not find UUID/],
    [uuid, /<version>\/<instance>/],
  ] as const)
    expect(await server.api.refusal("GET", `precomputed/${path}`, undefined, 404)).toMatch(reason);
  await layerOf(labelmap).ok("GET", "scale_0/2147483616-2147483648_-2147483648--2147483616_0-32");
  expect(server.errors).toEqual([]);
});
