import { expect, it } from "vitest";
import { TestServer } from "../support/server.js";
import { BLOCK, put, slabs } from "../support/slabs.js";
import { labelsIn, Voxels } from "../support/voxels.js";
import { blockStream, sparseVolume } from "../support/wire.js";

const server = await TestServer.start();

it("splits by voxels and by blocks, takes back what was read, and carries its synapses along", async () => {
  const labels = await server.create("labelarray", { BlockSize: BLOCK, MaxDownresLevel: 1 });
  const points = await labels.node.create("annotation", "points");
  await points.post("sync", { sync: labels.name });
  await put(labels, slabs());
  await points.post("elements", [{ Pos: [1, 0, 0] }, { Pos: [5, 0, 0] }, { Pos: [20, 0, 0] }]);
  await labels.post("merge", [1, 2, 3, 5]);
  expect(await labels.post("split/1?splitlabel=50", sparseVolume([[0, 0, 0, 3]]))).toMatchObject({ label: 50 });
  expect(await labels.post("split-coarse/1", sparseVolume([[1, 0, 0, 99]]))).toMatchObject({ label: 51 });

  const expected = slabs().map((label) => ({ 2: 1n, 3: 51n, 5: 51n })[Number(label)] ?? label);
  expected.paste(Voxels.painted([0, 0, 0], [3, 1, 1], () => 50));
  for (const rewrites of [true, false]) {
    expect(labelsIn(await labels.bytes(`raw/0_1_2/${expected.box}`))).toEqual(expected.labels);
    expect(await labels.get("sizes", [1, 50, 51])).toEqual([4093, 3, 4096]);
    expect(await labels.get("label/10_0_0?scale=1")).toEqual({ Label: 51 });
    for (const [label, x] of [
      [50, 1],
      [1, 5],
      [51, 20],
    ])
      expect(await points.get(`label/${label}`)).toMatchObject([{ Pos: [x, 0, 0] }]);
    if (rewrites) await put(labels, expected);
  }

  expect(await labels.refusal("POST", "split-coarse/1", sparseVolume([[3, 0, 0, 1]]))).toMatch(/covers none/);
  expect(await labels.refusal("POST", "split/1?splitlabel=4", sparseVolume([[4, 0, 0, 1]]))).toMatch(/in use/);
  expect(await labels.post("nextlabel", { needed: 2 })).toEqual({ start: 52, end: 53 });
  await labels.post("blocks?scale=5", blockStream(slabs(), BLOCK));
  expect(await labels.get("label/63_0_0?scale=5")).toEqual({ Label: 8 });
  expect(await labels.get("info")).toMatchObject({ Base: { TypeName: "labelarray" } });
});
