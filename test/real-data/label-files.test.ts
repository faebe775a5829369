// Blocks, shards and a mapping that DVID wrote, and tables that pandas and R wrote. Their README files give the values.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { readMappingFile } from "../../src/files/mappings/file.js";
import { buildMappingTable } from "../../src/files/mappings/table.js";
import { openFile } from "../../src/files/stored-file.js";
import { idsIn } from "../../src/files/tables/ids.js";
import { openTable } from "../../src/files/tables/open.js";
import type { Source } from "../../src/files/volumes/source.js";
import { boxAt } from "../../src/formats/geometry.js";
import { encodeBlock } from "../../src/formats/labels/label-block.js";
import { unzipped } from "../../src/formats/labels/zipped-block.js";
import { zeros } from "../../src/formats/voxel-array.js";
import { applyStep } from "../../src/transfer/engine/steps.js";
import { pairsIn } from "../support/mappings.js";
import { freshFinding, openVolume } from "../support/sources.js";

const data = (name: string) => fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));
const MAPPING = data("labels/fly-mapping.txt");
const written = readFileSync(MAPPING, "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split(" ").map(BigInt));

async function blocksOf({ blocks, box }: Source) {
  const placed = await blocks!.read(box);
  return new Map(placed.map(({ coord, block }) => [coord.join(), encodeBlock(unzipped(block)).toString("base64")]));
}

it("reads cortex.blocks with its digest", async () => {
  const cortex = await openVolume(data("labels/cortex.blocks"));
  expect([cortex.found.name, cortex.box]).toEqual(["cortex", boxAt([0, 0, 0], [512, 512, 512])]);
  const hash = createHash("sha256");
  for (let z = 0; z < 512; z += 64) {
    const slab = zeros(cortex, boxAt([0, 0, z], [512, 512, 64]));
    await cortex.paint(slab);
    hash.update(slab.bytes);
  }
  expect(hash.digest("hex")).toBe("28cc95a761b5f67d4ada79e0b57e10115e8def6258473612052f2f97bd7bc702");
});

it("reads the fly's shard as its supervoxels, and as their bodies by its mapping", async () => {
  const [blocks, shard] = [await openVolume(data("labels/fly.blocks")), data("labels/fly-shard.arrow")];
  const [bodies, supervoxels] = [await openVolume(shard), await openVolume(shard, { supervoxels: true })];
  const box = boxAt([499 * 64, 413 * 64, 469 * 64], [13 * 64, 3 * 64, 11 * 64]);
  expect([blocks.box, bodies.box, bodies.voxelSize]).toEqual([box, box, [8, 8, 8]]);
  expect((await blocksOf(blocks)).size).toBe(258);
  expect(await blocksOf(supervoxels)).toEqual(await blocksOf(blocks));

  const finding = freshFinding();
  const mapping = await buildMappingTable(readMappingFile(MAPPING, finding), finding);
  expect(await blocksOf(bodies)).toEqual(await blocksOf(applyStep(blocks, { mapping })));
  expect(await blocksOf(bodies)).not.toEqual(await blocksOf(blocks));
  expect(await pairsIn(readMappingFile(MAPPING, finding))).toEqual(written);
  const carried = await pairsIn(bodies.found.mapping!());
  expect(carried.map(String).sort()).toEqual(
    written
      .filter(([supervoxel, body]) => supervoxel !== body)
      .map(String)
      .sort(),
  );
});

it.each([
  ["hemibrain-toon.csv", 30, 2383, "pre", 635_108n],
  ["hemibrain-alpn.csv", 27, 379, "post", 607_922n],
  ["microns-inputs.feather", undefined, 4944, "size", 41_078_360n],
  ["microns-outputs.csv", undefined, 149, "pre_pt_root_id", 149n * 864691136362774498n],
  ["microns-inputs.feather", undefined, 4944, "post_pt_root_id", 4944n * 864691136362774498n],
])("reads %s", async (name, width, rows, column, sum) => {
  const { ids, table } = await columnOf(name, column);
  expect([ids.length, ids.reduce((a, b) => a + b)]).toEqual([rows, sum]);
  if (width) expect(table.width).toBe(width);
});

it("reads Parquet with Brotli pages", async () => {
  const { ids } = await columnOf("flywire-spikes.parquet", "flywire_id");
  expect([ids.length, new Set(ids).size, ids[0]]).toEqual([289_073, 404, 720575940605513649n]);
});

async function columnOf(name: string, column: string) {
  const table = await openTable(await openFile(data(`tables/${name}`)));
  let ids: bigint[] = [];
  for await (const batch of table.batches([table.names!.indexOf(column)])) ids = [...ids, ...idsIn(batch, 0, column)];
  return { table, ids };
}
