// Each kind of difference is planted, found, and mended.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import * as keys from "../../src/datatypes/labelmap/keys.js";
import { decodeIndexHead, encodeIndexHead } from "../../src/formats/stored/index-page.js";
import { KeyClass, Space, uint8 } from "../../src/versions/keys.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { BLOCK, emptyLabelmap, put, slabs, withSlabs } from "../support/slabs.js";
import { Voxels } from "../support/voxels.js";
import {
  blockStream,
  encodeMessage,
  indexMessage,
  mappingOps,
  packBlock,
  streamed,
  type Counts,
} from "../support/wire.js";
import { check, expectClean, Plot } from "./planting.js";
import { gzipSync } from "node:zlib";

let plot: Plot;
beforeAll(async () => void (plot = await Plot.start()));

const solid = (x: number, label: number) =>
  blockStream(
    Voxels.painted([16 * x, 0, 0], BLOCK, () => label),
    BLOCK,
  );
const postIndex = (labelmap: Instance, body: number, counts: Counts) =>
  labelmap.post(`index/${body}`, encodeMessage("LabelIndex", indexMessage(body, counts)));
const withHead = (body: bigint, change: object) =>
  plot.change(keys.headKey(body), (row) => {
    const head = { ...decodeIndexHead(row), ...change };
    return encodeIndexHead(head, head.pageCount, head.surfaceFloor, head.lastEdit, head.onlyPage);
  });

/** All that a client can see of what is derived. */
async function derivedIn(labelmap: Instance) {
  const bodies = await labelmap.bytes("listlabels?sizes=true");
  const labels = [...new BigUint64Array(new Uint8Array(bodies).buffer)].filter((_, i) => i % 2 === 0);
  return {
    bodies,
    shapes: await Promise.all(labels.map((label) => labelmap.bytes(`sparsevol-coarse/${label}`))),
    members: await Promise.all(labels.map((label) => labelmap.get(`supervoxel-sizes/${label}`))),
    ranks: await labelmap.get("sizerange/1/100000000"),
    scales: await Promise.all(
      [1, 2].map(async (scale) => (await labelmap.bytes(`raw/0_1_2/64_16_16/0_0_0?scale=${scale}`)).toString("hex")),
    ),
    extents: (await labelmap.get("info")).Extents,
    labels: [await labelmap.get("maxlabel"), await labelmap.get("nextlabel")],
  };
}

