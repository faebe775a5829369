// tensorstore, cloud-volume and zarr-python read what we write.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { asBuffer } from "../../src/formats/bytes.js";
import type { Point } from "../../src/formats/geometry.js";
import { commandFor } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { digestOf } from "../support/sources.js";
import { newPath, outline, plainVolume, pooled, readScale } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";
import { python } from "./python.js";

const OUTLINE = `
  import hashlib, numpy as np
  def outline(origin, voxels):
    wide = np.asarray(voxels)[..., 0].astype("<u8")
    return {"origin": [int(n) for n in origin[:3]], "size": wide.shape, "digest": hashlib.sha256(wide.tobytes("F")).hexdigest()[:16]}`;
const READERS = `${OUTLINE}
  import tensorstore as ts
  from cloudvolume import CloudVolume
  def read(path):
    count = len(json.load(open(path + "/info"))["scales"])
    stores = [ts.open({"driver": "neuroglancer_precomputed", "kvstore": f"file://{path}/", "scale_index": i}).result() for i in range(count)]
    volumes = [CloudVolume(f"precomputed://file://{path}", mip=i, progress=False) for i in range(count)]
    return {"tensorstore": [outline(s.domain.origin, s.read().result()) for s in stores],
            "cloud-volume": [outline(v.bounds.minpt, v[v.bounds]) for v in volumes]}
  answer({name: read(path) for name, path in args.items()})`;

let server: TestServer;
let dvid: ReturnType<typeof commandFor>;

beforeAll(async () => {
  server = await TestServer.start();
  dvid = commandFor(server);
});

/** Each chunk of 16 has labels of its own, so that one in the wrong place shows. */
function labelsOf(origin: Point, size: Point): Voxels {
  const shapes = Voxels.random(origin, size, [0n, 1n, 2n, 3n, 2n ** 63n], new Dice(SEED));
  return Voxels.painted(
    origin,
    size,
    (x, y, z) =>
      shapes.at(x, y, z) && shapes.at(x, y, z) + BigInt(8 * (999 + (x >> 4) + 50 * (y >> 4) + 2500 * (z >> 4))),
  );
}

async function labelmapOf(voxels: Voxels, side: number): Promise<Instance> {
  const instance = await server.create("labelmap", { BlockSize: `${side},${side},${side}`, MaxDownresLevel: 2 });
  await instance.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  return instance;
}

async function exported({ node }: Instance, flags: string): Promise<string> {
  const path = newPath();
  await dvid.ok(`export ${node.uuid} data ${path} ${flags}`.trim());
  return path;
}

async function expectRead(cases: Record<string, [path: string, scales: Voxels[]]>): Promise<void> {
  const each = <T>(pick: (path: string, scales: Voxels[]) => T) =>
    Object.fromEntries(Object.entries(cases).map(([name, [path, scales]]) => [name, pick(path, scales)]));
  expect(
    await python(
      READERS,
      each((path) => path),
    ),
  ).toEqual(each((_, scales) => ({ tensorstore: scales.map(outline), "cloud-volume": scales.map(outline) })));
}

function pyramid(voxels: Voxels, factor: Point = [2, 2, 2], method: "mode" | "mean" = "mode", sparse = true): Voxels[] {
  const half = pooled(voxels, factor, method, sparse);
  return [voxels, half, pooled(half, factor, method, sparse)];
}

test.each<Point>([
  [4, 4, 1],
  [8, 3, 2],
  [1, 5, 1],
  [2, 2, 2],
])("a grid of %i x %i x %i chunks, in any sharding", async (...grid) => {
  const voxels = labelsOf([0, 0, 0], [16 * grid[0], 16 * grid[1], 16 * grid[2]]);
  const [instance, scales] = [await labelmapOf(voxels, 16), pyramid(voxels)];
  const cases: Parameters<typeof expectRead>[0] = {};
  for (const flags of ["", "--chunk-size 16,16,16", "--chunk-size 16,16,16 --unsharded"])
    cases[flags] = [await exported(instance, flags), scales];
  for (const [hash, preshift_bits, minishard_bits, shard_bits] of [
    ["identity", 1, 1, 5],
    ["identity", 0, 0, 2],
    ["murmurhash3_x86_128", 1, 2, 2],
  ] as const) {
    const spec = join(freshFolder(), "info");
    const sharding = { "@type": "neuroglancer_uint64_sharded_v1", hash, preshift_bits, minishard_bits, shard_bits };
    const forms = scales.map(({ size }, at) => ({
      key: `s${at}`,
      size,
      resolution: [8 << at, 8 << at, 8 << at],
      chunk_sizes: [[16, 16, 16]],
      encoding: "compressed_segmentation",
      sharding,
    }));
    writeFileSync(spec, JSON.stringify({ type: "segmentation", data_type: "uint64", num_channels: 1, scales: forms }));
    cases[JSON.stringify(sharding)] = [await exported(instance, `--spec ${spec}`), scales];
  }
  await expectRead(cases);
});

