import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { commandFor } from "../cli/harness.js";
import { Node } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { faultyProxy } from "../support/web.js";
import { expectBytes, expectLabels, importedTo, writeLabels, writeVolume } from "./volumes.js";

const server = await TestServer.start();
const dvid = commandFor(server);
const dice = new Dice(SEED);
const LARGE = 2n ** 63n + 5n;
const LABELS = [0n, 1n, 2n, 3n, 70_000n];
const imported = async (line: string) => importedTo(server, await dvid.ok(`import ${line} --threads 1 --json`));

function mappingFile(text: string): string {
  const path = join(freshFolder(), "mapping.csv");
  writeFileSync(path, text);
  return path;
}

describe("labels", () => {
  it("get a repo, an instance, indices, lower scales and their own extents", async () => {
    const voxels = Voxels.random([-7, 500, 3], [150, 37, 21], [...LABELS, LARGE], dice);
    const path = writeLabels(voxels, { chunk: [50, 20, 8] });
    const [opening, facts] = (await dvid.ok(`import ${path} --threads 2`)).split("\n");
    expect(facts).toBe("150 x 37 x 21 voxels at -7,500,3, voxel size 4,4,40, 3 scales");
    const [, uuid] = /^Imported "cells" \[labelmap\] in version (\w{32})$/.exec(opening) ?? [];
    await expectLabels(importedTo(server, JSON.stringify({ uuid, name: "cells" })), voxels);
  });

  it.each(["uint8", "int16", "uint32", "float32"] as const)("may be %s", async (type) => {
    const voxels = Voxels.random([0, 0, 0], [20, 9, 5], [0n, 1n, 200n], dice);
    await expectLabels(await imported(writeLabels(voxels, { type })), voxels);
  });

  it("go where the flags say, and blank edges count for the extents", async () => {
    const voxels = Voxels.painted([1000, -70, 0], [200, 3, 3], (x) => (x === 1100 ? 9 : 0));
    const [path, node] = [writeVolume(voxels.size, voxels.labels), await Node.ofNewRepo(server)];
    const labels = await imported(
      `${path} --repo ${node.uuid.slice(0, 8)} --name a --offset 1000,-70,0 --voxel-size 1.5,2,3`,
    );
    expect([labels.node.uuid, labels.name]).toEqual([node.uuid, "a"]);
    await expectLabels(labels, voxels);
    expect(await labels.get("info")).toMatchObject({ Extended: { VoxelSize: [1.5, 2, 3] } });
  });

  it("are indexed by the bodies of a mapping, whose ids are never handed out", async () => {
    const voxels = Voxels.painted([0, 0, 0], [70, 8, 8], (x) => x % 5);
    const mapping = mappingFile("supervoxel,body\n1,900\n2,900\n3,3\n5000,901\n");
    const labels = await imported(`${writeLabels(voxels)} --mapping ${mapping}`);
    await expectLabels(labels, voxels, (label) => (label === 1n || label === 2n ? 900n : label));
    expect(await labels.labels("existing-labels")).toEqual([3n, 4n, 900n]);
    expect(await labels.post("cleave/900", [2])).toMatchObject({ CleavedLabel: 5001 });
  });

  it("that a mapping gives to body 0 read as background, and keep their supervoxel", async () => {
    const voxels = Voxels.painted([0, 0, 0], [9, 2, 2], (x) => 1 + (x % 2));
    const labels = await imported(`${writeLabels(voxels)} --mapping ${mappingFile("1,0\n2,5\n")}`);
    const bodyOf = (label: bigint) => (label === 2n ? 5n : 0n);
    await expectLabels(labels, voxels, bodyOf);
    await expectBytes(labels, `raw/0_1_2/${voxels.box}`, voxels.map(bodyOf).bytes);
    expect(await labels.labels("existing-labels")).toEqual([5n]);
  });

  it("of noise go in several posts", async () => {
    const voxels = new Voxels([0, 0, 0], [129, 128, 128]);
    new Uint32Array(voxels.labels.buffer).forEach((_, at, words) => (words[at] = dice.below(2 ** 32)));
    const labels = await server.create("labelmap", { IndexedLabels: "false" });
    let posts = 0;
    const url = await faultyProxy(server.url, ({ url }) => void (url?.includes("/blocks?") && posts++));
    await commandFor({ url }).ok(`import ${writeLabels(voxels)} --repo ${labels.node.uuid} --name data`);
    expect(posts).toBe(2);
    await expectBytes(labels, `raw/0_1_2/${voxels.box}`, voxels.bytes);
  });
});

