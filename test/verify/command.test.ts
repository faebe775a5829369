// The commands, and the check of the other data types.
import { beforeAll, expect, it } from "vitest";
import { blockKey } from "../../src/datatypes/labelmap/keys.js";
import { TRACTS_KEY } from "../../src/datatypes/streamlines/tractogram.js";
import { KeyClass, uint8 } from "../../src/versions/keys.js";
import { commandFor } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { BLOCK, emptyLabelmap, withSlabs } from "../support/slabs.js";
import { randomTracts, trkOf } from "../support/streamlines.js";
import { site } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { blockStream } from "../support/wire.js";
import { check, expectClean, Plot } from "./planting.js";

let plot: Plot;
let dvid: ReturnType<typeof commandFor>;
beforeAll(async () => {
  plot = await Plot.start();
  dvid = commandFor(plot.server);
});

it("succeeds only on a clean instance, and says what to do about a damaged block", async () => {
  const { node } = await withSlabs(plot.server);
  const [line, moment] = [`verify ${node.uuid} segmentation`, await node.mutationId()];
  expect(await dvid.ok(line)).toBe(
    `"segmentation" is clean at ${node.uuid}@${moment} (indices: 8, blocks: 4, blocks of lower scales: 3, ranks: 8)`,
  );
  expect(JSON.parse(await dvid.ok(`${line} --json`))).toMatchObject({ Differences: [], MutationID: moment, Found: 0 });

  for (const x of [0, 2]) await plot.flip(blockKey(0, [x, 0, 0]));
  for (const flag of ["", " --repair"]) {
    const { code, stdout, stderr } = await dvid.attempt(line + flag);
    expect([code, stdout.split("\n")[1]]).toEqual([
      1,
      "damaged block: block 2,0,0 of scale 0 is damaged, in the main store",
    ]);
    expect(stderr).toMatch(/ingest-supervoxels.*\ndvid: "segmentation" (still )?has 2 differences\n$/);
  }
  expect(JSON.parse((await dvid.attempt(`${line} --json`)).stdout)).toMatchObject({
    Differences: [{ Block: [0, 0, 0] }, { Block: [2, 0, 0], Mendable: false }],
    Remaining: 2,
  });
});

it("lists every difference, and a repair the first few of each sort", async () => {
  const labelmap = await emptyLabelmap(plot.server, { MaxDownresLevel: "0" });
  await labelmap.post(
    "ingest-supervoxels",
    blockStream(
      Voxels.painted([0, 0, 0], BLOCK, (x, y) => 1 + x + 16 * (y & 1)),
      BLOCK,
    ),
  );
  const [{ uuid }, moment] = [labelmap.node, await labelmap.node.mutationId()];
  const { stdout, stderr } = await dvid.attempt(`verify ${uuid} segmentation`);
  expect(stdout.match(/^missing index: body \d+ has 128 voxels/gm)).toHaveLength(32);
  expect(stderr).toContain("--repair mends");
  expect(await dvid.ok(`verify ${uuid} segmentation --repair`)).toMatch(
    /body 20 .*\nmissing index: and 12 more\n.*had 33 .*\nMended 33 in 1 mutation$/,
  );
  expect(await dvid.ok(`log ${uuid} segmentation`)).toContain("repair");
  await dvid.ok(`verify ${uuid} segmentation`);
  expect((await dvid.attempt(`verify ${uuid}@${moment} segmentation`)).stdout).toBe(stdout);
});

it("takes DVID's repair-maxlabel", async () => {
  const labelmap = await withSlabs(plot.server);
  await labelmap.post("maxlabel/1000");
  const line = `node ${labelmap.node.uuid} segmentation repair-maxlabel`;
  expect(await dvid.ok(line)).toContain("repo-wide max: stored 1000, would set to recomputed 8");
  expect(await dvid.ok(`${line} --commit`)).toContain(
    `version ${labelmap.node.uuid}: stored max 1000, set to recomputed 8`,
  );
  expect(await dvid.ok(line)).toContain("stored 8 matches");
});

it.each<[string, (instance: Instance) => Promise<unknown>, number, RegExp]>([
  [
    "keyvalue",
    (it) => it.post("key/notes", Buffer.alloc(200_000, 7)),
    KeyClass.KeyValue,
    /^the value of key "notes" is damaged, in pack/,
  ],
  ["keyvalue", (it) => it.post("blobstore", "some bytes of a blob"), KeyClass.Blob, /^blob \S+ is damaged, in /],
  ["labelmap", (it) => it.post("blobstore", "some bytes of a blob"), KeyClass.Blob, /^blob \S+ is damaged, in /],
  [
    "uint8blk",
    (it) => it.post("raw/0_1_2/32_32_32/32_0_0", Buffer.alloc(32 ** 3, 9)),
    KeyClass.ImageBlock,
    /^block \d,0,0 is damaged, in /,
  ],
  [
    "labelarray",
    (it) =>
      it.post(
        "blocks?scale=3",
        blockStream(
          Voxels.painted([0, 0, 0], [64, 64, 64], () => 1),
          [64, 64, 64],
        ),
      ),
    KeyClass.Block,
    /^block 0,0,0 of scale 3 is damaged, in /,
  ],
  [
    "skeletons",
    (it) => it.post("skeleton/5", "1 0 0 0 0 1 -1\n"),
    KeyClass.SkeletonFile,
    /^skeleton 5 is damaged, in /,
  ],
])("names the flipped bit in a %s", async (type, write, keyClass, message) => {
  const instance = await plot.server.create(type);
  await write(instance);
  await expectClean(instance);
  await plot.flip((await plot.keysUnder(uint8(keyClass)))[0]);
  expect((await check(instance)).messages).toEqual([expect.stringMatching(message)]);
});

it.each<[string, (instance: Instance) => Promise<unknown>, number, RegExp]>([
  ["annotation", (it) => it.post("elements", [site(7)]), KeyClass.Element, /^the element at 7,1,1 cannot be read/],
  [
    "neuronjson",
    (it) => it.post("key/5?u=ann", { bodyid: 5, type: "KC" }),
    KeyClass.Neuron,
    /^the annotation of body 5 cannot be read/,
  ],
])("names a row of a %s that has been cut short, and repairs none", async (type, write, keyClass, message) => {
  const instance = await plot.server.create(type);
  await write(instance);
  await expectClean(instance);
  await plot.change((await plot.keysUnder(uint8(keyClass)))[0], (row) => row.subarray(0, -3));
  expect((await check(instance)).messages).toEqual([expect.stringMatching(message)]);
  expect(await dvid.failure(`verify ${instance.node.uuid} data --repair`)).toContain("needs the type labelmap");
});

it("reads streamlines through their tables", async () => {
  const instance = await plot.server.create("streamlines");
  await instance.post("streamlines", trkOf(randomTracts(new Dice(SEED), 2000)));
  await expectClean(instance);
  await plot.flip(TRACTS_KEY);
  expect((await check(instance)).messages).toEqual([expect.stringMatching(/^the tractogram's lines cannot be read: /)]);
});