test("blocks of 64 at an offset, bounds that meet no block, and many shards", async () => {
  const voxels = labelsOf([-64, 64, 128], [128, 64, 64]);
  const [instance, scales] = [await labelmapOf(voxels, 64), pyramid(voxels)];
  await expectRead({
    whole: [await exported(instance, ""), scales],
    shards: [await exported(instance, "--chunk-size 8,8,4"), scales],
    bounds: [
      await exported(instance, "--bounds -61,67,130:11,120,177 --scales 0,1 --chunk-size 32,32,32"),
      [voxels.cut([-61, 67, 130], [72, 53, 47]), scales[1].cut([-31, 33, 65], [37, 27, 24])],
    ],
  });
});

test("images, and what convert and downsample write", async () => {
  const gray = Voxels.painted([32, 0, 0], [96, 64, 32], (x, y, z) => (7 * x + 3 * y * z) % 256);
  const image = await server.create("uint8blk");
  await image.post(`raw/0_1_2/${gray.box}`, Uint8Array.from(gray.labels, Number));
  const narrow = labelsOf([3, -9, 5], [50, 41, 19]).map((label) => label % 2n ** 32n);
  const converted = newPath();
  await dvid.ok(`precomputed convert ${plainVolume(narrow, { type: "uint32" })} ${converted} --chunk-size 20,16,12`);
  await dvid.ok(`precomputed downsample ${converted} --levels 2`);
  const means = pyramid(gray, [2, 2, 2], "mean", false);
  const lossy = await exported(image, "--scales 0 --encoding jpeg");
  await expectRead({
    raw: [await exported(image, "--chunk-size 32,32,32"), means],
    png: [await exported(image, "--chunk-size 32,32,32 --encoding png"), means],
    jpeg: [lossy, [await readScale(lossy)]],
    converted: [converted, pyramid(narrow, [2, 2, 1], "mode", false)],
  });
});

test("Zarr, sharded or not, and with channels", async () => {
  const voxels = labelsOf([16, 0, 32], [80, 48, 32]);
  const instance = await labelmapOf(voxels, 16);
  const colour = await server.create("rgba8blk");
  const pixels = Uint8Array.from({ length: 4 * 32 ** 3 }, (_, at) => (at * 7) % 251);
  await colour.post("raw/0_1_2/32_32_32/0_0_0", pixels);
  const paths = [];
  for (const flags of ["", "--chunk-size 6,5,4", "--chunk-size 32,32,32 --unsharded --skip-empty"])
    paths.push(await exported(instance, `--format zarr ${flags}`));
  const read = await python<{ labels: unknown; colour: string }>(
    `${OUTLINE}
  import tensorstore as ts, zarr
  def read(path):
    group = zarr.open_group(path, mode="r")
    for dataset in group.attrs["ome"]["multiscales"][0]["datasets"]:
      scale, translation = (np.array(step[step["type"]]) for step in dataset["coordinateTransformations"])
      voxels = group[dataset["path"]][:]
      assert np.array_equal(voxels, ts.open({"driver": "zarr3", "kvstore": f"file://{path}/{dataset['path']}/"}).result().read().result())
      yield outline(np.floor(translation / scale)[::-1], voxels.T[..., None])
  colour = np.moveaxis(zarr.open_group(args["colour"], mode="r")["0"][:], 0, -1)
  answer({"labels": [list(read(path)) for path in args["paths"]], "colour": hashlib.sha256(colour.tobytes()).hexdigest()[:16]})`,
    { paths, colour: await exported(colour, "--format zarr") },
  );
  expect(read).toEqual({ labels: paths.map(() => pyramid(voxels).map(outline)), colour: digestOf(asBuffer(pixels)) });
});
