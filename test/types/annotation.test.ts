import { beforeAll, describe, expect, it } from "vitest";
import type { Point } from "../../src/formats/geometry.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap, withSlabs } from "../support/slabs.js";
import { following, site, withSynapses, xsIn } from "../support/synapses.js";
import { pointFrom } from "../support/voxels.js";

let server: TestServer;
beforeAll(async () => void (server = await TestServer.start()));

const pre = {
  Pos: [1, 1, 1],
  Kind: "PreSyn",
  Tags: ["a/b"],
  Prop: { conf: "0.9" },
  Rels: [{ Rel: "PreSynTo", To: [70, 1, 1] }],
};
const post = { Pos: [70, 1, 1], Kind: "PostSyn", Tags: [], Prop: {}, Rels: [{ Rel: "PostSynTo", To: [1, 1, 1] }] };
const EVERYWHERE = "elements/2000000000_2000000000_2000000000/-1000000000_-1000000000_-1000000000";

async function pair() {
  const points = await server.create("annotation");
  await points.post("elements?u=ana", [pre, post]);
  return points;
}

it("gives elements back by box, block and tag, in DVID's forms", async () => {
  const points = await pair();
  expect(await points.text("elements/70_2_2/0_0_0")).toBe(JSON.stringify([pre]));
  expect(await points.text("elements/1_1_1/0_0_0")).toBe("null");
  expect(await points.get("blocks/1_1_1/64_0_0")).toEqual({ "1,0,0": [post] });
  expect(await points.get("all-elements")).toEqual({ "0,0,0": [pre], "1,0,0": [post] });
  expect(await points.get("scan")).toEqual({ "num kv pairs": 2, "num empty blocks": 0 });
  expect(await points.get("tag/a/b")).toEqual([{ ...pre, Rels: undefined }]);
  expect(await points.get("tag/a%2Fb?relationships=true")).toEqual([pre]);
  expect(await points.get("tag/a/b?relationships=verbose")).toEqual([
    { ...pre, Rels: [{ ...pre.Rels[0], Kind: "PostSyn" }] },
  ]);
  expect([await points.text("tag/a"), await points.text("label/1")]).toEqual(["[]", "[]"]);
});

it("replaces, moves and deletes elements with their tags and their partners' links, in one version only", async () => {
  const before = await pair();
  const points = await before.child();
  await points.post("elements", [
    site(2, "Note", { tags: ["x"], rels: [{ rel: "GroupedWith", to: [1, 1, 1] }] }),
    { ...pre, Tags: ["x"] },
  ]);
  await points.post("move/1_1_1/1_5_1");
  expect([await xsIn(points, "tag/a/b"), await xsIn(points, "tag/x")]).toEqual([[], [1, 2]]);
  const links = async () =>
    (await points.get<(typeof pre)[]>("elements/99_2_2/0_0_0")).map(({ Rels }) => Rels.map(({ To }) => To[1]));
  expect(await links()).toEqual([[5], [5]]);
  expect(await points.refusal("POST", "move/2_1_1/70_1_1")).toMatch(/another is there/);
  await points.ok("DELETE", "element/1_5_1");
  expect([await links(), await xsIn(points, "tag/x")]).toEqual([[[], []], [2]]);
  expect(await points.refusal("DELETE", "element/1_5_1")).toMatch(/there is none/);
  expect(await before.get(EVERYWHERE)).toEqual([pre, post]);
  expect(await before.refusal("POST", "elements", [])).toMatch(/locked node/);
});

it("logs each write with the fields of DVID's message", async () => {
  const points = await pair();
  await points.post("move/1_1_1/2_1_1");
  await points.ok("DELETE", "element/2_1_1");
  await points.post("blocks?kafkalog=off", {});
  const messages = await points.get<{ DataRef: string }[]>("mutations");
  expect(messages).toMatchObject([
    { Action: "element-post", User: "ana" },
    { Action: "element-move", From: [1, 1, 1], To: [2, 1, 1] },
    { Action: "element-delete", Point: [2, 1, 1] },
    { Action: "blocks-post", KafkaLog: "off" },
  ]);
  expect(await points.get(`blobstore/${messages[0].DataRef}`)).toEqual([pre, post]);
});

it("replaces whole blocks, and indexes them at once", async () => {
  const { points } = await withSynapses(await withSlabs(server));
  await points.post("elements", [site(1, "Note", { Tags: ["old"] }), site(17), site(33)]);
  await points.post("blocks", { "0,0,0": [site(9)], "2,0,0": [] });
  expect(Object.keys(await points.get("all-elements"))).toEqual(["0,0,0", "1,0,0"]);
  expect(await Promise.all(["label/1", "label/2", "label/3", "tag/old"].map((path) => xsIn(points, path)))).toEqual([
    [],
    [9],
    [17],
    [],
  ]);
  expect(await points.get("blocks/1_1_1/0_0_0")).toEqual({
    "0,0,0": [site(9, "PreSyn", { Tags: null, Prop: null, Rels: null })],
  });
  expect(await points.refusal("POST", "blocks", { "0,0,0": [site(16)] })).toMatch(/16,1,1 lies outside/);
});

