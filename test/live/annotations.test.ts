import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { decodeMorton, encodeMorton } from "../../src/datatypes/annotation/morton.js";
import type { AnnotationInfo } from "../../src/formats/annotations/info.js";
import { compareMorton, pointOf, volumeOf, type Point } from "../../src/formats/geometry.js";
import type { OrderedStore } from "../../src/storage/ordered-store.js";
import { planLevels, tierOf } from "../../src/voxels/point-levels.js";
import type { Api } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { layerOf, watch } from "../support/layers.js";
import { allPointsIn, cellsIn, listIn, pointById } from "../support/points.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { following, site } from "../support/synapses.js";
import { sparseVolume } from "../support/wire.js";

let rowsScanned = 0;
const server = await TestServer.start({
  wrap({ main, packs }) {
    const scan: OrderedStore["scan"] = async function* (range) {
      for await (const batch of main.scan(range)) yield ((rowsScanned += batch.length), batch);
    };
    return { main: Object.assign(Object.create(main) as OrderedStore, { scan }), packs };
  },
});

const linked = (Rel: string, ...xs: number[]) => xs.map((x) => ({ Rel, To: [x, 1, 1] }));
const xsIn = async (layer: Api, path: string) =>
  (await listIn(layer, path)).map(({ position }) => position[0]).sort((a, b) => a - b);
const randomPoints = (dice: Dice, count: number, side: number, from = 0) =>
  upTo(count).map(() => pointOf(() => from + dice.below(side)));

/** A pre in supervoxel 1, with posts in 2 and 3. */
async function synapse() {
  const labelmap = await withSlabs(server, { VoxelSize: "4,4,40" });
  const points = await following(labelmap, "annotation", "points");
  await points.post("elements", [
    site(1, "PreSyn", { Prop: { conf: "0.5", size: "120" }, Rels: linked("PreSynTo", 9, 17) }),
    ...[9, 17].map((x) => site(x, "PostSyn", { Prop: { confidence: "high" }, Rels: linked("PostSynTo", 1) })),
  ]);
  return { labelmap, points, layer: layerOf(points) };
}

it("gives each element's properties, in the voxels of its labelmap", async () => {
  const { points, layer } = await synapse();
  const info = await layer.get<AnnotationInfo>("info");
  expect(info).toMatchObject({
    dimensions: { x: [4, "nm"], y: [4, "nm"], z: [40, "nm"] },
    lower_bound: [1, 1, 1],
    upper_bound: [18, 2, 2],
  });
  const [pre, post] = await allPointsIn(layer);
  expect(pre).toMatchObject({ position: [1, 1, 1], confidence: 0.5, size: 120, partners: 2 });
  expect(post).toMatchObject({ position: [9, 1, 1], confidence: NaN, size: NaN, partners: 1 });
  expect([pre, post].map(({ kind }) => info.properties.at(-1)?.enum_labels?.[kind])).toEqual(["PreSyn", "PostSyn"]);
  expect(await pointById(layer, pre.id)).toMatchObject({ confidence: 0.5, body: [1], partner: [2, 3] });

  await points.ok("DELETE", "element/9_1_1");
  await points.post("move/17_1_1/12_1_1");
  expect(await allPointsIn(layer, info)).toMatchObject([{ id: pre.id, partners: 1 }, { position: [12, 1, 1] }]);
  await layer.refusal("GET", `by_id/${post.id}`, undefined, 404);
});

it("relates points to bodies straight after a merge, a cleave, a split and an undo, and in the past", async () => {
  const { labelmap, points, layer } = await synapse();
  const [{ id }] = await allPointsIn(layer);
  const expectBodies = async (layer: Api, own: number, partners: number[], xs: number[], linkedXs: number[]) => {
    expect(await pointById(layer, id)).toMatchObject({ body: [own], partner: partners });
    expect(await xsIn(layer, `by_rel_body/${own}`)).toEqual(xs);
    expect(await xsIn(layer, `by_rel_partner/${own}`)).toEqual(linkedXs);
  };
  const { MutationID } = await labelmap.post("merge", [2, 1]);
  await expectBodies(layer, 2, [2, 3], [1, 9], [1, 9, 17]);
  expect(await xsIn(layer, "by_rel_body/1")).toEqual([]);
  const cleave = await labelmap.post("cleave/2", [1]);
  await expectBodies(layer, cleave.CleavedLabel, [2, 3], [1], [9, 17]);
  await labelmap.post(`undo/${cleave.MutationID}`);
  await expectBodies(layer, 2, [2, 3], [1, 9], [1, 9, 17]);
  const { label } = await labelmap.post("split/2", sparseVolume([[0, 1, 1, 4]]));
  await expectBodies(layer, label, [2, 3], [1], [9, 17]);
  await expectBodies(layerOf(points, `${points.node.uuid}@${MutationID - 1}`), 1, [2, 3], [1], [9, 17]);
});

it("keeps an ETag while the file stays the same, and is immutable when pinned", async () => {
  const { labelmap, points, layer } = await synapse();
  const watches = await Promise.all(["info", "by_rel_body/1", "by_rel_body/3"].map((path) => watch(layer, path)));
  await labelmap.post("merge", [1, 2]);
  expect(await Promise.all(watches.map((ask) => ask()))).toEqual([304, 200, 304]);
  const pinned = layerOf(points, `${points.node.uuid}@${await points.node.mutationId()}`);
  const { headers, text } = await pinned.ok("GET", "info");
  expect(headers["cache-control"]).toContain("immutable");
  await points.post("elements", [site(60)]);
  expect([await watches[0](), await pinned.text("info")]).toEqual([200, text]);
});