describe("what can be recomputed", () => {
  it.each<[string, (labelmap: Instance) => Promise<unknown>, string[], RegExp]>([
    [
      "a wrong count",
      (it) => postIndex(it, 3, { "1,0,0": { 3: 2047 } }),
      ["wrong index"],
      /body 3 gives 2047 voxels for 2048: .*1 wrong.*supervoxel 3 in block 1,0,0/,
    ],
    [
      "a count in another block",
      (it) => postIndex(it, 3, { "2,0,0": { 3: 2048 } }),
      ["wrong index"],
      /1 missing and 1 extra/,
    ],
    [
      "another body's supervoxel",
      (it) => postIndex(it, 3, { "1,0,0": { 3: 2048, 4: 2048 } }),
      ["wrong index"],
      /1 extra/,
    ],
    ["a missing index", (it) => postIndex(it, 3, {}), ["missing index"], /^body 3 has 2048 voxels and no index$/],
    [
      "an extra index",
      (it) => postIndex(it, 2, { "0,0,0": { 2: 5 } }),
      ["extra index"],
      /^body 2 has an index of 5 voxels, and no voxel$/,
    ],
    [
      "a wrong size",
      () => withHead(3n, { size: 99 }),
      ["damaged index", "missing rank", "extra rank"],
      /head counts 99 voxels, and its pages 2048/,
    ],
    ["a wrong number of pages", () => withHead(3n, { pageCount: 2 ** 40 }), ["damaged index"], /only 0 of its/],
    [
      "a head of noise",
      () => plot.change(keys.headKey(3n), () => Buffer.alloc(9, 255)),
      ["damaged index"],
      /head cannot be read/,
    ],
    [
      "a page of noise",
      () => withHead(3n, { onlyPage: Buffer.alloc(9, 255) }),
      ["damaged index"],
      /page 0 cannot be read/,
    ],
    [
      "a page of no index",
      () => plot.change(keys.headKey(3n), (row) => row, keys.pageKey(3n, 4)),
      ["extra index"],
      /page 4 of body 3/,
    ],
    ["a missing rank", () => plot.change(keys.rankKey(3n, 2048), () => undefined), ["missing rank"], /body 3/],
    [
      "an extra rank",
      () => plot.change(keys.rankKey(3n, 2048), (row) => row, keys.rankKey(2n, 77)),
      ["extra rank"],
      /body 2/,
    ],
    [
      "a wrong lower block",
      (it) => it.post("blocks?scale=1", solid(1, 7)),
      ["wrong lower scale"],
      /^block 1,0,0 of scale 1 differs from scale 0 in 3840 of/,
    ],
    [
      "an extra lower block",
      (it) => it.post("blocks?scale=1", solid(2, 7)),
      ["extra lower scale"],
      /block 2,0,0 of scale 1/,
    ],
    [
      "a missing lower block",
      () => plot.change(keys.blockKey(2, [0, 0, 0]), () => undefined),
      ["missing lower scale"],
      /scale 2/,
    ],
    [
      "a flipped bit in a lower block",
      () => plot.flip(keys.blockKey(1, [0, 0, 0])),
      ["damaged lower scale"],
      /^block 0,0,0 of scale 1 is damaged/,
    ],
    [
      "missing extents",
      () => plot.change(uint8(KeyClass.Extents), () => undefined),
      ["missing extents"],
      /0,0,0:64,16,16/,
    ],
    [
      "extents of noise",
      () => plot.change(uint8(KeyClass.Extents), () => Buffer.alloc(5)),
      ["damaged extents"],
      /0,0,0:64,16,16/,
    ],
    [
      "narrow extents",
      (it) => it.post("extents", { MinPoint: [0, 0, 0], MaxPoint: [20, 15, 15] }),
      ["wrong extents"],
      /0,0,0:21,16,16/,
    ],
    [
      "a low maximum",
      () => plot.change(keys.maxLabelKey(1), (row) => row.fill(0).fill(5, 0, 1)),
      ["wrong counter"],
      /is 5, and it holds label 8/,
    ],
    [
      "a low counter",
      () => plot.change(keys.COUNTER_KEY, (row) => row.fill(2, 0, 1)),
      ["wrong counter"],
      /follow 2, and label 8/,
    ],
  ])("%s", async (_, plant, sorts, message) => {
    const labelmap = await withSlabs(plot.server);
    await labelmap.post("merge", [1, 2]);
    const sound = await derivedIn(labelmap);
    await plant(labelmap);
    const found = await check(labelmap);
    expect(found).toMatchObject({ sorts, Found: sorts.length, Remaining: sorts.length });
    expect(found.messages[0]).toMatch(message);

    expect(await check(labelmap, "repair")).toMatchObject({ messages: found.messages, Remaining: 0, Commits: 1 });
    await expectClean(labelmap);
    expect(await derivedIn(labelmap)).toEqual(sound);
    expect((await check(labelmap, "verify", `@${found.MutationID}`)).messages).toEqual(found.messages);
    expect(plot.server.errors).toEqual([]);
  });

  it("follows a mapping that was posted alone", async () => {
    const labelmap = await withSlabs(plot.server);
    await labelmap.post(
      "mappings",
      mappingOps([
        [1, [2]],
        [0, [3]],
        [2n ** 60n, [4]],
      ]),
    );
    const { differences } = await check(labelmap, "repair");
    expect(differences.map(({ Kind, Body }) => `${Kind} ${Body}`)).toEqual([
      "wrong 1",
      "extra 2",
      "extra 3",
      "extra 4",
      `missing ${2n ** 60n}`,
    ]);
    expect(await labelmap.get("sizes", [1, 2, 3, 4, 2n ** 60n])).toEqual([4096, 0, 0, 0, 2048]);
  });

  it("judges each scale by scale 0, and not by the one above it", async () => {
    const labelmap = await withSlabs(plot.server);
    await labelmap.post("blocks", solid(0, 1));
    expect((await check(labelmap)).differences.map(({ Scale }) => Scale)).toEqual([1, 2]);
    await check(labelmap, "repair");
    await expectClean(labelmap);
  });

  it("takes wider extents, reserved labels and an instance without indices as they are", async () => {
    await expectClean(await withSlabs(plot.server, { IndexedLabels: "false" }));
    const labelmap = await withSlabs(plot.server);
    await labelmap.post("extents", { MinPoint: [-5, 3, 3], MaxPoint: [50, 900, 9] });
    await labelmap.post("nextlabel/50");
    await expectClean(labelmap);
    expect(await check(labelmap, "repair")).toMatchObject({ Commits: 0, MutationID: await labelmap.node.mutationId() });
  });

  it("checks the pages of a large body, and the regions of a large supervoxel", async () => {
    const labelmap = await emptyLabelmap(plot.server);
    const block = gzipSync(packBlock(Voxels.painted([0, 0, 0], BLOCK, () => 1)));
    const line = Array.from({ length: 1100 }, (_, x) => streamed([x - 1100, 0, 0], block));
    await labelmap.post("blocks?downres=true", Buffer.concat(line));
    await put(
      labelmap,
      Voxels.painted([0, 0, 0], BLOCK, (x, y, z) => 2 + ((x + 16 * y + 256 * z) >> 1)),
    );
    await labelmap.post(
      "merge",
      Array.from({ length: 2049 }, (_, i) => i + 1),
    );
    await expectClean(labelmap);
    const sizes = await labelmap.get("supervoxel-sizes/1");

    const swapPages = () => plot.change(keys.pageKey(1n, 0), (row) => row, keys.pageKey(1n, 1));
    const dropPage = () => plot.change(keys.pageKey(1n, 2), () => undefined);
    const dropRegion = async () =>
      plot.change((await plot.keysUnder(uint8(KeyClass.SupervoxelRegion))).at(-1)!, () => undefined);
    for (const [plant, message] of [
      [swapPages, /page 1 has rows out of place/],
      [dropPage, /only 4 of its 5 pages/],
      [dropRegion, /gives supervoxel 1 4505600 voxels, and its regions 4440064/],
    ] as const) {
      await plant();
      expect((await check(labelmap, "repair")).messages).toEqual([expect.stringMatching(message)]);
      expect(await labelmap.get("supervoxel-sizes/1")).toEqual(sizes);
    }
    await expectClean(labelmap);
  });
});

