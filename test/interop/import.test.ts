// We import the precomputed volumes that tensorstore and cloud-volume write, and they read them through our file server.
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { importedTo } from "../import/volumes.js";
import { freshFolder } from "../support/folders.js";
import { serveFolder } from "../support/served.js";
import { TestServer } from "../support/server.js";
import { digestOf } from "../support/sources.js";
import { python } from "./python.js";

const PRELUDE = `
import hashlib, os
import numpy as np, tensorstore as ts
from cloudvolume import CloudVolume

def by_tensorstore(url): return ts.open({"driver": "neuroglancer_precomputed", "kvstore": url + "/"}).result().read().result()
def by_cloud_volume(url): return np.asarray(CloudVolume("precomputed://" + url, progress=False)[:, :, :])

def digest(xyzc, kind):
    "Of the voxels as a server gives them."
    if kind == "segmentation": xyzc = xyzc.astype("u8")
    if xyzc.shape[3] == 3: xyzc = np.concatenate([xyzc, np.full_like(xyzc[..., :1], 255)], 3)
    return hashlib.sha256(xyzc.transpose(2, 1, 0, 3).tobytes()).hexdigest()[:16]
`;

const WRITE = `${PRELUDE}
random, CHUNK, OFFSET = np.random.default_rng(1), [16, 24, 8], [-20, 100, 7]
ENCODINGS = [
    ("raw", "uint64", 1), ("raw", "uint8", 3), ("compressed_segmentation", "uint64", 1), ("compressed_segmentation", "uint32", 1),
    ("jpeg", "uint8", 1), ("jpeg", "uint8", 3), ("png", "uint8", 1), ("png", "uint16", 1), ("png", "uint8", 4),
]
SHARDINGS = {
    "4x4x1": dict(hash="identity", preshift_bits=1, minishard_bits=1, shard_bits=2, data_encoding="gzip", minishard_index_encoding="gzip"),
    "8x3x2": dict(hash="murmurhash3_x86_128", preshift_bits=0, minishard_bits=2, shard_bits=1, data_encoding="raw", minishard_index_encoding="raw"),
}

def volume(size, dtype, channels):
    coarse = random.integers(0, np.iinfo(dtype).max, [side // 5 + 1 for side in size] + [channels], dtype, True)
    return np.asfortranarray(coarse.repeat(5, 0).repeat(5, 1).repeat(5, 2)[: size[0], : size[1], : size[2]])

def tensorstore(path, voxels, kind, encoding, sharding):
    scale = dict(size=voxels.shape[:3], voxel_offset=OFFSET, resolution=[4, 4, 40], chunk_size=CHUNK, encoding=encoding, sharding=sharding)
    if encoding == "compressed_segmentation": scale["compressed_segmentation_block_size"] = [8, 8, 4]
    if encoding == "png": scale["png_level"] = 1
    whole = dict(type=kind, data_type=voxels.dtype.name, num_channels=voxels.shape[3])
    spec = dict(driver="neuroglancer_precomputed", kvstore=f"file://{path}/", multiscale_metadata=whole, scale_metadata=scale)
    ts.open(spec, create=True).result().write(voxels).result()

def cloud_volume(path, voxels, kind, encoding, sharding):
    info = CloudVolume.create_new_info(voxels.shape[3], kind, voxels.dtype.name, encoding, [4, 4, 40], OFFSET, voxels.shape[:3], chunk_size=CHUNK)
    if sharding: info["scales"][0]["sharding"] = sharding
    cv = CloudVolume("file://" + path, info=info, progress=False)
    cv.commit_info()
    if not sharding:
        cv[:, :, :] = voxels
        return
    # Its own writer of shards takes one box for each, which a hash does not give.
    from cloudvolume import chunks
    from cloudvolume.datasource.precomputed.common import compressed_morton_code
    from cloudvolume.datasource.precomputed.sharding import ShardingSpecification, synthesize_shard_files
    grid = [-(-side // step) for side, step in zip(voxels.shape, CHUNK)]
    cut = lambda at: voxels[tuple(slice(a * step, (a + 1) * step) for a, step in zip(at, CHUNK))]
    encoded = {int(compressed_morton_code(at, grid)): chunks.encode(np.asfortranarray(cut(at)), encoding, [8, 8, 8]) for at in np.ndindex(*grid)}
    os.makedirs(f"{path}/{cv.key}")
    for name, content in synthesize_shard_files(ShardingSpecification.from_dict(sharding), encoded).items():
        open(f"{path}/{cv.key}/{name}", "wb").write(content)

cases = []
for write in [tensorstore, cloud_volume]:
    for number, (encoding, dtype, channels) in enumerate(ENCODINGS):
        if (write, dtype) == (cloud_volume, "uint16"): continue  # It cannot write such a PNG.
        kind = "segmentation" if dtype in ("uint32", "uint64") else "image"
        grids = list(SHARDINGS)
        for grid, sharded in [(grids[number % 2], False), (grids[0], True), (grids[1], True)]:
            size = [int(count) * step - 3 for count, step in zip(grid.split("x"), CHUNK)]
            name = "-".join([write.__name__, encoding, dtype, str(channels), grid, "sharded" if sharded else "plain"])
            voxels = volume(size, dtype, channels)
            write(f"{args}/{name}", voxels, kind, encoding, {"@type": "neuroglancer_uint64_sharded_v1", **SHARDINGS[grid]} if sharded else None)
            # cloud-volume scrambles a colour JPEG when it reads one, even its own.
            if encoding == "jpeg": voxels = by_tensorstore(f"file://{args}/{name}")
            cases.append(dict(name=name, kind=kind, size=size, digest=digest(voxels, kind)))
answer(cases)
`;

const folder = freshFolder();
const cases = await python<{ name: string; kind: string; size: number[]; digest: string }[]>(WRITE, folder);
const [server, served] = [await TestServer.start(), await serveFolder(folder)];

async function importedDigest(address: string, size: number[]): Promise<string> {
  const instance = importedTo(server, await commandFor(server).ok(`import ${address} --threads 1 --json`));
  expect(await instance.get("info")).toMatchObject({ Extended: { VoxelSize: [4, 4, 40], MinPoint: [-20, 100, 7] } });
  return digestOf(await instance.bytes(`raw/0_1_2/${size.join("_")}/-20_100_7`));
}

describe("import", () => {
  for (const { name, size, digest } of cases)
    it(name, async () => {
      expect(await importedDigest(join(folder, name), size)).toBe(digest);
      if (name.includes("raw-uint64")) expect(await importedDigest(`${served.url}/${name}`, size)).toBe(digest);
    });
});

it.each(["by_tensorstore", "by_cloud_volume"])("served labels are read %s", async (reader) => {
  const labels = cases.filter(({ kind }) => kind === "segmentation");
  const urls = labels.map(({ name }) => `${served.url}/${name}`);
  const digests = await python(`${PRELUDE}answer([digest(${reader}(url), "segmentation") for url in args])`, urls);
  expect(digests).toEqual(labels.map(({ digest }) => digest));
});
