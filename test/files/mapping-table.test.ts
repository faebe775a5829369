import { expect, it } from "vitest";
import { buildMappingTable, MappingTable } from "../../src/files/mappings/table.js";
import type { Source } from "../../src/files/volumes/source.js";
import { boxAt } from "../../src/formats/geometry.js";
import { zeros } from "../../src/formats/voxel-array.js";
import { applyStep } from "../../src/transfer/engine/steps.js";
import { fileWith, pairsIn } from "../support/mappings.js";
import { freshFinding, openVolume } from "../support/sources.js";
import { streamOf } from "../support/streams.js";
import { labelsIn, Voxels } from "../support/voxels.js";
import { blockStream } from "../support/wire.js";

const TOP = 2n ** 64n - 1n;
const build = (...batches: bigint[][]) =>
  buildMappingTable(streamOf(batches.map((batch) => BigUint64Array.from(batch))), freshFinding());

it("maps once, keeps what it lacks, and lists each pair once in order", async () => {
  const spec = await build([TOP, 1n, 5n, 7n, 0n, 0n], [7n, TOP, 5n, 7n, 2n ** 31n, 0n]);
  const table = MappingTable.open(structuredClone(spec));
  const labels = BigUint64Array.of(0n, 4n, 5n, 5n, 6n, 7n, 2n ** 31n, 2n ** 32n + 5n, TOP);
  table.mapInPlace(labels);
  expect([...labels]).toEqual([0n, 4n, 7n, 7n, 6n, TOP, 0n, 2n ** 32n + 5n, 1n]);
  const sorted = [5n, 7n, 7n, TOP, 2n ** 31n, 0n, TOP, 1n];
  expect([spec.count, (await pairsIn(table.pairs())).flat()]).toEqual([4, sorted]);
  expect((await build(sorted)).identity).toBe(spec.identity);
  expect((await build(sorted.with(1, 8n))).identity).not.toBe(spec.identity);
});

it("may be empty", async () => {
  const [table, labels] = [MappingTable.open(await build()), BigUint64Array.of(3n)];
  table.mapInPlace(labels);
  expect([labels[0], [...table.pairs()]]).toEqual([3n, []]);
});

it("refuses a supervoxel with two bodies", async () => {
  await expect(build([TOP, 9n, 1n, 2n], [TOP, 8n])).rejects.toThrow(`supervoxel ${TOP} in two bodies, 8 and 9`);
});

it("holds more pairs than one sorted run and its cache", async () => {
  const count = 2_200_000;
  const [pairs, labels] = [new Uint32Array(4 * count), new Uint32Array(2 * count)];
  for (let at = 0; at < count; at++) {
    // The last 100,000 repeat the first.
    const number = at % 2_100_000;
    pairs[4 * at] = labels[2 * at] = 2 * Math.imul(number, 0x9e3779b1) + 1;
    pairs[4 * at + 1] = labels[2 * at + 1] = (number % 3) << 30;
    pairs[4 * at + 2] = number;
  }
  const spec = await buildMappingTable(streamOf([new BigUint64Array(pairs.buffer)]), freshFinding());
  const table = MappingTable.open(spec);
  const some = new BigUint64Array(labels.buffer).filter((_, at) => at % 100 === 0);
  const absent = some.map((label) => label - 1n).slice(0, 1000);
  const kept = absent.slice();
  table.mapInPlace(some);
  table.mapInPlace(kept);
  expect(some.every((body, at) => body === BigInt((100 * at) % 2_100_000))).toBe(true);
  expect([spec.count, kept]).toEqual([2_100_000, absent]);
  let [last, isAscending] = [0n, true];
  for (const batch of table.pairs())
    for (let at = 0; at < batch.length; last = batch[at], at += 2) isAscending &&= last < batch[at];
  expect(isAscending).toBe(true);
});

it("is a step that keeps blocks packed, and widens narrow labels", async () => {
  const mapping = await build([1n, TOP, 2n, TOP]);
  const voxels = Voxels.painted([0, 0, 0], [32, 16, 16], (x) => x >> 3);
  const bodies = voxels.map((label) => (label === 1n || label === 2n ? TOP : label)).labels;
  const painted = async (source: Source) => {
    const target = zeros(source, source.box);
    await source.paint(target);
    return labelsIn(target.bytes);
  };
  const packed = applyStep(await openVolume(fileWith(blockStream(voxels, [16, 16, 16]))), { mapping });
  expect(await painted(packed)).toEqual(bodies);
  const palettes = (await packed.blocks!.read(packed.box)).map(({ block }) => new Set(block.labels));
  expect(palettes).toEqual([new Set([0n, TOP]), new Set([TOP, 3n])]);

  const narrow: Source = {
    ...{ type: "uint8", channels: 1, box: boxAt([0, 0, 0], [3, 1, 1]), grain: [3, 1, 1] },
    paint: ({ bytes }) => Promise.resolve(bytes.set([0, 2, 3])),
  };
  expect([...(await painted(applyStep(narrow, { mapping })))]).toEqual([0n, TOP, 3n]);
});
