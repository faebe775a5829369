import { expect, it } from "vitest";
import { Api, Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { commandFor } from "./harness.js";

interface State {
  title?: string;
  dimensions: object;
  position: number[];
  layers: { name: string; type: string; source: string; segments?: string[] }[];
}

const server = await TestServer.start({ config: { viewer: "https://viewer.test/ng/" } });
const dvid = commandFor(server);
const HUGE = 2n ** 64n - 2n;
const ODD = `a "b" #c? 100% 'ü'|{d}`;
// A frame around body 2, and a speck in another block.
const voxels = Voxels.painted([-32, 0, 0], [96, 96, 32], (x, y, z) =>
  x === 60 && y === 90 && z === 3 ? 3 : x < -28 || x > 61 || y < 4 || y > 91 ? HUGE : 2,
);

async function stateOf(line: string): Promise<State> {
  const link = await dvid.ok(`link ${line}`);
  expect(link).toMatch(/^https:\/\/viewer\.test\/ng\/#![\w%.~-]+$/);
  return JSON.parse(decodeURIComponent(link.split("#!")[1])) as State;
}

async function newRepo() {
  const node = await Node.ofNewRepo(server, { alias: "<b>cortex</b>" });
  const labelmap = await node.create("labelmap", ODD, { BlockSize: 32, VoxelSize: "4,4,40" });
  await labelmap.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  await node.create("uint8blk", "gray");
  await node.create("keyvalue", "notes");
  return { node, labelmap };
}

it("has every labelmap and image, centred on the data, with names as they are", async () => {
  const state = await stateOf((await newRepo()).node.uuid.slice(0, 8));
  expect(state).toMatchObject({
    title: "<b>cortex</b>",
    dimensions: { x: [4e-9, "m"], y: [4e-9, "m"], z: [4e-8, "m"] },
    position: [16.5, 48.5, 16.5],
    layers: [
      { name: "gray", type: "image" },
      { name: ODD, type: "segmentation", segments: [] },
    ],
  });
  for (const { source, type } of state.layers)
    expect(await new Api(server).get(`${source.replace(`precomputed://${server.url}/`, "")}/info`)).toMatchObject({
      type,
    });
});

it("selects segments exactly, in the labelmaps that have them, and looks at a voxel of the first", async () => {
  const { node } = await newRepo();
  await node.create("labelmap", "empty");
  for (const [words, segments] of [
    [`--segments ${HUGE},2`, [HUGE, 2n]],
    [`--segments 3 ${HUGE} 3`, [3n, HUGE]],
  ] as const) {
    const { layers, position } = await stateOf(`${node.uuid} ${words}`);
    expect(Object.fromEntries(layers.map((layer) => [layer.name, layer.segments]))).toEqual({
      [ODD]: segments.map(String),
      empty: [],
    });
    expect(voxels.at(...(position.map(Math.floor) as [number, number, number]))).toBe(segments[0]);
  }
  expect(await dvid.failure(`link ${node.uuid} --segments 2,5,6`)).toMatch(/has the body 5 or 6/);
  expect(await dvid.failure(`link ${node.uuid} --segments 1e3`)).toMatch(/a segment.*"1e3"/);
});

it("looks at a block of a segment whose index has come before its voxels", async () => {
  const labelmap = await server.create("labelmap", { BlockSize: 32 });
  await labelmap.post("indices", await (await newRepo()).labelmap.bytes("indices", [3]));
  expect((await stateOf(`${labelmap.node.uuid} --segments 3`)).position).toEqual([48.5, 80.5, 16.5]);
});

it("pins a committed version or a moment, and follows an open version or branch", async () => {
  const { node, labelmap } = await newRepo();
  const { uuid } = node;
  const versionIn = async (name: string) => (await stateOf(name)).layers[0].source.split("/").at(-2);
  const before = await node.mutationId();
  await labelmap.post("merge", [2, 3]);
  expect(await versionIn(uuid)).toBe(uuid);
  expect(await versionIn(`${uuid}@${before}`)).toBe(`${uuid}@${before}`);
  expect(await versionIn(`${uuid}@2999-01-01T00:00:00Z`)).toBe(`${uuid}@${before + 1}`);
  const child = await node.child("side#line");
  expect(await versionIn(uuid)).toBe(`${uuid}@${await node.mutationId()}`);
  expect(await versionIn(`${uuid}:side#line`)).toBe(`${child.uuid}:side%23line`);
});

it("takes the viewer from the flag, the environment or the server, in that order", async () => {
  const line = `link ${(await newRepo()).node.uuid}`;
  const env = { DVID_VIEWER: "http://env.test/?a=1#!old" };
  expect(await dvid.ok(line, { env })).toMatch(/^http:\/\/env\.test\/\?a=1#!%7B/);
  expect(await dvid.ok(`${line} --viewer http://flag.test`, { env })).toMatch(/^http:\/\/flag\.test\/#!%7B/);
  expect(await dvid.failure(`${line} --viewer javascript:alert(1)`)).toMatch(/must begin with http/);
});

it("refuses a repo with nothing to show", async () => {
  expect(await dvid.failure(`link ${(await Node.ofNewRepo(server)).uuid}`)).toMatch(
    /nothing that Neuroglancer can show/,
  );
});

it("shows skeletons by themselves or with their labelmap, and ties points to its bodies", async () => {
  const node = await Node.ofNewRepo(server);
  const skeletons = await node.create("skeletons", "traced", { VoxelSize: "2,2,5" });
  await skeletons.post(`skeleton/${HUGE}`, Buffer.from("1 0 0 0 0 1 -1\n2 0 10 20 30 1 1\n"));
  expect(await stateOf(node.uuid)).toMatchObject({
    dimensions: { z: [5e-9, "m"] },
    position: [5, 10, 15],
    layers: [{ name: "traced", segments: [String(HUGE)] }],
  });
  expect(await dvid.failure(`link ${node.uuid} --segments 7`)).toMatch(/has the body 7/);

  await node.create("labelmap", "labels");
  for (const follower of [skeletons, await node.create("annotation", "synapses")])
    await follower.post("sync", { sync: "labels" });
  expect((await stateOf(node.uuid)).layers).toMatchObject([
    { name: "labels" },
    { name: "synapses", linkedSegmentationLayer: { body: "labels" }, filterBySegmentation: ["body"] },
  ]);
});
