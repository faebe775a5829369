// load, composite and dump.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { pointsOf, sizeOf, volumeOf } from "../../src/formats/geometry.js";
import { piecesOf } from "../../src/transfer/pieces.js";
import { png, writeSlices } from "../files/pictures.js";
import type { Instance } from "../support/api.js";
import { launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { blockStream } from "../support/wire.js";
import { commandFor, proxyTo } from "./harness.js";

const server = await TestServer.start();
const { ok, failure } = commandFor(server);
const SMALL = { BlockSize: "16,16,16" };
const on = ({ node, name }: Instance) => `node ${node.uuid} ${name}`;
const BIG = 2n ** 63n + 5n;

describe("load", () => {
  const slices = Voxels.painted([-5, 3, -7], [37, 20, 25], (x, y, z) => (x + 5 + 3 * y + 7 * (z + 7)) % 250);

  it("keeps the supervoxels around the slices", async () => {
    const labels = await server.create("labelmap", SMALL);
    const all = Voxels.painted([-16, 0, -16], [64, 32, 48], (x) => (x < 0 ? BIG : 900));
    await labels.post(`raw/0_1_2/${all.box}`, all.bytes);
    await labels.post("merge", [900, BIG]);
    await ok(`${on(labels)} load -5,3,-7 ${writeSlices(freshFolder(), slices)}`);
    all.paste(slices);
    expect((await labels.bytes(`raw/0_1_2/${all.box}?supervoxels=true`)).equals(all.bytes)).toBe(true);
    expect(await labels.get("size/7")).toEqual({ voxels: all.labels.filter((label) => label === 7n).length });
    expect((await labels.get("info")).Extents).toEqual({ MinPoint: [-16, 0, -16], MaxPoint: [47, 31, 31] });
    expect(await labels.node.text("log")).toContain("data load -5,3,-7");
  });

  it.each([
    ["uint8blk", (value: number) => [value]],
    ["uint16blk", (value: number) => [value, 0]],
    ["rgba8blk", (value: number) => [value, value, value, 255]],
  ])("fills a %s in two parts that share blocks", async (type, bytesOf) => {
    const image = await server.create(type, SMALL);
    const glob = writeSlices(freshFolder(), slices, Uint8Array);
    for (const z of [-7, 18]) await ok(`${on(image)} load -5,3,${z} ${glob}`);
    const expected = Buffer.from([...slices.labels, ...slices.labels].map(Number).flatMap(bytesOf));
    expect((await image.bytes("raw/0_1_2/37_20_50/-5_3_-7")).equals(expected)).toBe(true);
    expect((await image.get("info")).Extents).toEqual({ MinPoint: [-5, 3, -7], MaxPoint: [31, 22, 42] });
  });

  it("reads back the slices that the server gives", async () => {
    const [labels, path] = [await server.create("labelmap", SMALL), join(freshFolder(), "slice.png")];
    const block = Voxels.painted([0, 0, 0], [16, 16, 16], (x, y) => BIG + BigInt(x * y) * 0x10001000100n);
    await labels.post(`raw/0_1_2/${block.box}`, block.bytes);
    writeFileSync(path, await labels.bytes("raw/0_1/16_16/0_0_0"));
    await ok(`${on(labels)} load 0,0,40 ${path}`);
    expect(await labels.bytes("raw/0_1_2/16_16_1/0_0_40")).toEqual(block.bytes.subarray(0, 8 * 256));
  });

  it("writes nothing if the last file is bad", async () => {
    const [labels, folder] = [await server.create("labelmap", SMALL), freshFolder()];
    const [glob, before] = [writeSlices(folder, slices), await labels.node.mutationId()];
    expect(await failure(`${on(labels)} load 0,0,2000000000 ${glob}`)).toMatch(/too far/);
    for (const [content, reason] of [
      [png(2, Uint8Array.of(1, 2)), /s99.png": it has 2 x 1 pixels/],
      [readFileSync(join(folder, "s1.png")).subarray(0, 200), /s99.png": it is damaged/],
    ] as const) {
      writeFileSync(join(folder, "s99.png"), content);
      expect(await failure(`${on(labels)} load 0,0,0 ${glob}`)).toMatch(reason);
    }
    expect(await labels.node.mutationId()).toBe(before);
  });

  it("says how far it came if the connection breaks", async () => {
    const labels = await server.create("labelmap", SMALL);
    const proxy = await proxyTo(server, (request) => /^POST.*_16\?/.test(request) && "cut");
    expect(await commandFor(proxy).failure(`${on(labels)} load 0,0,0 ${writeSlices(freshFolder(), slices)}`)).toMatch(
      /ended before the answer was whole.*16 of 25 slices/,
    );
  });

  it("cuts a wide layer into small pieces that cover each block once", () => {
    const pieces = [...piecesOf({ min: [-1, 0, 0], max: [2500, 130, 64] }, [64, 64, 64])];
    const blocks = pieces.flatMap(({ min, max }) => [
      ...pointsOf({ min: [min[0] >> 6, min[1] >> 6, min[2] >> 6], max: [max[0] >> 6, max[1] >> 6, max[2] >> 6] }),
    ]);
    expect(blocks.map(String).sort()).toEqual([...pointsOf({ min: [-1, 0, 0], max: [39, 2, 1] })].map(String).sort());
    expect(Math.max(...pieces.map((piece) => volumeOf(sizeOf(piece))))).toBe(2 ** 22);
  });
});

/** Supervoxels 5 and BIG, merged into 5, in two blocks. */
async function merged() {
  const labels = await server.create("labelmap", SMALL);
  const voxels = Voxels.painted([-16, 32, 48], [32, 16, 16], (x) => (x < -12 ? 0 : x < 4 ? 5 : BIG));
  await labels.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  await labels.post("merge", [5, BIG]);
  return labels;
}

it("colours a composite by body, or by supervoxel", async () => {
  const labels = await merged();
  const gray = await labels.node.create("uint8blk", "gray", { VoxelSize: "4,4,40" });
  expect(await failure(`${on(labels)} composite gray view`)).toMatch(/no voxels in the same place/);
  await gray.post("raw/0_1_2/32_32_32/0_32_32", Buffer.alloc(32 ** 3, 255));
  expect(await failure(`${on(labels)} composite data view`)).toMatch(/needs the type uint8blk/);
  expect(await failure(`${on(labels)} composite gray gray`)).toMatch(/already exists/);
  for (const [words, colours] of [
    ["bodies", 1],
    ["parts --supervoxels", 2],
  ] as const) {
    await ok(`${on(labels)} composite gray ${words}`);
    const row = await labels.node.bytes(`${words.split(" ")[0]}/raw/0_1_2/16_1_1/0_32_48`);
    expect(new Set(row.toString("hex").match(/.{8}/g)).size).toBe(colours);
  }
  expect((await labels.node.get("bodies/info")).Extended).toMatchObject({
    VoxelSize: [4, 4, 40],
    MinPoint: [0, 32, 48],
    MaxPoint: [15, 47, 63],
  });
});

describe("dump", () => {
  const COUNTS = ["5 3 2 -1 3072", "5 3 2 0 1024", `${BIG} 3 2 0 3072`];
  async function dumped(labels: Instance, kind: string) {
    const path = join(freshFolder(), "out");
    const result = JSON.parse(await ok(`${on(labels)} dump ${kind} ${path} --json`)) as object;
    const lines = readFileSync(path, "utf8").split("\n").slice(0, -1);
    expect(result).toMatchObject({ lines: lines.length, consistent: true });
    return lines.sort();
  }

  it("gives DVID's columns", async () => {
    const labels = await merged();
    expect(await dumped(labels, "svcount")).toEqual(COUNTS);
    expect(await dumped(labels, "indices")).toEqual(COUNTS.map((line) => `5 ${line}`));
    expect(await dumped(labels, "mappings")).toEqual([`${BIG} 5`]);
    expect(await dumped(await server.create("labelmap"), "svcount")).toEqual([]);
  });

  it("counts blocks that only the extents or only the indices know", async () => {
    const labels = await merged();
    const far = Voxels.painted([1600, 0, 0], [16, 16, 16], () => 9);
    await labels.post("blocks?noindexing=true", blockStream(far, [16, 16, 16]));
    await labels.post("extents", { MinPoint: [1600, 0, 0], MaxPoint: [1615, 15, 15] });
    expect(await dumped(labels, "svcount")).toEqual([...COUNTS, "9 0 0 100 4096"].sort());
  });

  it("lists more bodies than one request holds", async () => {
    const labels = await server.create("labelmap", SMALL);
    const block = Voxels.painted([0, 0, 0], [16, 16, 16], (x, y, z) => 1 + (x >> 1) + 8 * y + 128 * z);
    await labels.post(`raw/0_1_2/${block.box}`, block.bytes);
    expect(new Set(await dumped(labels, "indices")).size).toBe(2048);
  });

  it("gives one state although the version is edited meanwhile", async () => {
    const [labels, path] = [await merged(), join(freshFolder(), "out")];
    const proxy = await proxyTo(server, (request) => request.endsWith("/indices") && labels.post("cleave/5", [BIG]));
    expect(JSON.parse(await commandFor(proxy).ok(`${on(labels)} dump indices ${path} --json`))).toMatchObject({
      consistent: true,
    });
    expect(readFileSync(path, "utf8").trim().split("\n").sort()).toEqual(COUNTS.map((line) => `5 ${line}`));
    expect(await labels.get("supervoxels/5")).toEqual([5]);
  });

  it("leaves the old file and no other if it fails or is interrupted", async () => {
    const [labels, folder] = [await merged(), freshFolder()];
    const line = `${on(labels)} dump indices ${join(folder, "out")}`;
    writeFileSync(join(folder, "out"), "old");
    await commandFor(await proxyTo(server, (request) => request.endsWith("/indices") && "cut")).failure(line);
    const { url } = await proxyTo(
      server,
      (request) => request.endsWith("/indices") && new Promise(() => child.kill("SIGINT")),
    );
    const { child, ended } = launch(line.split(" "), { env: { DVID_SERVER: url } });
    expect((await ended).code).toBe(130);
    expect([readdirSync(folder), readFileSync(join(folder, "out"), "utf8")]).toEqual([["out"], "old"]);
  });
});
