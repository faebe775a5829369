import fc from "fast-check";
import { expect, test } from "vitest";
import { boxAt, pointsOf, type Point } from "../../src/formats/geometry.js";
import { decodeBlock } from "../../src/formats/labels/label-block.js";
import { LabelTable } from "../../src/formats/labels/label-table.js";
import { encodeFragment, encodeFragmentWithin } from "../../src/voxels/meshing/fragment.js";
import { separateSheets } from "../../src/voxels/meshing/manifold.js";
import { Mesher, outerCorners } from "../../src/voxels/meshing/surfaces.js";
import { defaultFineness, tilesAround, type TileMesh } from "../../src/voxels/meshing/tile.js";
import { scaledBy, weld } from "../../src/voxels/meshing/weld.js";
import { Dice, SEED } from "../support/dice.js";
import { measure, readFragment } from "../support/meshes.js";
import { Voxels } from "../support/voxels.js";
import { packBlock } from "../support/wire.js";

const BLOCK: Point = [16, 16, 16];
const LABELS = [0n, 1n, 2n, 3n, 2n ** 63n + 1n];
const mesher = await Mesher.load();

/** Each member is meshed by itself, as it would be before a merge. */
function tilesOf(voxels: Voxels, members: readonly bigint[], error?: number, voxelSize: Point = [1, 1, 1]): TileMesh[] {
  const blocks = voxels
    .blocks(BLOCK)
    .map((each) => ({ coord: each.coord, block: decodeBlock(packBlock(each.voxels), BLOCK) }));
  return Array.from(pointsOf(tilesAround(boxAt(voxels.origin, voxels.size))), (tile) => {
    const surfaces = members.flatMap(
      (label) =>
        mesher
          .surfaces(blocks, BLOCK, tile, defaultFineness(voxelSize, error), LabelTable.of(BigUint64Array.of(label)))
          .get(label) ?? [],
    );
    return { tile, corners: outerCorners(surfaces, LabelTable.of(BigUint64Array.from(members))) };
  });
}

const measured = (tiles: TileMesh[]) => measure(separateSheets(scaledBy(weld(tiles), [1, 1, 1])));

/** Around the point where eight tiles meet. */
const tangles = fc.tuple(fc.nat(), fc.boolean()).map(([seed, isNoisy]) => {
  const dice = new Dice(seed);
  const voxels = Voxels.random([-16, -16, -16], [32, 32, 32], LABELS, dice);
  if (isNoisy) voxels.paste(Voxels.painted([-6, -6, -6], [10, 10, 10], () => dice.pick(LABELS)));
  return voxels;
});
const bodies = fc.subarray(LABELS.slice(1), { minLength: 1 });

test("one voxel is a cube, from 0 to its size", () => {
  const voxels = Voxels.painted([0, 0, 0], BLOCK, (x, y, z) => +(x + y + z === 0));
  expect(measure(scaledBy(weld(tilesOf(voxels, [1n], 0)), [2, 3, 5]))).toMatchObject({
    open: 0,
    faces: 12,
    volume: 30,
    min: [0, 0, 0],
    max: [2, 3, 5],
  });
  expect(measured(tilesOf(voxels, [1n])).volume).toBeGreaterThan(0);
});

test("unsimplified, any set of supervoxels has one closed surface with the volume of its voxels, and no walls", () => {
  fc.assert(
    fc.property(tangles, bodies, (voxels, members) => {
      const { open, crowded, volume, area } = measured(tilesOf(voxels, members, 0));
      const isIn = (x: number, y: number, z: number): boolean => members.includes(voxels.at(x, y, z));
      let [count, faces] = [0, 0];
      voxels.each((x, y, z) => {
        if (!isIn(x, y, z)) return;
        count++;
        for (const step of [-1, 1]) faces += +!isIn(x + step, y, z) + +!isIn(x, y + step, z) + +!isIn(x, y, z + step);
      });
      expect([open, crowded]).toEqual([0, 0]);
      expect(volume).toBeCloseTo(count, 1);
      expect(area).toBeCloseTo(faces, 1);
    }),
    { numRuns: 10 },
  );
});

test("simplified, it is still closed, with two faces at each edge", () => {
  fc.assert(
    fc.property(tangles, bodies, fc.constantFrom(undefined, 0.2, 3), (voxels, members, error) => {
      expect(measured(tilesOf(voxels, members, error, [1, 1.5, 4]))).toMatchObject({ open: 0, crowded: 0 });
    }),
    { numRuns: 30 },
  );
});

test("a surface is the same whichever others are made with it", () => {
  const voxels = Voxels.random([0, 0, 0], BLOCK, LABELS, new Dice(SEED));
  const blocks = [{ coord: [0, 0, 0] as Point, block: decodeBlock(packBlock(voxels), BLOCK) }];
  const surfaces = (wanted?: LabelTable) =>
    mesher.surfaces(blocks, BLOCK, [0, 0, 0], defaultFineness([8, 8, 8]), wanted);
  expect(surfaces().size).toBe(voxels.counts().size);
  for (const [label, surface] of surfaces())
    expect(surfaces(LabelTable.of(BigUint64Array.of(label)))).toEqual(new Map([[label, surface]]));
});

const ball = Voxels.painted([32, 32, 32], [64, 64, 64], (x, y, z) =>
  Math.hypot(x - 63.5, y - 63.5, z - 63.5) < 30 ? 1 + +(x > y) : 0,
);

test("a ball of two halves keeps its shape in a tenth of the triangles", () => {
  const [exact, tiles] = [measured(tilesOf(ball, [1n, 2n], 0)), tilesOf(ball, [1n, 2n])];
  const { faces, volume, area } = measured(tiles);
  expect(faces).toBeLessThan(exact.faces / 10);
  expect(Math.abs(volume / exact.volume - 1)).toBeLessThan(0.05);
  expect(Math.abs(area / (4 * Math.PI * 30 ** 2) - 1)).toBeLessThan(0.05);
  // No vertex is farther from the sphere than a corner of its voxels can be.
  const { positions } = scaledBy(weld(tiles), [1, 1, 1]);
  for (let at = 0; at < positions.length; at += 3)
    expect(Math.abs(Math.hypot(...positions.subarray(at, at + 3).map((value) => value - 64)) - 30)).toBeLessThan(
      Math.sqrt(3) / 2,
    );
});

test("a fragment fits any room, and stays closed for as long as it can", async () => {
  const tiles = tilesOf(ball, [1n, 2n], 0.1);
  const { length } = await encodeFragment(tiles);
  const fitted = async (room: number) => {
    const bytes = await encodeFragmentWithin(tiles, room);
    expect(bytes.length).toBeLessThanOrEqual(room);
    const fragment = await readFragment(Buffer.concat([bytes], room), {
      place: [],
      start: 0,
      length: room,
      origin: [-1, -1, -1],
      side: 128,
    });
    return { ...measure(fragment), straddling: fragment.straddling };
  };
  expect(await fitted(length)).toMatchObject({ open: 0, straddling: 0 });
  expect(await fitted(length >> 1)).toMatchObject({ open: 0, straddling: 0 });
  expect((await fitted(400)).faces).toBeGreaterThan(0);
});
