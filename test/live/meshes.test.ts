import { beforeAll, expect, test, vi } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { encodeLabelIndices, NO_EDIT } from "../../src/formats/labels/label-index.js";
import { encodeSparseVolume } from "../../src/formats/labels/runs.js";
import type { TileOrder } from "../../src/voxels/jobs/meshes.js";
import { Workers } from "../../src/voxels/workers.js";
import type { Api, Instance } from "../support/api.js";
import { measure, readFragment, readManifest, readNgmesh } from "../support/meshes.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";

const BIG = 2n ** 63n + 3n;
/** A rod along x, of the supervoxels 1, 2 and BIG, with 4 beside it. */
const rod = Voxels.painted([-64, 32, 96], [320, 64, 64], (x, y, z) =>
  Math.hypot(y - 63.5, z - 127.5) > 14 || x < -50 || x >= 250
    ? x >= 0 && x < 9 && y > 70
      ? 4
      : 0
    : x < 20
      ? 1
      : x < 140 + y
        ? 2
        : BIG,
);
const voxelsOf = (...labels: bigint[]): number => labels.reduce((sum, label) => sum + rod.counts().get(label)!, 0);
const VOXEL = 4 * 4 * 10;

let server: TestServer;
const jobs = vi.spyOn(Workers.prototype, "run");

beforeAll(async () => {
  server = await TestServer.start();
});

async function labelmap(on = server, settings = {}): Promise<Instance> {
  const instance = await on.create("labelmap", {
    BlockSize: "32,32,32",
    VoxelSize: "4,4,10",
    MaxDownresLevel: 2,
    ...settings,
  });
  await instance.post(`raw/0_1_2/${rod.box}`, rod.bytes);
  return instance;
}

const meshOf = async (labels: Api, path: string | bigint) => measure(readNgmesh(await labels.bytes(`mesh/${path}`)));
const layerOf = ({ node }: Instance, on = server): Api => on.api.at(`precomputed/${node.uuid}/data`);

/** The tiles that are meshed during some work. */
async function meshedIn(work: () => Promise<unknown>): Promise<Point[]> {
  jobs.mockClear();
  await work();
  return jobs.mock.calls.flatMap(([job, input]) =>
    job === "meshTiles" ? (input as { orders: TileOrder[] }).orders.map(({ tile }) => tile) : [],
  );
}

/** Fragment by fragment, as the viewer reads it. */
async function levelOf(layer: Api, label: bigint, level: number, near: (origin: number[]) => boolean = () => true) {
  const listed = readManifest(await layer.bytes(`mesh/${label}.index`))[level].filter(
    ({ length, origin }) => length > 0 && near(origin),
  );
  const fragments = [];
  for (const fragment of listed) {
    const { status, bytes } = await layer.send("GET", `mesh/${label}`, undefined, {
      Range: `bytes=${fragment.start}-${fragment.start + fragment.length - 1}`,
    });
    expect([status, bytes.length]).toEqual([206, fragment.length]);
    fragments.push(await readFragment(bytes, fragment));
  }
  expect(fragments.map(({ straddling }) => straddling)).toEqual(listed.map(() => 0));
  return measure(...fragments);
}

test("a mesh is closed and in nanometres, at any scale", async () => {
  const labels = await labelmap();
  const exact = await meshOf(labels, "1?error=0");
  expect(exact).toMatchObject({ open: 0, crowded: 0, min: [-200, 200, 1140], max: [80, 312, 1420] });
  expect(exact.volume).toBeCloseTo(voxelsOf(1n) * VOXEL, 0);
  for (const query of ["", "?scale=1"]) {
    const { open, volume, faces } = await meshOf(labels, `1${query}`);
    expect([open, faces < exact.faces / 10, Math.abs(volume / exact.volume - 1) < 0.1]).toEqual([0, true, true]);
  }
});

test("a merge, a cleave and an undo mesh nothing, and leave no walls", async () => {
  const labels = await labelmap();
  const before = [await meshOf(labels, 1n), await meshOf(labels, 2n), await meshOf(labels, BIG)];
  const tiles = await meshedIn(async () => {
    await labels.post("merge", [1, 2, BIG]);
    const joined = await meshOf(labels, 1n);
    expect(joined).toMatchObject({
      open: 0,
      crowded: 0,
      min: [before[0].min[0], expect.anything(), expect.anything()],
    });
    expect(joined.volume / before.reduce((sum, { volume }) => sum + volume, 0)).toBeCloseTo(1, 3);
    expect(before.reduce((sum, { area }) => sum + area, 0) - joined.area).toBeGreaterThan(
      4 * 0.9 * Math.PI * 14 ** 2 * 40,
    );
    await labels.refusal("GET", "mesh/2", undefined, 404);
    expect(await meshOf(labels, "2?supervoxels=true")).toEqual(before[1]);

    const { CleavedLabel, MutationID } = await labels.post("cleave/1", [2]);
    expect(await meshOf(labels, BigInt(CleavedLabel))).toEqual(before[1]);
    await labels.post(`undo/${MutationID}`);
    expect(await meshOf(labels, 1n)).toEqual(joined);
  });
  expect(tiles).toEqual([]);
});

