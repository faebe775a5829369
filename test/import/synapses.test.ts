import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { flatten } from "../../src/concurrency.js";
import type { Element } from "../../src/datatypes/annotation/element.js";
import { SortedLines } from "../../src/files/sorted-lines.js";
import type { ImportedSynapses } from "../../src/transfer/synapses/import.js";
import { commandFor, proxyTo } from "../cli/harness.js";
import { Instance, Node } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { xsIn } from "../support/synapses.js";

const server = await TestServer.start();
const dvid = commandFor(server);

function tableOf(...lines: string[]): string {
  const path = join(freshFolder(), "synapses.csv");
  writeFileSync(path, `${lines.join("\n")}\n`);
  return path;
}

const commandOf = (path: string, flags: string) => `import ${path} --type synapses ${flags}`.trim();

async function load(path: string, flags = "") {
  const result = JSON.parse(await dvid.ok(commandOf(path, `--json ${flags}`))) as ImportedSynapses & {
    notes: string[];
  };
  const instance = new Instance(new Node(server, result.uuid), result.name);
  const blocks = await instance.get<Record<string, Element[]>>("all-elements");
  const elements = Object.values(blocks)
    .flat()
    .sort((a, b) => a.Pos[0] - b.Pos[0]);
  const outline = elements.map(({ Pos, Kind, Rels }) =>
    [Kind, Pos.join(), ...Rels!.map(({ Rel, To }) => `${Rel}:${To[0]}`)].join(" "),
  );
  return { ...result, instance, elements, outline };
}

it("links points by their connector, follows the labelmap, and can be run again", async () => {
  const { node } = await withSlabs(server);
  const path = tableOf(
    ",connector_id,type,x,y,z,roi,confidence",
    "0,0,post,9,1,1,AL(R),0.5",
    "1,0,pre,1,1,1,NA,0.992",
    "2,,Post,2,1,1,,",
    "3,0,post,99.7,1,1,007,1",
  );
  const first = await load(path, `--repo ${node.uuid}`);
  expect(first.outline).toEqual([
    "PreSyn 1,1,1 PreSynTo:9 PreSynTo:99",
    "PostSyn 2,1,1",
    "PostSyn 9,1,1 PostSynTo:1",
    "PostSyn 99,1,1 PostSynTo:1",
  ]);
  expect(first.elements.map(({ Prop }) => Prop)).toEqual([
    { connector_id: "0", confidence: "0.992" },
    {},
    { connector_id: "0", roi: "AL(R)", confidence: "0.5" },
    { connector_id: "0", roi: "007", confidence: "1" },
  ]);
  expect(first).toMatchObject({ name: "synapses", syncedTo: "segmentation", rows: 4, connections: 2 });
  expect(first.notes).toEqual([
    expect.stringContaining('points outside "segmentation", which spans 0,0,0:64,16,16: 1'),
  ]);
  expect(await xsIn(first.instance, "label/1")).toEqual([1, 2]);
  expect((await load(path, `--repo ${node.uuid}`)).elements).toEqual(first.elements);
});

it("makes one point of the connections that share a position, and says so", async () => {
  const { outline, elements, notes } = await load(
    tableOf(
      "post_pt_position;pre_pt_position;pre_pt_root_id;size;conf_pre",
      "[9 1  1];[1 1 1];864691136362774498;10;0,75",
      "[17 1 1];[1 1 1];864691136362774498;20;0,75",
      "[25 1 1];[17 1 1];864691136362774499;30;0,5",
    ),
  );
  expect(outline).toEqual([
    "PreSyn 1,1,1 PreSynTo:9 PreSynTo:17",
    "PostSyn 9,1,1 PostSynTo:1",
    "PostSyn 17,1,1 PostSynTo:1 PreSynTo:25",
    "PostSyn 25,1,1 PostSynTo:17",
  ]);
  expect(elements[0].Prop).toEqual({ pre_pt_root_id: "864691136362774498", conf_pre: "0.75", conf: "0.75" });
  expect(elements[2].Prop?.size).toBe("20");
  expect(notes.join()).toMatch(
    /several rows share: 1, such as 1,1,1 in line 2 and line 3.*different kinds: 1, such as 17,1,1/,
  );
});

