import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { boxAt, type Point } from "../../src/formats/geometry.js";
import { Dice, SEED } from "../support/dice.js";
import { fileWith } from "../support/mappings.js";
import { openVolume } from "../support/sources.js";
import { Voxels } from "../support/voxels.js";
import { packBlock, streamed } from "../support/wire.js";

const SIZE: Point = [32, 16, 16];
const voxels = Voxels.random([-32, 16, -16], [96, 32, 16], [0n, 1n, 2n ** 63n + 5n], new Dice(SEED));
const entries = voxels.blocks(SIZE).map((block) => streamed(block.coord, gzipSync(packBlock(block.voxels))));
const [first, second] = entries;
const bytesOf = async (...parts: Uint8Array[]) => (await openVolume(fileWith(Buffer.concat(parts)))).bytes();

it("reads blocks of any size in any order, and an absent one as background", async () => {
  const source = await openVolume(fileWith(Buffer.concat(entries.toSpliced(1, 1).reverse())));
  expect([source.box, source.blocks?.size, source.kind]).toEqual([boxAt(voxels.origin, voxels.size), SIZE, "labels"]);
  const expected = voxels.map((label) => label);
  expected.paste(new Voxels([0, 16, -16], SIZE));
  expect(expected.bytes.equals(await source.bytes())).toBe(true);
});

const flipped = second.map((byte, at) => (at === second.length - 6 ? byte ^ 1 : byte));
const cube = gzipSync(packBlock(new Voxels([0, 0, 0], [16, 16, 16])));
const at = `at byte ${first.length}`;

it.each<[string, Uint8Array, string]>([
  ["a cut block", second.subarray(0, -1), `${at}: the block stream ends after`],
  ["a cut header", second.subarray(0, 5), `${at}: the block stream ends within a block's header`],
  ["a flipped bit", flipped, `block 0,1,-1 ${at}: damaged gzip data`],
  ["another compression", streamed([1, 2, 3], Buffer.from("lz4")), `${at}: block 1,2,3 is not gzipped`],
  ["another size", streamed([0, 1, -1], cube), `${at}: its size is 16,16,16, and that of the first block is 32,16,16`],
  ["a block too far out", streamed([2 ** 20, 0, 0], cube), `${at}: block 1048576,0,0 lies beyond`],
  ["a repeated block", first, `block -1,1,-1 at byte 0 comes again ${at}`],
])("refuses %s by its place", async (_, tail, reason) => expect(bytesOf(first, tail)).rejects.toThrow(reason));
