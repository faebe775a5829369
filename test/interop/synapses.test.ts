// Real tables of synapses, from the Janelia FlyEM hemibrain and from MICrONS, through our API and neuroglancer's reader.
import { existsSync } from "node:fs";
import { describe, expect, it } from "vitest";
import type { Element } from "../../src/datatypes/annotation/element.js";
import { boundsOf, pointOf, type Point } from "../../src/formats/geometry.js";
import { commandFor } from "../cli/harness.js";
import { Instance } from "../support/api.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { BLOCK, emptyLabelmap, put } from "../support/slabs.js";
import { Voxels } from "../support/voxels.js";
import { python } from "./python.js";

const TABLES = "../shared/data/tables";
const server = await TestServer.start();

async function load(file: string, labelmap: Instance) {
  await commandFor(server).ok(`import ${TABLES}/${file} --type synapses --repo ${labelmap.node.uuid} --name points`);
  const points = new Instance(labelmap.node, "points");
  const elements = Object.values(await points.get<Record<string, Element[]>>("all-elements")).flat();
  const [pre, post] = ["PreSyn", "PostSyn"].map((kind) => elements.filter(({ Kind }) => Kind === kind));
  return { points, elements, pre, post };
}

/** Gives the block around a point to one supervoxel. */
function paint(labelmap: Instance, point: Point, label: number) {
  const corner = pointOf((axis) => point[axis] & -BLOCK[axis]);
  return put(
    labelmap,
    Voxels.painted(corner, BLOCK, () => label),
  );
}

const READER = `
  import numpy as np, pandas as pd
  from neuroglancer.read_precomputed_annotations import AnnotationReader
  def reader(url): return AnnotationReader(url + "/")
  def place(values): return tuple(int(value) for value in values)
  def described(r, a):
    values = {p.id: value for p, value in zip(r.properties, a.props)}
    return {**values, "kind": r.metadata["properties"][-1]["enum_labels"][values["kind"]]}`;

describe.skipIf(!existsSync(TABLES))("the import of synapses", () => {
  it("loads the points of a hemibrain neuron", async () => {
    const { points, elements, pre, post } = await load("synapses-722817260.csv", await emptyLabelmap(server));
    const inRoi = (roi?: string) => elements.filter(({ Prop }) => Prop?.roi === roi).length;
    expect([pre.length, post.length, inRoi("AL(R)"), inRoi()]).toEqual([701, 2435, 2510, 23]);
    expect(boundsOf(elements.map(({ Pos }) => Pos))).toEqual({ min: [3429, 11655, 10340], max: [22040, 37211, 28052] });
    const read = await python(
      `${READER}
  r, table = reader(args[0]), pd.read_csv(args[1])
  points = list(r.get_within_spatial_bounds())
  ours = sorted((place(a.point), described(r, a)["kind"], described(r, a)["confidence"]) for a in points)
  theirs = sorted(((t.x, t.y, t.z), t.type.title() + "Syn", np.float32(t.confidence)) for t in table.itertuples())
  boxed = list(r.get_within_spatial_bounds(lower_bound=[0, 30000, 0], upper_bound=[16000, 40000, 40000]))
  answer([ours == theirs, len(boxed) == len(table.query("x <= 16000 and y >= 30000")) > 0,
    all(place(r.by_id[int(a.id)].point) == place(a.point) for a in points[::100]), len(r.spatial)])`,
      [server.url + layerOf(points).path, `${TABLES}/synapses-722817260.csv`],
    );
    expect(read).toEqual([true, true, true, 2]);
  });

  it.each([
    ["microns-inputs.feather", 4944, 41_078_360, [4415, 1]],
    ["microns-outputs.csv", 149, 1_052_436, [1, 126]],
  ])("loads the connections of %s, and follows a merge", async (file, rows, size, roots) => {
    const labelmap = await emptyLabelmap(server, { VoxelSize: "4,4,40", MaxDownresLevel: "0" });
    const { points, pre, post } = await load(file, labelmap);
    const distinct = (name: string) => new Set(post.map(({ Prop }) => Prop![name]));
    const [from, onto] = [distinct("pre_pt_root_id"), distinct("post_pt_root_id")];
    expect([pre.length, post.length, from.size, onto.size]).toEqual([rows, rows, ...roots]);
    expect([...from, ...onto]).toContain("864691136362774498");
    expect(post.reduce((sum, { Prop }) => sum + Number(Prop!.size), 0)).toBe(size);

    const [first, second, partner] = [pre[0].Pos, pre[pre.length - 1].Pos, pre[0].Rels![0].To];
    for (const [at, point] of [first, second, partner].entries()) await paint(labelmap, point, at + 1);
    const before = layerOf(points, `${points.node.uuid}@${await points.node.mutationId()}`);
    await labelmap.post("merge", [2, 1]);
    const read = await python(
      `${READER}
  def bodies(r):
    own, partners = ([sorted(place(a.point) for a in r.relationships[name][body]) for body in (1, 2, 3)] for name in ("body", "partner"))
    return [own, partners[2], [[int(id) for id in ids] for ids in r.by_id[int(r.relationships["body"][3][0].id)].segments]]
  before, now = reader(args[0]), reader(args[1])
  points = [described(now, a) for a in now.get_within_spatial_bounds()]
  size = sum(int(a["size"]) for a in points if a["kind"] == "PostSyn")
  answer([len(points), size, now.metadata["dimensions"]["z"], bodies(before), bodies(now)])`,
      [before, layerOf(points)].map(({ path }) => server.url + path),
    );
    const both = [first, second].sort((a, b) => a[0] - b[0]);
    expect(read).toEqual([
      2 * rows,
      size,
      [40, "nm"],
      [[[first], [second], [partner]], [first], [[3], [1]]],
      [[[], both, [partner]], [first], [[3], [2]]],
    ]);
  });
});
