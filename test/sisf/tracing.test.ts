import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { boxAt, pointOf, pointsOf, widened, type Point } from "../../src/formats/geometry.js";
import { zeros } from "../../src/formats/voxel-array.js";
import { brightestPath } from "../../src/voxels/tracing/path.js";
import type { Api } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { sisfServer, type Painter, type Plan } from "./archives.js";

const { add } = await sisfServer();
const dice = new Dice(SEED);
const SIZE: Point = [72, 56, 32];

type Curve = (along: number) => Point;
type Profile = (distance: number) => number;

const helix: Curve = (t) => [5 + 62 * t, 28 + 18 * Math.sin(7 * t), 16 + 9 * Math.cos(9 * t)];
/** Its ends are close, and its bend is far from them. */
const hairpin: Curve = (t) => [4 + 60 * Math.sin(Math.PI * t), 28 - 12 * Math.cos(Math.PI * t), 16];
const soft: Profile = (distance) => Math.exp(-(distance ** 2) / 4.5);
const solid =
  (radius: number): Profile =>
  (distance) =>
    Number(distance <= radius);

const apart = (a: Point, b: Point) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
const axisOf = (curve: Curve) => upTo(401).map((step) => curve(step / 400));
const rounded = (point: Point) => pointOf((axis) => Math.round(point[axis]));
const noise = () => (dice.below(1000) + dice.below(1000) + dice.below(1000) - 1498.5) / 500;

/** From 0 to 1. */
function tube(curve: Curve, profile: Profile): (point: Point) => number {
  const [distances, indexOf] = [new Map<number, number>(), ([x, y, z]: Point) => x + 256 * y + 65536 * z];
  for (const centre of axisOf(curve))
    for (const point of pointsOf(widened(boxAt(rounded(centre), [1, 1, 1]), 5)))
      distances.set(indexOf(point), Math.min(apart(point, centre), distances.get(indexOf(point)) ?? Infinity));
  return (point) => profile(distances.get(indexOf(point)) ?? Infinity);
}

/** `light` is in units of the noise. */
const noisy = (light: Painter, plan: Plan = {}, level = 1) =>
  add({
    size: SIZE,
    tile: [40, 32, 32],
    chunk: [16, 16, 16],
    paint: (...voxel) => 1000 + 100 * (level * noise() + light(...voxel)),
    ...plan,
  });

async function traced(archive: Api, from: Point, to: Point, query = ""): Promise<Point[]> {
  const text = await archive.text(`tracing/${from.join()}/${to.join()}${query}`);
  expect(text).toMatch(/^(\d+,\d+,\d+\n)+$/);
  const path = text
    .trim()
    .split("\n")
    .map((line) => line.split(",").map(Number) as unknown as Point);
  expect([path[0], path.at(-1)]).toEqual([from, to]);
  expect(path.slice(1).filter((point, at) => apart(point, path[at]) > 1.8)).toEqual([]);
  return path;
}

async function expectFollowed(archive: Api, curve: Curve, within = 2): Promise<void> {
  const [path, axis] = [await traced(archive, rounded(curve(0)), rounded(curve(1))), axisOf(curve)];
  const furthest = (some: Point[], others: Point[]) =>
    Math.max(...some.map((a) => Math.min(...others.map((b) => apart(a, b)))));
  expect(Math.max(furthest(path, axis), furthest(axis, path)), `seed ${SEED}`).toBeLessThanOrEqual(within);
}

describe("tracing follows a tube", () => {
  it.each([
    ["that is bright", helix, soft, 20, 1],
    ["that is faint", helix, soft, 3, 1],
    ["that is thin", helix, solid(1), 6, 1],
    ["that is thick and even", helix, solid(4), 10, 1],
    ["with no noise", helix, solid(3), 10, 0],
    ["that goes far from its ends", hairpin, soft, 8, 1],
  ])("%s", async (_, curve, profile, height, level) => {
    const light = tube(curve, profile);
    await expectFollowed(await noisy((point) => height * light(point), {}, level), curve);
  });

  it("that fades, and has a gap", async () => {
    const light = tube(helix, soft);
    const height = ([x]: Point) => (x >= 20 && x < 23 ? 0 : 5 + Math.abs(x - 40) / 2);
    await expectFollowed(await noisy((point) => height(point) * light(point)), helix);
  });

  it("of its own colour, past a brighter short cut", async () => {
    const [own, other] = [tube(hairpin, soft), tube((t) => [20, 4 + 48 * t, 19], soft)];
    const light: Painter = (point, channel) => [0, 10, 4][channel] * own(point) + [20, 8, 0][channel] * other(point);
    await expectFollowed(await noisy(light, { channels: 3 }), hairpin);
  });
});

describe("tracing", async () => {
  const even = await add({ paint: () => 7 });

  it("goes straight where nothing is brighter", async () => {
    expect(await traced(even, [20, 13, 8], [12, 5, 0])).toEqual(
      upTo(9).map((step) => [20 - step, 13 - step, 8 - step]),
    );
    expect(await traced(even, [3, 3, 3], [3, 3, 3])).toEqual([[3, 3, 3]]);
  });

  it("stays in one slice for a soma", async () => {
    const archive = await add({ paint: ([, , z]) => (z === 6 ? 900 : 10) });
    const slicesIn = async (query: string) =>
      new Set((await traced(archive, [0, 0, 3], [20, 13, 3], query)).map(([, , z]) => z));
    expect(await slicesIn("")).toContain(6);
    expect(await slicesIn("?is_soma=true")).toEqual(new Set([3]));
  });

  it("gives up after so many voxels", () => {
    const voxels = zeros({ type: "uint8", channels: 1 }, boxAt([0, 0, 0], [9, 9, 9]));
    const search = (most: number) => brightestPath(voxels, [voxels.box.min, voxels.box.max], most)?.points.length;
    expect([search(100), search(729)]).toEqual([undefined, 9]);
  });

  it.each([
    ["tracing/0,0,0/21,0,0", "the point 21,0,0 is out of bounds"],
    ["tracing/0,0/1,1,1", "a point is x,y,z"],
    ["tracing/0,0,0/1,1,1?is_soma=true", "the same z"],
    ["meanshift/-0.5,0,0", "out of bounds"],
    ["meanshift/1,,1", "a point is x,y,z"],
  ])("refuses %s", async (path, reason) => {
    expect(await even.refusal("GET", path)).toContain(reason);
  });
});

describe("meanshift", async () => {
  const spots: Point[] = [
    [12, 8, 6],
    [39, 0, 19],
  ];
  const paint: Painter = (point, channel) => Math.floor(5000 * soft(apart(point, spots[channel])));
  const archive = await add({ size: [40, 30, 20], tile: [32, 32, 32], chunk: [16, 16, 16], channels: 2, paint });

  it("climbs to the centre of a spot in any channel, also at the image's edge", async () => {
    expect(await archive.text("meanshift/17.5,4,9.9")).toBe("12,8,6");
    expect(await archive.text("meanshift/35,4,16")).toBe("38,1,18");
  });

  it("stays where all is dark", async () => {
    expect(await archive.text("meanshift/30,26,2")).toBe("30,26,2");
  });
});
