import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { LocalFolder } from "../../src/files/folders/local.js";
import { ShardReader } from "../../src/files/precomputed/shards.js";
import type { Sharding } from "../../src/formats/precomputed/sharding.js";
import { commandFor } from "../cli/harness.js";
import { Instance, Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { decodeSkeleton, FORK, FORK_DECODED, line, listOf } from "../support/skeletons.js";
import { withSlabs } from "../support/slabs.js";

const server = await TestServer.start();
const dvid = commandFor(server);
const MAX = 2n ** 64n - 1n;
const infoIn = (...path: string[]) =>
  JSON.parse(readFileSync(join(...path, "info"), "utf8")) as { sharding: Sharding; [field: string]: unknown };

function folderWith(files: Record<string, string | Buffer>): string {
  const folder = freshFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

it("imports a folder, a glob or names, and never a skeleton twice", async () => {
  const files = {
    "a é.SWC": line(4),
    "5.swc": FORK,
    [`${MAX}.swc.gz`]: gzipSync(line(2)),
    "notes.txt": "",
    "._5.swc": "",
  };
  const folder = folderWith(files);
  const { uuid } = JSON.parse(await dvid.ok(["import", folder, "--json", "--voxel-size=8,8,8"])) as { uuid: string };
  const skeletons = new Instance(new Node(server, uuid), "skeletons");
  expect((await skeletons.get("info")).Extended).toMatchObject({ Nanometers: [8, 8, 8] });
  expect(await dvid.ok(["import", join(folder, "*.swc")])).toMatch(`${uuid}\n1 skeleton: 1 unchanged`);
  writeFileSync(join(folder, "a é.SWC"), line(9));
  expect(await dvid.ok(["import", join(folder, "a é.SWC"), join(folder, "5.swc"), "--repo", uuid])).toMatch(
    /1 unchanged, 1 replaced\n.*\n6 +a é/,
  );
  expect(await listOf(skeletons)).toMatchObject([{ id: 5 }, { id: 6, name: "a é", nodes: 9 }, { id: MAX, nodes: 2 }]);
  expect(await dvid.failure(["import", folder, "--voxel-size=4,4,4"])).toMatch(/has the voxel size 8,8,8/);
});

it("makes nothing if one file cannot be taken", async () => {
  const labelmap = await withSlabs(server);
  const before = await labelmap.node.mutationId();
  const refusal = (files: Record<string, string | Buffer>, ...flags: string[]) =>
    dvid.failure(["import", folderWith({ "1.swc": FORK, ...files }), "--repo", labelmap.node.uuid, ...flags]);
  expect(await refusal({ "2.swc": FORK.slice(0, -4) })).toMatch(/2\.swc": line 4: /);
  expect(await refusal({ "2.swc.gz": gzipSync(FORK).subarray(0, 30) })).toMatch(/2\.swc\.gz": damaged gzip/);
  expect(await refusal({ "01.swc": FORK })).toMatch(/name the same skeleton/);
  expect(await refusal({ "cell.swc": FORK }, "--sync=segmentation")).toMatch(/cell.swc" must be named by its body/);
  expect(await refusal({}, "--sync=none-such")).toMatch(/none-such/);
  expect(await refusal({}, "--name=segmentation")).toMatch(/is a labelmap/);
  expect(await labelmap.node.mutationId()).toBe(before);
});

it("exports shards or files, and goes on as of the same mutation", async () => {
  const skeletons = await server.create("skeletons");
  await skeletons.post(`skeleton/${MAX}`, FORK);
  await skeletons.post("skeleton/3", line(3));
  const [sharded, plain, command] = [freshFolder(), freshFolder(), `export ${skeletons.node.uuid} data`];
  await dvid.ok(`${command} ${sharded}`);
  await dvid.ok(`${command} ${plain} --unsharded`);
  const read = [];
  for await (const { bytes } of new ShardReader(new LocalFolder(sharded), ".", infoIn(sharded).sharding).read([MAX]))
    read.push(decodeSkeleton(gunzipSync(bytes)));
  expect(read).toEqual([FORK_DECODED]);
  expect(infoIn(plain)).toEqual(await layerOf(skeletons).get("info"));
  expect(infoIn(sharded, "segment_properties")).toEqual(await layerOf(skeletons).get("segment_properties/info"));

  await skeletons.post(`skeleton/${MAX}`, line(2));
  await skeletons.post("skeleton/4", line(2));
  for (const file of ["info", `${MAX}`]) rmSync(join(plain, file));
  await dvid.ok(`${command} ${plain} --unsharded`);
  expect(readdirSync(plain).sort()).toEqual([`${MAX}`, "3", "info", "jobs", "segment_properties"]);
  expect(decodeSkeleton(readFileSync(join(plain, `${MAX}`)))).toEqual(FORK_DECODED);
  expect(await dvid.failure(`${command} ${plain}`)).toMatch(/differs in its unsharded/);
});

it("adds skeletons to the export of their labelmap", async () => {
  const [{ node }, folder] = [await withSlabs(server, { VoxelSize: 4 }), freshFolder()];
  await dvid.ok(["import", folderWith({ "1.swc": FORK }), "--repo", node.uuid, "--sync=segmentation"]);
  for (const name of ["segmentation", "skeletons"]) await dvid.ok(`export ${node.uuid} ${name} ${folder}`);
  expect(infoIn(folder)).toMatchObject({ type: "segmentation", skeletons: "skeletons" });
  expect(infoIn(folder, "skeletons").transform).toEqual([4, 0, 0, 0, 0, 4, 0, 0, 0, 0, 4, 0]);
});
