import {
  appendFileSync,
  copyFileSync,
  cpSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { planShards } from "../../src/transfer/arrow-shards/plan.js";
import { boxAt, pointOf, pointsOf, type Point } from "../../src/formats/geometry.js";
import { parseShardSpec } from "../../src/files/arrow-shards/spec.js";
import { ChunkGrid } from "../../src/formats/precomputed/chunk-grid.js";
import { addressOf, shardingSchema } from "../../src/formats/precomputed/sharding.js";
import { launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";
import { pairsIn } from "../support/mappings.js";
import { TestServer } from "../support/server.js";
import { BIG, bodies, contentsOf, mergedLabelmap, specFile, supervoxels } from "../support/shards.js";
import { BLOCK } from "../support/slabs.js";
import { openVolume } from "../support/sources.js";
import type { Voxels } from "../support/voxels.js";
import { filesIn, webServer } from "../support/web.js";
import { commandFor, proxyTo } from "./harness.js";

const server = await TestServer.start();
const { ok, failure, attempt } = commandFor(server);
const labelmap = await mergedLabelmap(server);
const spec = specFile(3);
const line = (folder: string, rest = "2", from = labelmap, specPath = spec) =>
  `node ${from.node.uuid} ${from.name} export-shards ${specPath} ${folder} ${rest} --threads 1`;
const whole = freshFolder();
const report = await ok(line(whole, "2 --json"));

function copyOfExport(): string {
  const folder = freshFolder();
  cpSync(whole, folder, { recursive: true });
  return folder;
}

async function expectVoxels(address: string, voxels: Voxels, size: Point, options = {}) {
  const source = await openVolume(address, options);
  expect(source.box).toEqual(boxAt([0, 0, 0], size));
  expect(voxels.cut([0, 0, 0], size).bytes.equals(await source.bytes())).toBe(true);
  return source;
}

describe("export-shards", () => {
  it("names shards by their first voxels, and leaves out those that are empty", () => {
    const shards = Object.keys(contentsOf(whole)).flatMap((name) => /^(.*)\.arrow$/.exec(name)?.[1] ?? []);
    const s0 = ["0_0_0", "0_32_0", "32_0_0", "32_32_0", "64_0_0", "64_32_0", "96_0_0"];
    expect(shards).toEqual([...s0.map((name) => `s0/${name}`), "s1/0_0_0"]);
    expect(JSON.parse(report)).toMatchObject({ scales: 2, shards: 8, blocks: 44 + 7, complete: true });
  });

  it.each<[Point, number, string[]]>([
    [[4, 4, 1], 2, ["0_0_0", "32_0_0", "0_32_0", "32_32_0"]],
    [[8, 3, 2], 4, ["0_0_0", "0_32_0", "64_0_0", "64_32_0"]],
    [[8, 3, 2], 15, ["0_0_0"]],
    [[1, 8, 1], 2, ["0_0_0", "0_64_0"]],
    [[5, 1, 2], 3, ["0_0_0", "64_0_0"]],
  ])("has one file for each precomputed shard of a grid of %j with %i bits", (shape, bits, names) => {
    const size = pointOf((axis) => 16 * shape[axis]);
    const [box, [scale]] = [boxAt([0, 0, 0], size), parseShardSpec(readFileSync(specFile(bits, size))).scales];
    const plans = planShards(scale, 0, BLOCK, box);
    expect(plans.map(({ name }) => name)).toEqual(names.map((name) => `s0/${name}`));
    const grid = new ChunkGrid(box, BLOCK);
    const targets = plans.map((plan) =>
      plan
        .pieces()
        .flatMap((piece) =>
          Array.from(
            pointsOf(piece),
            (chunk) => addressOf(shardingSchema.parse(scale.sharding), grid.idOf(chunk)).file,
          ),
        ),
    );
    expect(targets.flat()).toHaveLength(shape[0] * shape[1] * shape[2]);
    expect(targets.map((files) => new Set(files).size)).toEqual(names.map(() => 1));
    expect(new Set(targets.flat()).size).toBe(names.length);
  });

  it("gives the same bytes in three parts, and is finished only by the last", async () => {
    const folder = freshFolder();
    for (const part of [2, 0]) expect(await ok(line(folder, `2 --part ${part}/3`))).toContain("this part");
    await expect(openVolume(folder)).rejects.toThrow("is not finished");
    for (const part of [1, 0]) expect(await ok(line(folder, `2 --part ${part}/3`))).not.toContain("this part");
    expect(contentsOf(folder)).toEqual(contentsOf(whole));
  });

  it("gives the same bytes after a kill, an edit and a broken connection", async () => {
    const [edited, undisturbed, folder] = [await mergedLabelmap(server), freshFolder(), freshFolder()];
    // Two shards, of two pieces each.
    await edited.post("raw/0_1_2/16_16_16/240_112_112", Buffer.alloc(8 * 16 ** 3, 1));
    const exporting = (to: string) => line(to, "1", edited, large);
    const large = specFile(9, [256, 128, 128]);
    await ok(exporting(undisturbed));

    let reads = 0;
    const stalling = await proxyTo(
      server,
      (request) => /blocks\/.*\/128_0_64|blocks\/.*\/128_64_64/.test(request) && new Promise(() => 0),
    );
    const { child, ended } = launch(exporting(folder).split(" "), { env: { DVID_SERVER: stalling.url } });
    await expect.poll(() => Object.keys(contentsOf(folder)), { timeout: 60_000 }).toContain("s0/0_0_0.csv");
    child.kill("SIGKILL");
    await ended;
    writeFileSync(join(folder, "s0/128_0_0.arrow.0123abcd.partial"), "half");
    expect(Object.keys(contentsOf(folder))).not.toContain("s0/128_0_0.arrow");

    await edited.post("merge", [7, 0x0101010101010101n]);
    const flaky = await proxyTo(server, (request) => request.includes("/blocks/") && ++reads === 1 && "cut");
    expect(await commandFor(flaky).ok(exporting(folder))).toContain("Wrote 1 shard with 1 block");
    expect(contentsOf(folder)).toEqual(contentsOf(undisturbed));
  });

  it("warns of what the spec or the instance lacks", async () => {
    const { stderr } = await attempt(line(freshFolder(), "9", labelmap, specFile(3, [64, 48, 32])));
    expect(stderr).toMatch(/some blocks are left out.*\n.*the spec has 3 scales and the instance 2/);
  });

  it("refuses before it writes", async () => {
    const folder = freshFolder();
    const refusal = (changes: object) => failure(line(folder, "1", labelmap, specFile(3, undefined, changes)));
    expect(await refusal({ sharding: undefined })).toContain("scale 0 of the spec has no sharding");
    expect(await refusal({ chunk_sizes: [[64, 64, 64]] })).toContain("the instance has blocks of 16,16,16");
    expect(await refusal({ voxel_offset: [8, 0, 0] })).toContain("must be the corner of a block");
    expect(await refusal({ voxel_offset: [160, 0, 0] })).toContain("there is nothing to export");
    expect(await refusal({ size: "large" })).toContain("scales[0].size");
    expect(await failure(line(folder, "0"))).toContain("the number of scales");
    expect(contentsOf(folder)).toEqual({});
    expect(await failure(line(whole, "2", labelmap, specFile(4)))).toContain("differs in its spec");
    cpSync(join(whole, "s0"), join(folder, "s0"), { recursive: true });
    expect(await failure(line(folder))).toContain("is from another export");
  });
});

describe("Arrow shards as a source", () => {
  it("give bodies, supervoxels, scales and the mapping, with the spec's extents", async () => {
    const source = await expectVoxels(whole, bodies, [125, 48, 32]);
    await expectVoxels(whole, supervoxels, [125, 48, 32], { supervoxels: true });
    expect([source.voxelSize, source.found.scales]).toEqual([[4, 4, 40], 2]);
    expect(new Set((await pairsIn(source.found.mapping!())).map(String))).toEqual(new Set([`5,${BIG}`, `6,${BIG}`]));
    const half = await openVolume(whole, { scale: 1 });
    expect([half.size, half.voxelSize]).toEqual([
      [63, 24, 16],
      [8, 8, 80],
    ]);
    expect((await labelmap.bytes("raw/0_1_2/63_24_16/0_0_0?scale=1")).equals(await half.bytes())).toBe(true);
  });

  it("may be one file, a glob or the folder of a scale, and may have `info` for a spec or none", async () => {
    await expectVoxels(join(whole, "s0/0_0_0.arrow"), bodies, [32, 32, 32]);
    await expectVoxels(join(whole, "s0/*_0_0.arrow"), bodies, [125, 32, 32]);
    expect(await openVolume(join(whole, "s1"))).toMatchObject({ size: [63, 24, 16], voxelSize: [8, 8, 80] });
    const folder = copyOfExport();
    rmSync(join(folder, "jobs"), { recursive: true });
    renameSync(join(folder, "export-spec.json"), join(folder, "info"));
    await expectVoxels(folder, bodies, [125, 48, 32]);
    copyFileSync(specFile(3, [64, 48, 32]), join(folder, "info"));
    expect((await expectVoxels(folder, bodies, [128, 48, 32])).warnings).toEqual([
      expect.stringContaining("is ignored"),
    ]);
    writeFileSync(join(folder, "info"), "{,}");
    expect((await openVolume(folder)).warnings).toEqual([expect.stringContaining("as a spec: it is not JSON")]);
    rmSync(join(folder, "info"));
    expect((await expectVoxels(folder, bodies, [128, 48, 32])).voxelSize).toBeUndefined();
  });

  it("may be one file on a web server", async () => {
    await expectVoxels(`${await webServer(filesIn(whole))}/s0/0_0_0.arrow`, bodies, [32, 32, 32]);
  });

  it("lose no block to an index that is absent, short, holed or of another kind", async () => {
    const folder = copyOfExport();
    const rewrite = (name: string, change: (lines: string[]) => string[]) =>
      writeFileSync(join(folder, name), change(readFileSync(join(folder, name), "utf8").split("\n")).join("\n"));
    rmSync(join(folder, "s0/0_0_0.csv"));
    rewrite("s0/32_0_0.csv", (lines) => lines.slice(0, 4));
    rewrite("s0/64_0_0.csv", (lines) => lines.toSpliced(4, 1));
    rewrite("s0/96_0_0.csv", (lines) => lines.toSpliced(2, 1));
    rewrite("s0/0_32_0.csv", () => ["x,y,z,rec", "0,2,0,0"]);
    // As DVID writes it today: the first range has the schema in it.
    rewrite("s0/32_32_0.csv", ([, names, first, ...rest]) => {
      const [x, y, z, offset, size] = first.split(",").map(Number);
      return ["# schema_size=0", names, `${x},${y},${z},0,${offset + size},0`, ...rest];
    });
    await expectVoxels(folder, bodies, [125, 48, 32]);
  });

  it.each<[string, (path: string) => void, RegExp]>([
    ["cut short", (path) => truncateSync(path, 2000), /message at byte \d+ is cut short/],
    [
      "written twice",
      (path) => appendFileSync(path, readFileSync(path)),
      /its stream ends at byte \d+, and more follows/,
    ],
    [
      "with the index of another",
      (path) =>
        writeFileSync(
          path.replace("arrow", "csv"),
          readFileSync(path.replace("arrow", "csv"), "utf8").replace("\n0,0,0,", "\n2,0,0,"),
        ),
      /block 2,0,0 is not at byte/,
    ],
    [
      "damaged",
      (path) => writeFileSync(path, readFileSync(path, "latin1").replace("\x28\xb5\x2f\xfd", "oops"), "latin1"),
      /block 0,0,0: damaged zstd data/,
    ],
  ])("are refused by place when one is %s", async (_, spoil, reason) => {
    const folder = copyOfExport();
    spoil(join(folder, "s0/0_0_0.arrow"));
    const reading = openVolume(folder).then((source) => source.bytes());
    await expect(reading).rejects.toThrow(reason);
    await expect(reading).rejects.toThrow("s0/0_0_0.arrow");
  });
});
