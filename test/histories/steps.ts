// Each step makes one request, and changes the model only once that has succeeded. The dice alone decide the request.
import { expect } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { Instance } from "../support/api.js";
import type { Dice } from "../support/dice.js";
import { BLOCK, put } from "../support/slabs.js";
import { pointFrom, Voxels, type Run } from "../support/voxels.js";
import { blockStream, sparseVolume } from "../support/wire.js";
import type { Model } from "./model.js";
import { KINDS, TAGS } from "./points.js";

export interface World {
  labelmap: Instance;
  model: Model;
  dice: Dice;
  /** The labels that the server has handed out, in any version. */
  handedOut: Set<bigint>;
}

export type Step = (world: World) => Promise<void>;
type Labels = Record<string, bigint | number>;

const SUPERVOXELS = [
  0n,
  ...Array.from({ length: 12 }, (_, i) => BigInt(i + 1)),
  2n ** 32n + 1n,
  2n ** 53n + 1n,
  2n ** 63n + 1n,
];

function claim({ handedOut }: World, answered: bigint | number): bigint {
  const label = BigInt(answered);
  expect([...handedOut, ...SUPERVOXELS]).not.toContain(label);
  handedOut.add(label);
  return label;
}

function someBlocks({ model, dice }: World): Voxels {
  const { origin, size } = model.voxels;
  const first = pointFrom((a) => 16 * dice.below(size[a] / 16));
  const extent = pointFrom((a) => 16 + 16 * dice.below((size[a] - first[a]) / 16));
  return Voxels.random(
    pointFrom((a) => origin[a] + first[a]),
    extent,
    SUPERVOXELS,
    dice,
  );
}

/** Some of the runs of the supervoxels, but never all. Undefined if there are too few. */
function someRuns({ model, dice }: World, supervoxels: bigint[]): Run[] | undefined {
  const runs = model.voxels.runs((label) => supervoxels.includes(label));
  return runs.length < 2 ? undefined : runs.slice(0, 1 + dice.below(runs.length - 1));
}

/** A few lie outside the voxels. */
function somePoint({ model, dice }: World): Point {
  const { origin, size } = model.voxels;
  return pointFrom((a) => origin[a] + dice.below(size[a] + 1));
}

const pointsOf = ({ labelmap }: World): Instance => new Instance(labelmap.node, "points");

/** It comes first, so that labels are handed out above every supervoxel that a later step writes. */
export const fill: Step = async ({ labelmap, model, dice }) => {
  const voxels = Voxels.random(model.voxels.origin, model.voxels.size, SUPERVOXELS, dice);
  voxels.labels.set(SUPERVOXELS);
  await put(labelmap, voxels);
  model.voxels.paste(voxels);
};

export const STEPS = {
  async postPoints(world) {
    const { model, dice } = world;
    const places = [...Array.from({ length: 30 }, () => somePoint(world)), ...dice.some(model.points.places(), 3)];
    const elements = places.map((Pos) => ({ Pos, Kind: dice.pick(KINDS), Tags: dice.some(TAGS, dice.below(3)) }));
    await pointsOf(world).post("elements", elements);
    model.points.post(elements);
  },
  async movePoint(world) {
    const { model, dice } = world;
    const [from, to] = [dice.some(model.points.places(), 1).at(0), somePoint(world)];
    if (!from || model.points.has(to)) return;
    await pointsOf(world).post(`move/${from.join("_")}/${to.join("_")}`);
    model.points.post([{ ...model.points.take(from), Pos: to }]);
  },
  async deletePoint(world) {
    const point = world.dice.some(world.model.points.places(), 1).at(0);
    if (!point) return;
    await pointsOf(world).ok("DELETE", `element/${point.join("_")}`);
    world.model.points.take(point);
  },
  async raw(world) {
    const voxels = someBlocks(world);
    await put(world.labelmap, voxels);
    world.model.voxels.paste(voxels);
  },
  async blocks(world) {
    const voxels = someBlocks(world);
    await world.labelmap.post("blocks?downres=true", blockStream(voxels, BLOCK));
    world.model.voxels.paste(voxels);
  },
  async merge({ labelmap, model, dice }) {
    const [target, ...sources] = dice.some(model.bodies(), 2 + dice.below(3));
    if (sources.length === 0) return;
    await labelmap.post("merge", [target, ...sources]);
    model.assign(model.supervoxels(...sources), target);
  },
  async cleave(world) {
    const { labelmap, model, dice } = world;
    const bodies = model.supervoxels().map(model.bodyOf);
    const body = dice
      .some(
        bodies.filter((other, i) => bodies.indexOf(other) < i),
        1,
      )
      .at(0);
    if (!body) return;
    const members = model.supervoxels(body);
    const moved = dice.some(members, 1 + dice.below(members.length - 1));
    const cleaved = claim(world, (await labelmap.post<Labels>(`cleave/${body}`, moved)).CleavedLabel);
    model.assign([cleaved], 0n);
    model.assign(moved, cleaved);
  },
  async renumber({ labelmap, model, dice }) {
    const [body, label] = [dice.some(model.bodies(), 1).at(0), BigInt(1000 + dice.below(2 ** 30))];
    if (!body) return;
    await labelmap.post("renumber", [label, body]);
    model.assign(model.supervoxels(body), label);
    model.assign([label], 0n);
  },
  async splitSupervoxel(world) {
    const { labelmap, model, dice } = world;
    const supervoxel = dice.pick(model.supervoxels());
    const mask = someRuns(world, [supervoxel]);
    if (!mask) return;
    const answer = await labelmap.post<Labels>(`split-supervoxel/${supervoxel}`, sparseVolume(mask));
    model.cut(supervoxel, mask, claim(world, answer.SplitSupervoxel), claim(world, answer.RemainSupervoxel));
  },
  async split(world) {
    const { labelmap, model, dice } = world;
    const body = dice.pick(model.bodies());
    const mask = someRuns(world, model.supervoxels(body));
    if (!mask) return;
    const label = claim(world, (await labelmap.post<Labels>(`split/${body}`, sparseVolume(mask))).label);
    const [{ SVSplits }] = (await labelmap.get<{ SVSplits: Record<string, Labels> }[]>("mutations")).slice(-1);
    for (const [old, { Split, Remain }] of Object.entries(SVSplits))
      model.cut(BigInt(old), mask, claim(world, Split), claim(world, Remain), label);
  },
} satisfies Record<string, Step>;
