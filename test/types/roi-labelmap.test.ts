import { expect, it } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap, put } from "../support/slabs.js";
import { ascending, labelsIn, Voxels } from "../support/voxels.js";
import { insideOf, randomSpans } from "./spans.js";

const server = await TestServer.start();
const [origin, size]: Point[] = [
  [-32, -32, -16],
  [64, 48, 32],
];

it.each<[Point, number, number]>([
  [[16, 16, 16], 2, 6],
  [[32, 32, 32], 1, 2],
  [[5, 7, 3], 6, 200],
])("masks a labelmap's reads and writes with blocks of %j", async (blockSize, reach, count) => {
  const dice = new Dice(SEED);
  const spans = [...randomSpans(dice, reach, count), [0, 0, 0, 0]];
  const inside = insideOf(spans, blockSize);
  const [labelmap, plain] = [await emptyLabelmap(server), await emptyLabelmap(server)];
  await (await labelmap.node.create("roi", "region", { BlockSize: blockSize })).post("roi", spans);

  const before = Voxels.random(origin, [32, 48, 32], [0n, 1n, 2n, 2n ** 60n], dice);
  const posted = Voxels.random(origin, size, [0n, 2n, 3n, 4n], dice);
  await put(labelmap, before);
  await labelmap.post(`raw/0_1_2/${posted.box}?roi=region`, posted.bytes);
  const after = Voxels.painted(origin, size, (x, y, z) => (inside(x, y, z) ? posted : before).at(x, y, z));
  const counts = after.counts();
  expect([...labelsIn(await labelmap.bytes("listlabels?sizes=true"))], `seed ${SEED}`).toEqual(
    ascending(counts.keys()).flatMap((label) => [label, BigInt(counts.get(label) ?? 0)]),
  );
  for (const [scale, voxels] of [after, after.halved()].entries()) {
    const path = `raw/0_1_2/${voxels.box}?scale=${scale}`;
    const shown = Voxels.painted(voxels.origin, voxels.size, (x, y, z) =>
      inside(x << scale, y << scale, z << scale) ? voxels.at(x, y, z) : 0,
    );
    expect((await labelmap.bytes(path)).equals(voxels.bytes), `seed ${SEED}`).toBe(true);
    expect((await labelmap.bytes(`${path}&roi=region`)).equals(shown.bytes), `seed ${SEED}`).toBe(true);
    if (scale === 0) await put(plain, shown);
  }
  for (const path of [
    "raw/xz/50_30/-30_1_-14?",
    "pseudocolor/yz/40_30/2_-30_-14?",
    "isotropic/0_1_2/40_24_17/-21_-9_-5?compression=gzip&",
  ])
    expect((await labelmap.bytes(`${path}roi=region`)).equals(await plain.bytes(path)), path).toBe(true);
});

it("masks compressed segmentation", async () => {
  const [labelmap, plain] = [await emptyLabelmap(server), await emptyLabelmap(server)];
  await (await labelmap.node.create("roi", "region", { BlockSize: 4 })).post("roi", [[0, 0, 0, 2]]);
  await put(
    labelmap,
    Voxels.painted([0, 0, 0], [16, 16, 16], () => 7),
  );
  await put(
    plain,
    Voxels.painted([0, 0, 0], [16, 16, 16], (x, y, z) => (x < 12 && y < 4 && z < 4 ? 7 : 0)),
  );
  const path = "raw/0_1_2/16_16_16/0_0_0?compression=google";
  expect(await labelmap.bytes(`${path}&roi=region`)).toEqual(await plain.bytes(path));
  expect(await labelmap.refusal("GET", `${path}&roi=segmentation`)).toMatch(/not a roi/);
});

it.each([{}, { IndexedLabels: false, MaxDownresLevel: 0 }])(
  "loses none of several masked writes to one block (%j)",
  async (settings) => {
    const labelmap = await emptyLabelmap(server, settings);
    const stripes = [0, 1, 2, 3];
    for (const x of stripes)
      await (await labelmap.node.create("roi", `r${x}`, { BlockSize: "4,16,16" })).post("roi", [[0, 0, x, x]]);
    const solid = (label: number) => Voxels.painted([0, 0, 0], [16, 16, 16], () => label);
    await Promise.all(stripes.map((x) => labelmap.post(`raw/0_1_2/${solid(0).box}?roi=r${x}`, solid(x + 1).bytes)));
    expect([...labelsIn(await labelmap.bytes("raw/0_1_2/16_1_1/0_0_0"))]).toEqual(
      stripes.flatMap((x) => Array<bigint>(4).fill(BigInt(x + 1))),
    );
  },
);