it("turns nanometres, and voxels of another size, into those of the instance", async () => {
  const { node } = await withSlabs(server, { VoxelSize: "8,8,40" });
  const path = tableOf("a,b,c,note", "100,-9,120,x");
  const flags = "--columns a,b,c --kind pre --properties none";
  const nanometres = await load(path, `${flags} --repo ${node.uuid} --nanometres`);
  expect([nanometres.outline, nanometres.elements[0].Prop]).toEqual([["PreSyn 12,-2,3"], {}]);
  const finer = await load(path, `${flags} --repo ${node.uuid} --name finer --voxel-size 4,4,40`);
  expect(finer.outline).toEqual(["PreSyn 50,-5,120"]);
  for (const more of ["--voxel-size 4,4,40", ""]) {
    const alone = await load(path, `${flags} --nanometres ${more}`.trim());
    expect(alone.outline).toEqual(["PreSyn 25,-3,3"]);
    expect(await layerOf(alone.instance).get("info")).toMatchObject({ dimensions: { z: [40, "nm"] } });
  }
});

it("has the user choose among labelmaps, and refuses a target that does not fit", async () => {
  const { node } = await withSlabs(server);
  await node.create("labelmap", "other", { versioned: "false" });
  const [path, repo] = [tableOf("type,x,y,z", "pre,1,1,1"), `--repo ${node.uuid}`];
  const refusal = (flags: string) => dvid.failure(commandOf(path, `${repo} ${flags}`));
  expect(await refusal("")).toContain("choose one with --sync");
  expect(await refusal("--sync absent")).toContain('there is no labelmap "absent"');
  expect(await refusal("--name other")).toContain("exists and is a labelmap");
  expect((await load(path, `${repo} --sync none --name alone`)).syncedTo).toBeNull();
  expect((await load(path, `${repo} --sync other`)).syncedTo).toBe("other");
  expect(await refusal("--sync segmentation")).toContain('already follows "other"');
});

it.each([
  ["7,pre,1,one,1", 'line 6002 has "one" in "y"'],
  ["7,pre,1,,1", 'line 6002 has no value in "y"'],
  ["7,soma,1,1,1", 'line 6002 has "soma" in "type", which is neither pre nor post'],
  ["7,pre,1,1,3e9", "beyond the 32 bits"],
  ["7,pre,1,2,3", 'put the pre of the connector "7" at two positions'],
])("refuses the last row %s, and writes nothing", async (row, reason) => {
  const node = await Node.ofNewRepo(server);
  const before = await node.mutationId();
  const path = tableOf("connector_id,type,x,y,z", ...upTo(6000).map((x) => `${x},pre,${x},0,0`), row);
  const message = await dvid.failure(commandOf(path, `--repo ${node.uuid}`));
  expect(message).toContain(reason);
  expect(message).toContain(path);
  expect(await node.mutationId()).toBe(before);
});

it("reads kinds from digits with a note, but not where a row has two ends", async () => {
  const digits = await load(tableOf("prepost,x,y,z", "0,1,1,1", "1,2,1,1"));
  expect([digits.outline, digits.notes]).toEqual([
    ["PreSyn 1,1,1", "PostSyn 2,1,1"],
    ['in "prepost", 0 is taken for pre and 1 for post'],
  ]);
  const ends = await load(tableOf("type,ctr_pos,pre_pos,post_pos", "1,[2 1 1],[1 1 1],[3 1 1]"));
  expect(ends.outline).toEqual(["PreSyn 1,1,1 PreSynTo:3", "PostSyn 3,1,1 PostSynTo:1"]);
});

it("says which flag would tell what it cannot find", async () => {
  expect(await dvid.failure(commandOf(tableOf("x,y,z", "1,2,3"), ""))).toContain("name it with --kind");
  expect(await dvid.failure(commandOf(tableOf("type,x,y", "pre,2,3"), ""))).toContain("give --columns");
  expect(await dvid.failure(commandOf(tableOf("x,y,z", "1,2,3"), "--columns x,y,w"))).toContain('no column "w"');
});

it("says what is stored when the server refuses partway", async () => {
  const node = await Node.ofNewRepo(server);
  const proxy = await proxyTo(server, (request) => request.includes("/elements") && node.post("commit"));
  const message = await commandFor(proxy).failure(commandOf(tableOf("type,x,y,z", "pre,1,1,1"), `--repo ${node.uuid}`));
  expect(message).toContain("At least 0 of 1 points are stored; run it again");
});

it("sorts lines in many runs, some of them long or not ASCII", async () => {
  const dice = new Dice(SEED);
  const lines = upTo(30_000).map((at) => `${dice.below(5000)}é😀${"x".repeat(at % 9000 ? dice.below(40) : 150_000)}`);
  const sorted = new SortedLines(join(freshFolder(), "lines"), 200_000);
  for (const line of lines) sorted.add(line);
  expect((await flatten(sorted.batches())).join() === lines.sort().join()).toBe(true);
});
