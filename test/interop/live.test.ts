// tensorstore and cloud-volume read the live layer.
import { expect, test } from "vitest";
import { asBuffer } from "../../src/formats/bytes.js";
import { commandFor } from "../cli/harness.js";
import type { Api } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { newPath, outline, pooled } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";
import { python } from "./python.js";

const server = await TestServer.start();
const urlOf = (layer: Api) => server.url + layer.path;

/** For each volume, by each reader, the outline of each channel at each scale. */
const READERS = `
  import hashlib, numpy as np, tensorstore as ts
  from cloudvolume import CloudVolume
  def outline(origin, voxels):
    channels = np.moveaxis(np.asarray(voxels).astype("<u8"), 3, 0)
    return [{"origin": [int(n) for n in origin[:3]], "size": c.shape, "digest": hashlib.sha256(c.tobytes("F")).hexdigest()[:16]} for c in channels]
  def read(url):
    mips = CloudVolume("precomputed://" + url).available_mips
    volumes = [CloudVolume("precomputed://" + url, mip=mip, progress=False) for mip in mips]
    stores = [ts.open({"driver": "neuroglancer_precomputed", "kvstore": url + "/", "scale_index": mip}).result() for mip in mips]
    return [[outline(v.bounds.minpt, v[v.bounds]) for v in volumes], [outline(s.domain.origin, s.read().result()) for s in stores]]
  answer([read(url) for url in args])`;

const byBoth = (scales: Voxels[]) => Array(2).fill(scales.map((voxels) => [outline(voxels)])) as unknown;

test("labels, by any name of their version, with extents that are negative or unaligned", async () => {
  const labelmap = await server.create("labelmap", { BlockSize: 32, MaxDownresLevel: 2 });
  const stored = Voxels.random([-64, 32, -32], [160, 64, 64], [0n, 1n, 2n, 3n, 2n ** 64n - 2n], new Dice(SEED));
  stored.labels.set([1n, 2n]);
  // The blocks in the middle are never written.
  stored.paste(new Voxels([0, 32, -32], [32, 64, 64]));
  for (const part of [stored.cut([-64, 32, -32], [64, 64, 64]), stored.cut([32, 32, -32], [64, 64, 64])])
    await labelmap.post(`raw/0_1_2/${part.box}`, part.bytes);
  const { uuid } = labelmap.node;
  const pinned = layerOf(labelmap, `${uuid}@${await labelmap.node.mutationId()}`);
  await labelmap.post("merge", [1, 2]);
  await labelmap.post("extents", { MinPoint: [-61, 37, -30], MaxPoint: [90, 88, 20] });

  const whole = [stored, stored.halved(), stored.halved().halved()];
  const cut = [
    whole[0].cut([-61, 37, -30], [152, 52, 51]),
    whole[1].cut([-31, 18, -15], [77, 27, 26]),
    whole[2].cut([-16, 9, -8], [39, 14, 14]),
  ];
  const layers = [pinned, layerOf(labelmap).at("supervoxels"), layerOf(labelmap, `${uuid}:master`)];
  expect(await python(READERS, layers.map(urlOf)), `seed ${SEED}`).toEqual([
    byBoth(whole),
    byBoth(cut),
    byBoth(cut.map((voxels) => voxels.map((label) => (label === 2n ? 1n : label)))),
  ]);
});

test("images, whose scales are those of an export", async () => {
  const dice = new Dice(SEED);
  const voxels = Voxels.painted([-71, 3, 5], [199, 75, 9], () => dice.below(2 ** 16));
  const samples = Array.from(voxels.labels, Number);
  const kinds = { uint16blk: Uint16Array, uint8blk: Uint8Array, rgba8blk: Uint32Array };
  const urls: string[] = [];
  for (const [type, Samples] of Object.entries(kinds)) {
    const [image, path] = [await server.create(type, { VoxelSize: "4,4,8" }), newPath()];
    await image.post(`raw/0_1_2/${voxels.box}`, asBuffer(new Samples(samples)));
    await commandFor(server).ok(`export ${image.node.uuid} data ${path}`);
    urls.push(urlOf(layerOf(image)), `file://${path}`);
  }
  const read = await python<unknown[]>(READERS, urls);
  const second = pooled(voxels, [2, 2, 1], "mean");
  expect(read[0], `seed ${SEED}`).toEqual(byBoth([voxels, second, pooled(second, [2, 2, 2], "mean")]));
  for (const live of [0, 2, 4]) expect(read[live], `seed ${SEED}`).toEqual(read[live + 1]);
});