it("answers with posted labels only if it is not synced", async () => {
  const points = await pair();
  const lists = { "18446744073709551615": JSON.stringify([{ ...pre, Rels: null }]), 1: JSON.stringify([post]) };
  await points.post("labels", lists);
  expect(await points.get("label/18446744073709551615?relationships=true")).toEqual([pre]);
  const synced = await withSynapses(await withSlabs(server));
  await synced.points.post("labels", lists);
  expect(await synced.points.get("label/1")).toEqual([]);
});

it.each([16, 48, 128])("finds scattered points by box and by blocks of %i", async (side) => {
  const points = await following(await emptyLabelmap(server, { BlockSize: side }), "annotation", "points");
  const dice = new Dice(SEED + side);
  const all = Array.from({ length: 3000 }, (_, i) =>
    pointFrom((a) => (a === 0 ? i - 1500 : dice.below(i % 2 ? 6000 : 200) - 100)),
  );
  await points.post(
    "elements",
    all.map((Pos) => ({ Pos })),
  );
  const inside = ([x, y, z]: Point) => x >= -200 && x < 300 && y >= 10 && y < 3010 && z >= -50 && z < 3950;
  expect(await xsIn(points, "elements/500_3000_4000/-200_10_-50")).toEqual(all.filter(inside).map(([x]) => x));
  const blocks = Object.entries(await points.get<Record<string, { Pos: Point }[]>>("all-elements"));
  const named = (point: Point) => `${point.map((value) => Math.floor(value / side)).join()} ${point.join()}`;
  expect(blocks.flatMap(([name, elements]) => elements.map(({ Pos }) => `${name} ${Pos.join()}`)).sort()).toEqual(
    all.map(named).sort(),
  );
});

it("keeps the corners of space apart", async () => {
  const points = await server.create("annotation");
  const [low, high] = [-(2 ** 31), 2 ** 31 - 1];
  await points.post("elements", [{ Pos: [low, low, low] }, { Pos: [high, high, high] }]);
  expect(await xsIn(points, `elements/1_1_1/${high}_${high}_${high}`)).toEqual([high]);
  await points.ok("DELETE", `element/${low}_${low}_${low}`);
  expect(Object.keys(await points.get("all-elements"))).toEqual(["33554431,33554431,33554431"]);
});

it("refuses a wrong element by its number and field, and stores none", async () => {
  const points = await server.create("annotation");
  for (const [element, reason] of [
    [{ Kind: "Note" }, /element 1: Pos must be/],
    [{ Pos: [1.5, 0, 0] }, /not \[1.5,0,0\]/],
    [{ Pos: [2 ** 31, 0, 0] }, /32 bits/],
    [site(2, "Presyn"), /Kind must be one of/],
    [site(2, "Gap", { Tags: [""] }), /tag cannot be empty/],
    [site(2, "Gap", { Prop: { a: {} } }), /Prop "a" must be a string/],
    [site(2, "Gap", { Rels: [{ Rel: "Near", To: [0, 0, 0] }] }), /Rel must be one of/],
    [site(2, "Gap", { Prop: { a: "x".repeat(2 ** 20) } }), /too many bytes in an element/],
  ] as const)
    expect(await points.refusal("POST", "elements", [site(1), element])).toMatch(reason);
  expect(await points.get("all-elements")).toEqual({});
});

describe("a merge of versions, with no sync", () => {
  it("joins different elements, and resolves one that both changed", async () => {
    const root = await pair();
    const [one, other] = [await root.child(), await root.child("other")];
    await one.post("elements", [{ ...pre, Tags: ["one"] }, site(2)]);
    await other.post("elements", [{ ...pre, Tags: ["other"] }, site(3)]);
    await expect(one.node.mergeWith(other.node)).rejects.toThrow(/"data", the element at 1,1,1\n/);
    const parents = [one.node.uuid, other.node.uuid];
    const { child } = await root.node.repo.post<{ child: string }>("resolve", { data: ["data"], parents });
    const merged = server.api.at(`api/node/${child}/data`);
    expect(await Promise.all([EVERYWHERE, "tag/one", "tag/other"].map((path) => xsIn(merged, path)))).toEqual([
      [1, 2, 3, 70],
      [1],
      [],
    ]);
  });
});
