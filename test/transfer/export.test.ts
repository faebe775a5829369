import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { commandFor, proxyTo } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { launch } from "../support/command.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { filesIn, infoOf, newPath, outline, plainVolume, pooled, readScale } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";

const BIG = 2n ** 63n + 5n;
const supervoxels = Voxels.random([-32, 32, 0], [96, 64, 64], [0n, 1n, 2n, 3n, BIG], new Dice(SEED));
supervoxels.labels.set([1n, 2n, 3n, BIG]);
const bodies = supervoxels.map((label) => (label === 2n ? BIG : label));

let server: TestServer;
let labels: Instance;
let dvid: ReturnType<typeof commandFor>;

async function labelmap(): Promise<Instance> {
  const instance = await server.create("labelmap", {
    BlockSize: "16,16,16",
    MaxDownresLevel: 2,
    VoxelSize: "16,16,15",
  });
  await instance.post(`raw/0_1_2/${supervoxels.box}`, supervoxels.bytes);
  await instance.post("merge", [BIG, 2]);
  return instance;
}

const line = (path: string, flags = "", { node } = labels): string =>
  `export ${node.uuid} data ${path} --threads 1 ${flags}`.trim();

async function exported(flags: string, instance = labels): Promise<string> {
  const path = newPath();
  await dvid.ok(line(path, flags, instance));
  return path;
}

async function expectScales(path: string, ...scales: Voxels[]): Promise<void> {
  for (const [index, voxels] of scales.entries())
    expect(outline(await readScale(path, index)), `scale ${index}`).toEqual(outline(voxels));
}

function specFile(...scales: object[]): string {
  const file = join(freshFolder(), "spec.json");
  const common = { encoding: "compressed_segmentation", chunk_sizes: [[16, 16, 16]] };
  const spec = { type: "segmentation", data_type: "uint64", num_channels: 1, mesh: "mesh" };
  writeFileSync(file, `\ufeff${JSON.stringify({ ...spec, scales: scales.map((scale) => ({ ...common, ...scale })) })}`);
  return file;
}

const asBodies = (voxels: Voxels): Voxels => voxels.map((label) => (label === 2n ? BIG : label));
const [half, quarter] = [supervoxels.halved(), supervoxels.halved().halved()];

beforeAll(async () => {
  server = await TestServer.start();
  dvid = commandFor(server);
  labels = await labelmap();
});

test("writes bodies at every stored scale, in shards", async () => {
  const path = await exported("");
  await expectScales(path, bodies, asBodies(half), asBodies(quarter));
  expect(infoOf(path)).toMatchObject({
    type: "segmentation",
    data_type: "uint64",
    scales: ["16_16_15", "32_32_30", "64_64_60"].map((key) => ({ key, encoding: "compressed_segmentation" })),
  });
  expect(readdirSync(join(path, "16_16_15"))).toEqual(["0.shard"]);
});

test.each([
  "--unsharded",
  "--chunk-size 16,16,16",
  "--chunk-size 20,7,9",
  "--encoding raw",
  "--format zarr",
  "--format zarr --unsharded --chunk-size 40,40,40",
])("writes supervoxels with %s", async (flags) =>
  expectScales(await exported(`--supervoxels ${flags}`), supervoxels, half, quarter),
);

test("keeps to the bounds, whether or not they meet blocks", async () => {
  await expectScales(
    await exported("--bounds -16,40,8:48,200,32 --chunk-size 16,16,16"),
    bodies.cut([-16, 40, 8], [64, 56, 24]),
    asBodies(half).cut([-8, 20, 4], [32, 28, 12]),
  );
  await expectScales(
    await exported("--bounds -13,33,5:30,70,50 --chunk-size 16,16,16"),
    bodies.cut([-13, 33, 5], [43, 37, 45]),
    asBodies(half).cut([-7, 16, 2], [22, 19, 23]),
  );
  expect(await dvid.failure(line(newPath(), "--bounds 500,0,0:600,9,9"))).toContain(
    "lie outside the volume, -32,32,0:64,96,64",
  );
});

test("computes the scales that the server lacks, and adds scales to an earlier export", async () => {
  const path = await exported("--supervoxels --scales 3-4");
  await expectScales(path, quarter.halved(), quarter.halved().halved());
  await dvid.ok(line(path, "--supervoxels --scales 0,2"));
  await expectScales(path, supervoxels, quarter, quarter.halved());
  expect(await dvid.failure(line(path, "--scales 1"))).toContain("differs in its supervoxels");
});