it("serves an instance that is empty, not synced, or has points at the ends of space", async () => {
  const points = await server.create("annotation", { VoxelSize: "2,2,3", VoxelUnits: "micrometers" });
  const layer = layerOf(points);
  expect(await layer.get("info")).toMatchObject({ dimensions: { z: [3000, "nm"] }, spatial: [{ limit: 1 }] });
  expect(await allPointsIn(layer)).toEqual([]);
  const xs = [-(2 ** 31), -(2 ** 20) - 1, -(2 ** 20), -1, 2 ** 20 - 1, 2 ** 20, 2 ** 31 - 128];
  await points.post(
    "elements",
    xs.map((x) => site(x)),
  );
  const all = await allPointsIn(layer);
  for (const [at, { id }] of all.entries())
    expect(await pointById(layer, id)).toMatchObject({ position: [xs[at], 1, 1], body: [], partner: [] });
  expect(all).toHaveLength(xs.length);
  await points.ok("DELETE", `element/${xs[0]}_1_1`);
  const { key } = (await layer.get<AnnotationInfo>("info")).spatial[0];
  const absent = [`by_id/${all[0].id}`, `by_id/${2n ** 64n}`, "by_rel_body/x", `${key}/1_0_0`, "spatial_0/0_0_0"];
  for (const path of absent) await layer.refusal("GET", path, undefined, 404);
});

it("shows a merged version the points of both sides", async () => {
  const root = await server.create("annotation");
  const [left, right] = [await root.child("left"), await root.child("right")];
  await left.post("elements", [site(1), site(5)]);
  await right.post("elements", [site(5), site(900)]);
  const merged = await allPointsIn(layerOf(root.in(await left.node.mergeWith(right.node))));
  expect(merged.map(({ position }) => position[0])).toEqual([1, 5, 900]);
  expect(await allPointsIn(layerOf(root))).toEqual([]);
});

it("lists every point once, in the cell that holds it, and reads few rows for any file", async () => {
  const dice = new Dice(SEED);
  const positions = [...randomPoints(dice, 60_000, 9000, -3000), ...randomPoints(dice, 12_000, 3000)];
  const early = await server.create("annotation");
  await early.post("elements", [site(1)]);
  const points = await early.child();
  await points.post(
    "elements?kafkalog=off",
    positions.map((Pos) => ({ Pos })),
  );
  const layer = layerOf(points);
  rowsScanned = 0;
  const info = await layer.get<AnnotationInfo>("info");
  expect(rowsScanned).toBeLessThan(positions.length / 6);
  expect(info.spatial.length).toBeGreaterThan(2);

  rowsScanned = 0;
  const cells = await cellsIn(layer, info);
  expect(rowsScanned).toBeLessThan(5 * positions.length);
  for (const { level, cell, points } of cells) {
    const cellOf = (point: Point) =>
      pointOf((axis) => Math.floor((point[axis] - info.lower_bound[axis]) / level.chunk_size[axis])).join();
    expect(points.length).toBeLessThanOrEqual(Math.min(level.limit, 4000));
    expect(points.filter(({ position }) => cellOf(position) !== cell.join())).toEqual([]);
  }
  const listed = cells.flatMap(({ points }) => points.map(({ position }) => position.join()));
  expect(listed.sort().join(" ")).toBe([...new Set([...positions.map(String), "1,1,1"])].sort().join(" "));

  // A version has to pass over the rows of later ones, so they too make its cells small.
  const before = await layerOf(early).get<AnnotationInfo>("info");
  const finest = before.spatial[before.spatial.length - 1];
  const cell = before.lower_bound.map((lower, axis) => Math.floor((1 - lower) / finest.chunk_size[axis]));
  rowsScanned = 0;
  await listIn(layerOf(early), `${finest.key}/${cell.join("_")}`);
  expect(rowsScanned).toBeLessThan(positions.length / 6);
  expect(await allPointsIn(layerOf(early), before)).toMatchObject([{ position: [1, 1, 1] }]);
});

it("plans small cells for 100 million points from a sample, also where half of them crowd together", () => {
  const dice = new Dice(SEED);
  const [side, crowd, total] = [40_000, 4000, 24_414 * 8 ** 4];
  // They stand for the tiers from 4 up. The levels below those go only by where they lie.
  const sample = [side, crowd].flatMap((within) => randomPoints(dice, 24_414 / 2, within));
  const levels = planLevels(sample, 4, { lower: [0, 0, 0], upper: [side, side, side] }, [8, 8, 8]);
  const { shape, limit, highest } = levels[levels.length - 1];
  const inCrowdedCell = ((7 / 8) * (total / 2) * (side / crowd) ** 3) / volumeOf(shape);
  expect([highest, inCrowdedCell > 50, inCrowdedCell < limit, limit <= 4000]).toEqual([0, true, true, true]);
});

it("keeps the order and the tiers that stored keys depend on", () => {
  const points = randomPoints(new Dice(SEED), 500, 2 ** 31, -(2 ** 30));
  expect(points.map(encodeMorton).sort().map(decodeMorton)).toEqual(points.toSorted(compareMorton));
  expect(
    upTo(40)
      .map((x) => tierOf([x, 5, -7]))
      .join(""),
  ).toBe("0100001000000000001100000000010001000000");
});
