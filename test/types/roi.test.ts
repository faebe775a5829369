import { describe, expect, it } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { decodeSpans } from "../../src/formats/spans.js";
import { partition } from "../../src/voxels/partition.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { insideOf, randomSpans } from "./spans.js";

const server = await TestServer.start();

it("sorts spans, joins those that overlap, and replaces them as a whole", async () => {
  const roi = await server.create("roi");
  await roi.post("roi", "\ufeff[ [2,0,5,9], [-1,3,-4,-4],\r\n [2,0,0,6], [2,0,10,10], [2,-7,1,1.0] ]\n");
  const first = [
    [-1, 3, -4, -4],
    [2, -7, 1, 1],
    [2, 0, 0, 9],
    [2, 0, 10, 10],
  ];
  expect(await roi.get("roi")).toEqual(first);
  expect((await roi.get("info")).Extended).toEqual({ BlockSize: [32, 32, 32], MinZ: -1, MaxZ: 2 });

  const child = await roi.child();
  await child.post("roi", [[5, 5, 5, 5]]);
  expect(await child.get("roi")).toEqual([[5, 5, 5, 5]]);
  await child.ok("DELETE", "roi");
  expect(await child.get("roi")).toEqual([]);
  expect(await roi.get("roi")).toEqual(first);
  expect(await roi.refusal("DELETE", "roi")).toMatch(/locked node/);
  expect(
    await roi.post("ptquery", [
      [0, 0, 64],
      [0, 0, 0],
    ]),
  ).toEqual([true, false]);
});

it("answers masks and points as the spans say", async () => {
  const [blockSize, spans]: [Point, number[][]] = [[5, 3, 7], randomSpans(new Dice(SEED), 4, 60)];
  const roi = await server.create("roi");
  await roi.post("info", { BlockSize: blockSize });
  await roi.post("roi", spans);
  const inside = insideOf(spans, blockSize);
  const mask = Voxels.painted([-18, -11, -20], [37, 20, 31], (x, y, z) => Number(inside(x, y, z)));
  expect([...(await roi.bytes(`mask/0_1_2/${mask.box}`))]).toEqual(Array.from(mask.labels, Number));
  const points: number[][] = [];
  mask.each((x, y, z) => points.push([x, y, z]));
  expect(await roi.post("ptquery", points)).toEqual(Array.from(mask.labels, Boolean));
});

it.each<[string, string, RegExp, (string | object)?]>([
  [
    "POST",
    "roi",
    /ends before it begins/,
    [
      [0, 0, 0, 1],
      [0, 0, 3, 2],
    ],
  ],
  ["POST", "roi", /character 10 begins/, "[[0,0,0,1],[0,0,1]]"],
  ["POST", "roi", /32-bit/, [[0, 0, 0, 2 ** 31]]],
  ["POST", "roi", /ends too soon/, "[[0,0,0,1]"],
  ["POST", "roi", /list of spans/, "[[0,0,0,1]]]"],
  ["POST", "roi", /ends too soon/, ""],
  ["POST", "info", /BlockSize cannot change/, { BlockSize: 64 }],
  ["GET", "mask/0_1/4_4/0_0_0", /a mask is a volume/],
  ["GET", "mask/0_1_2/9999_9999_9999/0_0_0", /too many voxels/],
  ["GET", "partition?batchsize=0", /from 1 to/],
])("refuses %s %s with %s", async (method, path, reason, body) => {
  const roi = await server.create("roi");
  await roi.post("roi", [[1, 2, 3, 4]]);
  expect(await roi.refusal(method, path, body)).toMatch(reason);
  expect(await roi.get("roi")).toEqual([[1, 2, 3, 4]]);
});

describe("a partition", () => {
  it.each([false, true])("covers each block once (optimized: %s)", (optimized) => {
    const dice = new Dice(SEED);
    for (let round = 0; round < 60; round++) {
      const [spans, batch] = [randomSpans(dice, 9, 1 + dice.below(80)), 1 + dice.below(6)];
      const inside = insideOf(spans, [1, 1, 1]);
      const covered = new Voxels([-20, -20, -20], [50, 40, 40]);
      let active = 0;
      for (const subvolume of partition(decodeSpans(Buffer.from(JSON.stringify(spans))), batch, optimized).subvolumes) {
        const { min, max } = subvolume.blocks;
        const before = active;
        new Voxels(min, [max[0] - min[0] + 1, max[1] - min[1] + 1, max[2] - min[2] + 1]).each((x, y, z) => {
          if (covered.labels[covered.indexOf(x, y, z)]++ > 0n)
            expect.fail(`${x},${y},${z} is covered twice; seed ${SEED}`);
          active += Number(inside(x, y, z));
        });
        expect(subvolume.active, `seed ${SEED}`).toBe(active - before);
        expect(subvolume.active).toBeGreaterThan(0);
      }
      expect(active, `seed ${SEED}`).toBe(inside.blocks);
    }
  });

  it("has DVID's two layouts, and skips empty space", async () => {
    const roi = await server.create("roi");
    await roi.post("roi", [
      [100, 101, 200, 217],
      [103, 105, 201, 212],
    ]);
    const corners = async (query: string) =>
      (await roi.get<{ Subvolumes: Record<string, Point>[] }>(`partition?${query}`)).Subvolumes.map(
        ({ MinChunk, MaxChunk }) => `${MinChunk.join()} ${MaxChunk.join()}`,
      );
    expect(await corners("batchsize=5&optimized=true")).toEqual([
      "200,101,100 205,105,104",
      "206,101,100 211,105,104",
      "212,101,100 217,105,104",
    ]);
    expect((await corners("batchsize=5"))[0]).toBe("199,101,98 203,105,102");
    await roi.post("roi", [
      [0, 0, 0, 0],
      [0, 0, 5, 5],
    ]);
    expect(await roi.get("partition?batchsize=2")).toMatchObject({
      NumSubvolumes: 2,
      NumActiveBlocks: 2,
      NumTotalBlocks: 24,
    });
    await roi.post("roi", [
      [0, 0, -2e9, -2e9],
      [0, 0, 2e9, 2e9],
      [2e9, 0, 0, 0],
    ]);
    for (const optimized of [false, true]) expect(await corners(`batchsize=1&optimized=${optimized}`)).toHaveLength(3);
  });
});

it("merges a region as one value", async () => {
  const roi = await server.create("roi");
  await roi.post("roi", [[0, 0, 0, 0]]);
  const regions = {
    a: [[1, 0, 0, 0]],
    b: [
      [0, 0, 0, 0],
      [2, 0, 0, 0],
    ],
    c: [[1, 0, 0, 0]],
    d: [[0, 0, 0, 0]],
  };
  const sides = [];
  for (const [branch, spans] of Object.entries(regions)) {
    sides.push((await roi.child(branch)).node);
    await roi.in(sides[sides.length - 1]).post("roi", spans);
  }
  const [a, b, c, d] = sides;
  await expect(a.mergeWith(b)).rejects.toThrow(/the region/);
  const { child } = await a.repo.post<{ child: string }>("resolve", { data: ["data"], parents: [a.uuid, b.uuid] });
  expect(await server.api.get(`api/node/${child}/data/roi`)).toEqual(regions.a);
  expect(await roi.in(await c.mergeWith(a)).get("roi")).toEqual(regions.a);
  expect(await roi.in(await d.mergeWith(b)).get("roi")).toEqual(regions.b);
});