describe("an image", () => {
  const values = (count: number, limit: number) => upTo(count).map(() => dice.below(limit));

  it.each([
    ["uint8", "uint8blk", Uint8Array],
    ["uint16", "uint16blk", Uint16Array],
  ] as const)("of %s is a %s", async (type, TypeName, kind) => {
    const samples = kind.from(values(45 * 33 * 7, 2 ** 16));
    const image = await imported(writeVolume([45, 33, 7], samples, { type, kind: "image", origin: [-3, 5, 30] }));
    await expectBytes(image, "raw/0_1_2/45_33_7/-3_5_30", new Uint8Array(samples.buffer));
    const Extents = { MinPoint: [-3, 5, 30], MaxPoint: [41, 37, 36] };
    expect(await image.get("info")).toMatchObject({ Base: { TypeName }, Extents });
  });

  it.each([
    [3, [1, 3, 5, 255, 2, 4, 6, 255]],
    [4, [1, 3, 5, 7, 2, 4, 6, 8]],
  ])("of %i channels is an rgba8blk", async (channels, colours) => {
    const planes = upTo(2 * channels).map((at) => at + 1);
    const image = await imported(writeVolume([2, 1, 1], planes, { type: "uint8", kind: "image", channels }));
    expect([...(await image.bytes("raw/0_1_2/2_1_1/0_0_0"))]).toEqual(colours);
  });

  it("replaces only its own box, also with zeros", async () => {
    const image = await server.create("uint8blk");
    await image.post("raw/0_1_2/4_1_1/0_0_0", Uint8Array.of(1, 2, 3, 4));
    const path = writeVolume([2, 1, 1], [0, 0], { type: "uint8", kind: "image", origin: [1, 0, 0] });
    await imported(`${path} --repo ${image.node.uuid} --name data`);
    expect([...(await image.bytes("raw/0_1_2/4_1_1/0_0_0"))]).toEqual([1, 0, 0, 4]);
  });
});

describe("an instance that exists", () => {
  it("keeps its settings and the voxels around the box", async () => {
    const labels = await server.create("labelmap", { BlockSize: "16,32,16", MaxDownresLevel: 1 });
    const whole = Voxels.random([0, 0, 0], [160, 64, 32], [7n, 8n], dice);
    await labels.post(`raw/0_1_2/${whole.box}`, whole.bytes);
    const patch = Voxels.painted([5, 3, 1], [140, 60, 30], (x) => (x < 70 ? 0 : 1));
    const { stderr } = await dvid.attempt(`import ${writeLabels(patch)} --repo ${labels.node.uuid} --name data`);
    expect(stderr).toContain('this replaces what "data" holds in 5,3,1:145,63,31');
    expect(stderr).toContain("has voxels of 8,8,8 nm, not 4,4,40");
    whole.paste(patch);
    await expectLabels(labels, whole);
  });

  it("takes tiles that share blocks and a mapping at once", async () => {
    const [whole, node] = [
      Voxels.painted([0, 0, 0], [60, 9, 9], (x, y) => 1 + ((x + y) % 4)),
      await Node.ofNewRepo(server),
    ];
    const flags = `--repo ${node.uuid} --name tiles --mapping ${mappingFile("1 9\n2 9\n")}`;
    const tiles = [0, 20, 40].map((x) => writeLabels(whole.cut([x, 0, 0], [20, 9, 9])));
    const [labels] = await Promise.all(tiles.map((tile) => imported(`${tile} ${flags}`)));
    await expectLabels(labels, whole, (label) => (label <= 2n ? 9n : label));
  });
});

