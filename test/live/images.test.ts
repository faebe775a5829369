import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, vi } from "vitest";
import { asBuffer } from "../../src/formats/bytes.js";
import type { Point } from "../../src/formats/geometry.js";
import type { VolumeInfo } from "../../src/formats/precomputed/volume-info.js";
import { Workers } from "../../src/voxels/workers.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { layerOf, readLayer, watch } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { outline, pooled } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";

const server = await TestServer.start();
const KINDS = { uint8blk: Uint8Array, uint16blk: Uint16Array, rgba8blk: Uint32Array };
const jobs = vi.spyOn(Workers.prototype, "run");
const tilesMade = () => jobs.mock.calls.splice(0).filter(([job]) => job === "lowerImage").length;

const put = (image: Instance, voxels: Voxels, type: keyof typeof KINDS = "uint8blk") =>
  image.post(`raw/0_1_2/${voxels.box}`, asBuffer(new KINDS[type](Array.from(voxels.labels, Number))));
const noise = (origin: Point, size: Point, limit = 256, dice = new Dice(SEED)) =>
  Voxels.painted(origin, size, () => dice.below(limit));

it.each([
  ["uint8blk", "8,8,8", [2, 2, 2]],
  ["uint16blk", "4,4,40", [2, 2, 1]],
  ["rgba8blk", "8,8,8", [2, 2, 2]],
] as const)("shows a %s of %s nm at every scale, down to one chunk", async (type, VoxelSize, factor) => {
  const image = await server.create(type, { BlockSize: "24,8,5", VoxelSize });
  const voxels = noise([-37, 61, -3], [171, 13, 7], 2 ** (8 * KINDS[type].BYTES_PER_ELEMENT));
  await put(image, voxels, type);
  let channels =
    type === "rgba8blk" ? [0n, 8n, 16n, 24n].map((bits) => voxels.map((v) => (v >> bits) & 255n)) : [voxels];
  expect((await layerOf(image).get<VolumeInfo>("info")).scales).toHaveLength(3);
  for (const scale of [0, 1, 2]) {
    expect((await readLayer(layerOf(image), scale)).map(outline), `seed ${SEED}`).toEqual(channels.map(outline));
    channels = channels.map((channel) => pooled(channel, factor, "mean"));
  }
});

it("makes again only the tiles over a write, and leaves other versions and the past as they were", async () => {
  const root = await server.create("uint8blk");
  const voxels = noise([0, 0, 0], [512, 4, 4]);
  await put(root, voxels);
  const expectScale2 = async (image: Instance, version?: string) =>
    expect(outline((await readLayer(layerOf(image, version), 2))[0])).toEqual(
      outline(pooled(pooled(voxels, [2, 2, 2], "mean"), [2, 2, 2], "mean")),
    );
  tilesMade();
  await Promise.all([expectScale2(root), expectScale2(root)]);
  expect(tilesMade()).toBe(4 + 2);

  const image = await root.child();
  const watched = await Promise.all(
    ["scale_2/0-64_0-1_0-1", "scale_2/64-128_0-1_0-1", "scale_0/0-64_0-4_0-4", "scale_0/256-320_0-4_0-4"].map((path) =>
      watch(layerOf(image), path),
    ),
  );
  const before = await image.node.mutationId();
  const patch = Voxels.painted([300, 0, 0], [8, 4, 4], () => 255);
  await put(image, patch);
  await expectScale2(root);
  await expectScale2(image, `${image.node.uuid}@${before}`);
  expect(tilesMade()).toBe(0);

  voxels.paste(patch);
  expect(await Promise.all(watched.map((status) => status()))).toEqual([304, 200, 304, 200]);
  await expectScale2(image);
  expect(tilesMade()).toBe(2);
});

it("follows a change of the extents or of the resolution", async () => {
  const image = await server.create("uint8blk");
  const voxels = noise([0, 0, 0], [200, 4, 4]);
  await put(image, voxels);
  await readLayer(layerOf(image), 1);
  await image.post("extents", { MinPoint: [1, 1, 1], MaxPoint: [198, 3, 3] });
  const cut = voxels.cut([1, 1, 1], [198, 3, 3]);
  expect(outline((await readLayer(layerOf(image), 1))[0])).toEqual(outline(pooled(cut, [2, 2, 2], "mean")));
  await image.post("resolution", [4, 4, 40]);
  expect(outline((await readLayer(layerOf(image), 1))[0])).toEqual(outline(pooled(cut, [2, 2, 1], "mean")));
});

it("needs no cache", async () => {
  const image = await (await TestServer.start({ config: { cacheBytes: 0 } })).create("uint8blk");
  const voxels = noise([0, 0, 0], [256, 4, 4]);
  await put(image, voxels);
  const expected = pooled(pooled(voxels, [2, 2, 2], "mean"), [2, 2, 2], "mean");
  expect(outline((await readLayer(layerOf(image), 2))[0])).toEqual(outline(expected));
});

it("has no scale whose chunks would stand for too much", async () => {
  const scalesOf = async (settings: object) => {
    const image = await server.create("uint8blk", { MinPoint: "0,0,0", ...settings });
    const { length } = (await layerOf(image).get<VolumeInfo>("info")).scales;
    await layerOf(image).refusal("GET", `scale_${length}/0-64_0-64_0-64`, undefined, 404);
    return length;
  };
  expect(await scalesOf({ MaxPoint: "99999,99999,99999" })).toBe(5);
  expect(await scalesOf({ MaxPoint: "99999,99999,0" })).toBe(9);
  expect(await scalesOf({ MaxPoint: "99999,99999,99999", BlockSize: 2 })).toBe(2);
});

it("stops when the client leaves", async () => {
  const image = await server.create("uint8blk");
  for (let x = 0; x < 1024; x += 128) await put(image, noise([x, 0, 0], [2, 2, 2]));
  const [leaving, path] = [new AbortController(), "scale_4/0-57_0-1_0-1"];
  const active = async () => (await server.api.get<Record<string, number>>("api/load"))["handlers active"];
  const idle = await active();
  tilesMade();
  jobs.mockImplementationOnce(async function (this: Workers, ...job) {
    leaving.abort();
    await sleep(200);
    return this.run(...job);
  });
  await expect(fetch(`${server.url}${layerOf(image).path}/${path}`, leaving)).rejects.toThrow(/abort/);
  await vi.waitFor(async () => expect(await active()).toBe(idle), 20_000);
  expect(tilesMade()).toBeLessThan(8);
  expect(await layerOf(image).bytes(path)).toHaveLength(57);
  expect(server.errors).toEqual([]);
});
