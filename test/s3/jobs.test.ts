// The commands, to and from s3://.
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { readRequired, type Folder } from "../../src/files/folders/folder.js";
import { openFolder } from "../../src/files/folders/open.js";
import { commandFor } from "../cli/harness.js";
import { namesIn } from "../files/folder.suite.js";
import { expectLabels, importedTo, writeLabels } from "../import/volumes.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { serveFolder } from "../support/served.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { startSeaweed } from "./seaweed.js";

const [{ env }, server] = await Promise.all([startSeaweed(), TestServer.start()]);
for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
const dvid = commandFor(server);
const voxels = Voxels.random([10, 0, 0], [200, 130, 70], [1n, 2n, 3n, 2n ** 60n], new Dice(SEED));
const source = writeLabels(voxels);
const imported = async (line: string) => importedTo(server, await dvid.ok(`import ${line} --json`));

async function filesIn(folder: Folder, subfolder = ""): Promise<string[]> {
  const files = [];
  for (const name of await namesIn(folder, subfolder))
    files.push(...(name.endsWith("/") ? await filesIn(folder, subfolder + name) : [subfolder + name]));
  return files;
}

/** But for the records of jobs, which name their places. */
async function expectSameFiles(address: string, path: string): Promise<void> {
  const [remote, local] = [await openFolder(address), await openFolder(path)];
  const names = await filesIn(local);
  expect(await filesIn(remote)).toEqual(names);
  for (const name of names.filter((each) => !each.startsWith("jobs/")))
    expect(Buffer.compare(await readRequired(remote, name), await readRequired(local, name)), name).toBe(0);
}

it.each(["", " --unsharded", " --format zarr"])("export%s in parts writes what it does to a disk", async (flags) => {
  const { node, name } = await imported(source);
  const [path, address] = [join(freshFolder(), "out"), `s3://lab/export${flags.replaceAll(" ", "")}`];
  await dvid.ok(`export ${node.uuid} ${name} ${path}${flags}`);
  await Promise.all([0, 1].map((part) => dvid.ok(`export ${node.uuid} ${name} ${address}${flags} --part ${part}/2`)));
  await expectSameFiles(address, path);
  await expectLabels(await imported(address), voxels);
});

it("converts, downsamples, verifies, serves and deletes", async () => {
  const [path, first, second] = [join(freshFolder(), "out"), "s3://lab/first", "s3://lab/a+b/second"];
  await dvid.ok(`precomputed convert ${source} ${first} --unsharded --encoding raw`);
  for (const each of [second, path]) {
    await dvid.ok(`precomputed convert ${first} ${each} --chunk-size 32,32,32`);
    await dvid.ok(`precomputed downsample ${each} --levels 2`);
  }
  await expectSameFiles(second, path);
  await dvid.ok(`precomputed verify ${second} --against ${source}`);
  await dvid.ok(`precomputed verify ${(await serveFolder(second, env)).url} --against ${first}`);

  for (const each of [second, path]) await dvid.ok(`precomputed delete ${each} --bounds 20,0,0:50,50,50`);
  await expectSameFiles(second, path);
  expect((await dvid.attempt(`precomputed verify ${second} --against ${source}`)).stderr).toContain("voxel 20,0,0");
  await dvid.ok(`precomputed delete ${second}`);
  expect(await filesIn(await openFolder(second))).toEqual([]);
});

it("imports with a mapping from S3", async () => {
  await (await openFolder("s3://lab")).write("mapping.csv", Buffer.from("1,7\n2,7\n"));
  const labels = await imported(`${source} --mapping s3://lab/mapping.csv`);
  await expectLabels(labels, voxels, (label) => (label <= 2n ? 7n : label));
});

it("fails with the reason on a bucket that it cannot write", async () => {
  expect(await dvid.failure(`precomputed convert ${source} s3://none/out`)).toContain("NoSuchBucket");
});

it("writes segment properties from a table, and reads them back", async () => {
  await (await openFolder("s3://lab")).write("cells.csv", Buffer.from("body,type\n7,KC\n"));
  await dvid.ok("properties s3://lab/cells.csv s3://lab/cells");
  expect(await dvid.ok("properties --to-csv s3://lab/cells")).toBe("segment,type\n7,KC");
});