describe("running it again", () => {
  it("changes nothing, not even what has been edited since", async () => {
    const path = writeLabels(Voxels.painted([0, 0, 0], [8, 8, 8], (x) => 1 + (x % 2)));
    const labels = await imported(path);
    await labels.post("merge", [1, 2]);
    await labels.node.post("commit");
    const before = await labels.node.mutationId();
    expect(await dvid.ok(`import ${path}`)).toContain(
      `Already imported as "cells" [labelmap] in version ${labels.node.uuid}`,
    );
    expect(await labels.node.mutationId()).toBe(before);
  });

  it("after the source has changed makes another repo, or replaces the voxels in the one that is named", async () => {
    const [first, second] = [1, 2].map((label) => Voxels.painted([0, 0, 0], [9, 9, 9], () => label));
    const [path, other] = [writeLabels(first), writeLabels(first)];
    const labels = await imported(path);
    const into = `--repo ${labels.node.uuid}`;
    await imported(`${other} ${into}`);
    writeLabels(second, { path });
    expect((await imported(path)).node.uuid).not.toBe(labels.node.uuid);
    await expectLabels(await imported(`${path} ${into}`), second);
    await expectLabels(await imported(`${other} ${into}`), first);
  });
});

describe("a refusal leaves nothing behind:", async () => {
  const node = await Node.ofNewRepo(server);
  await node.create("keyvalue", "notes");
  const small = writeVolume([2, 1, 1], [1, 2]);
  await imported(`${small} --repo ${node.uuid} --name full`);
  const committed = await Node.ofNewRepo(server);
  await committed.post("commit");
  const far = (last: number) => [...upTo(699).fill(1), last];
  const into = `${small} --repo ${node.uuid}`;

  it.each([
    [
      "a negative label",
      writeVolume([700, 1, 1], far(-4), { type: "int32" }),
      "voxel 699,0,0 is -4, and a label cannot be negative",
    ],
    ["a fraction", writeVolume([700, 1, 1], far(0.5), { type: "float32" }), "voxel 699,0,0 is 0.5"],
    ["an image of floats", writeVolume([1, 1, 1], [1], { type: "float32", kind: "image" }), "with --data-type"],
    ["a rounded id", `${small} --mapping ${mappingFile("1,2\n3,7.20576E+17\n")}`, "7.20576E+17"],
    ["two bodies", `${small} --mapping ${mappingFile("1,2\n1,3\n")}`, "supervoxel 1 in two bodies"],
    ["a mapping for an image", `${small} --type image --mapping m.csv`, "--mapping is for labels"],
    ["no source", join(freshFolder(), "none"), "there is no volume at"],
    ["a bad name", `${small} --name a/b`, 'cannot hold "/"'],
    ["a far offset", `${small} --offset 2000000000,0,0`, "too far from the origin"],
    ["an unknown version", `${small} --repo ffff0000`, "ffff0000"],
    ["a committed version", `${small} --repo ${committed.uuid}`, "is committed"],
    ["another type", `${into} --name notes`, '"notes" exists and is a keyvalue, not a labelmap'],
    ["another voxel size", `${into} --name full --voxel-size 1,1,1`, "has voxels of 4,4,40 nm, not 1,1,1"],
    ["a late mapping", `${into} --name full --mapping ${mappingFile("1,5\n")}`, "already has voxels"],
  ])("%s", async (_, line, reason) => {
    const before = await server.api.text("api/repos/info");
    expect(await dvid.failure(`import ${line} --threads 1`)).toContain(reason);
    expect(await server.api.text("api/repos/info")).toBe(before);
  });
});