test("a split meshes only the tiles of its blocks, and the past keeps its mesh", async () => {
  const labels = await labelmap();
  await labels.post("merge", [1, 2, BIG]);
  const [whole, moment] = [await meshOf(labels, 1n), await labels.node.mutationId()];
  const runs = rod.cut([240, 32, 96], [10, 64, 64]).runs((label) => label === BIG);
  await labels.post("split/1", encodeSparseVolume(Int32Array.from(runs.flat())));
  const tiles = await meshedIn(async () =>
    expect(await meshOf(labels, 1n)).toMatchObject({ open: 0, max: [960, expect.anything(), expect.anything()] }),
  );
  // What remains of the supervoxel has a new id in all its blocks, which begin at x = 160.
  expect(new Set(tiles.map(([x]) => x))).toEqual(new Set([2, 3, 4]));
  expect(await meshOf(server.api.at(`api/node/${labels.node.uuid}@${moment}/data`), 1n)).toEqual(whole);
});

test("each level of a multi-resolution mesh is closed and in place, with or without a cache", async () => {
  const forgetful = await TestServer.start({ config: { cacheBytes: 0 } });
  const files = [];
  for (const on of [server, forgetful]) {
    const labels = await labelmap(on);
    await labels.post("merge", [BIG, 1, 2]);
    files.push([await layerOf(labels, on).bytes(`mesh/${BIG}.index`), await layerOf(labels, on).bytes(`mesh/${BIG}`)]);
    if (on === forgetful) break;
    expect(await layerOf(labels).get("mesh/info")).toMatchObject({ transform: [4, 0, 0, 0, 0, 4, 0, 0, 0, 0, 10, 0] });
    for (const level of [0, 1, 2]) {
      const { open, volume, min, max } = await levelOf(layerOf(labels), BIG, level);
      expect([open, Math.round(min[0] / 5), Math.round(max[0] / 5)]).toEqual([0, -10, 50]);
      expect(Math.abs(volume / voxelsOf(1n, 2n, BIG) - 1)).toBeLessThan([0.05, 0.1, 0.3][level]);
    }
  }
  expect(files[1]).toEqual(files[0]);
});

test("a body of 200,000 blocks has its manifest before anything is meshed, and a fragment when it is read", async () => {
  const labels = await labelmap(server, { BlockSize: "32,32,32" });
  const own = rod
    .blocks([32, 32, 32])
    .flatMap(({ coord, voxels }) => (voxels.counts().has(1n) ? [1, 0, ...coord, voxels.counts().get(1n)!, 0, 0] : []));
  const far = Array.from({ length: 200_000 }, (_, at) => [
    1,
    0,
    100 + (at % 500),
    3 * Math.floor(at / 500),
    9,
    5000,
    0,
    0,
  ]);
  await labels.post(
    "indices",
    encodeLabelIndices([{ label: 1n, lastEdit: NO_EDIT, rows: Int32Array.from([...own, ...far.flat()]) }]),
  );
  const layer = layerOf(labels);
  expect(await meshedIn(async () => expect(readManifest(await layer.bytes("mesh/1.index"))).toHaveLength(3))).toEqual(
    [],
  );
  for (const level of [0, 2]) {
    const { open, volume } = await levelOf(layer, 1n, level, ([x]) => x < 1000);
    expect([open, Math.abs(volume / voxelsOf(1n) - 1) < (level ? 0.3 : 0.05)]).toEqual([0, true]);
  }
  expect((await levelOf(layer, 1n, 0, ([x, y]) => x === 3199 && y < 0)).faces).toBe(0);
  expect(await labels.refusal("GET", "mesh/1?scale=0")).toContain("has over 32,768 blocks; ask for a higher scale");
});

test("the legacy folder has the same mesh, and what does not exist is a 404", async () => {
  const labels = await labelmap();
  const layer = layerOf(labels);
  const { fragments } = await layer.get<{ fragments: string[] }>(`legacy_mesh/${BIG}:0`);
  expect(await layer.bytes(`legacy_mesh/${fragments[0]}`)).toEqual(await labels.bytes(`mesh/${BIG}`));
  for (const file of ["mesh/9.index", "mesh/0", "mesh/1.obj", `mesh/${2n ** 64n}`, "legacy_mesh/9:0", "legacy_mesh/1"])
    await layer.refusal("GET", file, undefined, 404);
  expect((await layer.send("GET", "mesh/1", undefined, { Range: "bytes=99999999-" })).status).toBe(416);
  for (const query of ["format=stl", "scale=3", "error=-1", "error=much"])
    await labels.refusal("GET", `mesh/1?${query}`);
  expect(await (await labelmap(server, { IndexedLabels: false })).refusal("GET", "mesh/1")).toContain(
    "needs label indices",
  );
});

test("the viewer's dvid:// source gets the live mesh unless a keyvalue holds one", async () => {
  const labels = await labelmap();
  const { node } = labels;
  const listed = async (headers = {}) => {
    const repos = JSON.parse((await server.api.send("GET", "api/repos/info", undefined, headers)).text) as Record<
      string,
      { DataInstances: object }
    >;
    return Object.keys(repos[node.uuid].DataInstances).sort();
  };
  expect([await listed(), await listed({ Origin: "https://viewer.example" })]).toEqual([
    ["data"],
    ["data", "data_meshes"],
  ]);
  const live = await labels.bytes("mesh/1");
  expect(await node.bytes("data_meshes/key/1.ngmesh?app=Neuroglancer")).toEqual(live);

  const stored = await node.create("keyvalue", "data_meshes");
  await stored.post("key/2.ngmesh", "stored");
  expect([await stored.bytes("key/1.ngmesh"), await stored.text("key/2.ngmesh")]).toEqual([live, "stored"]);
  expect(await stored.refusal("GET", "key/9.ngmesh", undefined, 404)).toContain("not found");
  await stored.refusal("GET", "key/1.ngmesh?app=neuclease", undefined, 404);
  await stored.refusal("HEAD", "key/1.ngmesh", undefined, 404);
});