test("leaves out doubled slices only where they are still doubled", async () => {
  const native = Voxels.painted([-32, 32, 0], [96, 64, 32], (x, y, z) => bodies.at(x, y, 2 * z));
  const [once, twice] = [await exported("--z-compress 1"), await exported("--z-compress 1 --scales 0")];
  await dvid.ok(line(twice, "--scales 1,2"));
  await expectScales(once, native, asBodies(half));
  expect(infoOf(once).scales.map(({ key }) => key)).toEqual(["16_16_30", "32_32_30", "64_64_60"]);
  expect(filesIn(twice)).toEqual(filesIn(once));
});

test.each([
  { hash: "identity", preshift_bits: 1, minishard_bits: 2, shard_bits: 6 },
  { hash: "identity", preshift_bits: 0, minishard_bits: 1, shard_bits: 1 },
  { hash: "murmurhash3_x86_128", preshift_bits: 2, minishard_bits: 1, shard_bits: 2 },
])("follows a spec with the sharding %j", async (bits) => {
  const sharding = { "@type": "neuroglancer_uint64_sharded_v1", ...bits };
  const spec = specFile(
    { key: "s0", resolution: [8, 8, 8], size: [70, 110, 64], sharding },
    { key: "s1", resolution: [16, 16, 16], size: [35, 55, 32], sharding },
    { key: "s2", resolution: [32, 32, 16], size: [18, 28, 32], sharding },
  );
  const path = newPath();
  expect((await dvid.attempt(line(path, `--supervoxels --spec ${spec}`))).stderr).toContain(
    "those outside it are left out",
  );
  const flat = pooled(half, [2, 2, 1], "mode", true);
  await expectScales(
    path,
    supervoxels.cut([0, 0, 0], [70, 110, 64]),
    half.cut([0, 0, 0], [35, 55, 32]),
    flat.cut([0, 0, 0], [18, 28, 32]),
  );
  expect(infoOf(path)).toMatchObject({ mesh: "mesh", scales: [{ key: "s0", sharding }, {}, {}] });
});

test("writes only what lies near the voxels of a huge spec, if empty chunks are skipped", async () => {
  const sharding = {
    "@type": "neuroglancer_uint64_sharded_v1",
    hash: "identity",
    preshift_bits: 9,
    minishard_bits: 6,
    shard_bits: 25,
  };
  const path = await exported(
    `--skip-empty --spec ${specFile({ key: "s0", resolution: [8, 8, 8], size: [94088, 78317, 134576], sharding })}`,
  );
  expect(readdirSync(join(path, "s0"))).toEqual(["0000000.shard"]);
});

test("gives an image lower scales by the mean", async () => {
  const image = await server.create("uint8blk", { VoxelSize: "4,4,8" });
  const gray = Voxels.painted([32, 0, 0], [96, 64, 32], (x, y, z) => (7 * x + 3 * y * z) % 256);
  await image.post(`raw/0_1_2/${gray.box}`, Uint8Array.from(gray.labels, Number));
  const flat = pooled(gray, [2, 2, 1], "mean");
  for (const flags of ["", " --format zarr", " --encoding png"])
    await expectScales(
      await exported(`--chunk-size 32,32,32${flags}`, image),
      gray,
      flat,
      pooled(flat, [2, 2, 2], "mean"),
    );
});

test("a dry run writes nothing, and foresees the shards and the bytes", async () => {
  const path = newPath();
  const flags = "--chunk-size 8,8,8 --json";
  const foreseen = JSON.parse(await dvid.ok(line(path, `${flags} --dry-run`))) as { shards: number; bytes: number };
  expect(existsSync(path)).toBe(false);
  const { shards, bytes } = JSON.parse(await dvid.ok(line(path, flags))) as typeof foreseen;
  expect([foreseen.shards, shards]).toEqual([
    4,
    Object.keys(filesIn(path)).filter((name) => name.endsWith(".shard")).length,
  ]);
  expect(foreseen.bytes / bytes).toBeCloseTo(1, 0);
});