describe("what cannot", () => {
  it("names a damaged block, derives nothing from it, and is clean once it has been posted again", async () => {
    const labelmap = await withSlabs(plot.server);
    const sound = await derivedIn(labelmap);
    await plot.flip(keys.blockKey(0, [1, 0, 0]));
    const damage = {
      Kind: "damaged",
      Part: "block",
      Message: "block 1,0,0 of scale 0 is damaged, in the main store",
      Scale: 0,
      Block: [1, 0, 0],
      Mendable: false,
    };
    expect((await check(labelmap)).differences).toEqual([damage]);

    // Both are mended around what the damaged block gave them.
    await postIndex(labelmap, 3, { "1,0,0": { 3: 2048 }, "2,0,0": { 3: 1 } });
    await labelmap.post("ingest-supervoxels", solid(0, 1));
    expect(await check(labelmap, "repair")).toMatchObject({ Found: 6, Remaining: 1 });
    await labelmap.post("ingest-supervoxels", blockStream(slabs().cut([0, 0, 0], BLOCK), BLOCK));
    await check(labelmap, "repair");
    expect((await check(labelmap)).differences).toEqual([damage]);
    expect(await labelmap.get("sizes", [3, 4])).toEqual([2048, 2048]);
    expect((await labelmap.bytes("raw/0_1_2/64_16_16/0_0_0?scale=1")).toString("hex")).toBe(sound.scales[0]);

    await labelmap.post("ingest-supervoxels", blockStream(slabs().cut([16, 0, 0], BLOCK), BLOCK));
    await expectClean(labelmap);
    expect(await derivedIn(labelmap)).toEqual(sound);
  });

  it("leaves a lower block alone if it and a block under it are both damaged", async () => {
    const labelmap = await withSlabs(plot.server);
    for (const scale of [0, 1]) await plot.flip(keys.blockKey(scale, [0, 0, 0]));
    expect(await check(labelmap, "repair")).toMatchObject({
      sorts: ["damaged block", "damaged lower scale"],
      Remaining: 2,
      Commits: 0,
    });
  });

  it("names the pack of a flipped bit, and every block of a pack that is cut short or lost", async () => {
    const [labelmap, dice] = [await emptyLabelmap(plot.server), new Dice(SEED)];
    const noise = Voxels.painted([0, 0, 0], [128, 64, 32], () => 1 + dice.below(200));
    await labelmap.post("blocks?downres=true", blockStream(noise, BLOCK));
    const path = (await plot.flip(keys.blockKey(0, [3, 2, 1])))!;
    const pack = path.split("/").slice(-3).join("/");
    expect((await check(labelmap)).messages).toEqual([`block 3,2,1 of scale 0 is damaged, in pack ${pack}`]);
    await plot.flip(keys.blockKey(0, [3, 2, 1]));
    await expectClean(labelmap);

    writeFileSync(path, readFileSync(path).subarray(0, -1));
    expect((await check(labelmap)).messages).toEqual([
      expect.stringContaining(`of scale 0 is damaged: pack ${pack} ends before`),
    ]);
    rmSync(path);
    await plot.server.restart();
    const { messages, Commits } = await check(labelmap, "repair");
    expect([messages.length, Commits]).toEqual([64, 0]);
    expect(messages).toContain(`block 3,2,1 of scale 0 is damaged: pack ${pack} is missing`);
  });

  it("judges no index by a damaged mapping", async () => {
    const labelmap = await withSlabs(plot.server);
    await labelmap.post("mappings", mappingOps([[1, Array.from({ length: 30_000 }, (_, i) => i + 2)]]));
    await plot.removePlain((await plot.keysUnder(uint8(KeyClass.MappingPage), Space.Plain))[0]);
    expect(await check(labelmap, "repair")).toMatchObject({ sorts: ["damaged mapping"], Remaining: 1, Commits: 0 });
  });
});