test.each(["", "--unsharded", "--format zarr"])("three parts give the bytes of one run, with %j", async (form) => {
  const flags = `--chunk-size ${form === "--unsharded" ? "8,8,8" : "4,4,4"} --scales 0-3 ${form}`.trim();
  const [whole, inTurn, atOnce] = [await exported(flags), newPath(), newPath()];
  for (const part of [2, 0]) expect(await dvid.ok(line(inTurn, `${flags} --part ${part}/3`))).toContain("This part");
  expect(readdirSync(inTurn).filter((name) => /info|json/.test(name))).toEqual([]);
  expect(await dvid.ok(line(inTurn, `${flags} --part 1/3`))).toContain("is complete");
  await Promise.all([0, 1, 2].map((part) => dvid.ok(line(atOnce, `${flags} --part ${part}/3`))));
  expect(filesIn(inTurn)).toEqual(filesIn(whole));
  expect(filesIn(atOnce)).toEqual(filesIn(whole));
});

test("a job that is killed goes on as of the same mutation, and writes no shard twice", async () => {
  const [edited, path, flags] = [await labelmap(), newPath(), "--chunk-size 4,4,4"];
  const whole = await exported(flags, edited);
  const shards = (): string[] => (existsSync(join(path, "16_16_15")) ? readdirSync(join(path, "16_16_15")) : []);
  let requests = 0;
  const proxy = await proxyTo(server, (request) => {
    if (!request.includes("/blocks/") || ++requests < 7) return;
    job.child.kill("SIGKILL");
    return job.ended.then(() => "cut");
  });
  const job = launch(line(path, flags, edited).split(" "), { env: { DVID_SERVER: proxy.url } });
  expect((await job.ended).code).toBe(null);
  const written = (): bigint[] =>
    before.map((name) => statSync(join(path, "16_16_15", name), { bigint: true }).mtimeNs);
  const before = shards().filter((name) => name.endsWith(".shard"));
  const times = written();
  expect([before.length > 0, existsSync(join(path, "info"))]).toEqual([true, false]);
  writeFileSync(join(path, "16_16_15", "1f.shard.0123abcd.partial"), "what a kill leaves");

  await edited.post("merge", [1, 3]);
  expect((await dvid.attempt(line(path, flags, edited))).stderr).toContain("goes on with the folder's earlier job");
  expect(filesIn(path)).toEqual(filesIn(whole));
  expect(written()).toEqual(times);
});

test("outlasts connections that break", async () => {
  let requests = 0;
  const proxy = await proxyTo(server, (request) => request.includes("/blocks/") && ++requests % 2 === 1 && "cut");
  const path = newPath();
  await commandFor(proxy).ok(line(path));
  await expectScales(path, bodies);
});

test("refuses what it cannot do, and leaves nothing", async () => {
  const path = newPath();
  await labels.node.create("keyvalue", "notes");
  await labels.node.create("labelmap", "empty");
  const refusals = {
    [line(path).replace(" data ", " notes ")]: "an export needs the type labelmap",
    [line(path).replace(" data ", " empty ")]: '"empty" has no voxels',
    [line(path, "--encoding jpeg")]: "jpeg would change the labels",
    [line(path, "--encoding png")]: "png, which cannot hold uint64",
    [line(path, "--chunk-size 512,512,512")]: "can have at most",
    [line(path, "--scales 3-1")]: "--scales takes scales such as",
    [line(path, "--part 3/3")]: "--part takes I/N with I from 0",
    [line(path, `--unsharded --spec ${specFile()}`)]: "does not go with --unsharded",
    [line(path, `--spec ${specFile({ key: "s0" })}`)]: "scales[0].size",
    [line(path, `--spec ${specFile({ key: "../s0", resolution: [8, 8, 8], size: [64, 64, 64] })}`)]:
      "is not a folder within",
    [line(path, `--spec ${specFile({ key: "s0", resolution: [8, 8, 8], size: [8, 8, 8] })}`)]:
      "the spec covers 0,0,0:8,8,8",
  };
  for (const [words, reason] of Object.entries(refusals)) expect(await dvid.failure(words)).toContain(reason);
  expect(existsSync(path)).toBe(false);
});

test("never writes over what is not its own, and says why it cannot write", async () => {
  const [foreign, stray, file] = [plainVolume(bodies), newPath(), join(freshFolder(), "file")];
  expect(await dvid.failure(line(foreign))).toContain("already holds a volume");
  mkdirSync(join(stray, "16_16_15"), { recursive: true });
  writeFileSync(join(stray, "16_16_15", "0.shard"), "");
  expect(await dvid.failure(line(stray))).toContain("holds chunks from elsewhere");
  writeFileSync(file, "");
  expect(await dvid.failure(line(join(file, "volume")))).toMatch(/cannot write ".*file\/volume.*": not a directory/);
});
