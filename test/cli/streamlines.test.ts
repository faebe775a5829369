import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { importedTo } from "../import/volumes.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { randomTracts, trkOf } from "../support/streamlines.js";
import { commandFor, proxyTo } from "./harness.js";

const server = await TestServer.start();
const dvid = commandFor(server);
const file = trkOf(randomTracts(new Dice(SEED), 500), { scalars: ["heat"], properties: ["half"] });
const repos = async () => Object.keys(await server.api.get("api/repos/info")).length;

function saved(name: string, content: Buffer): string {
  const path = join(freshFolder(), name);
  writeFileSync(path, content);
  return path;
}

it("imports a file, and replaces it when it is imported again", async () => {
  const path = saved("Left.TRK.gz", gzipSync(trkOf([{ points: [[1, 2, 3]] }])));
  const instance = importedTo(server, await dvid.ok(`import ${path} --json`));
  writeFileSync(path, gzipSync(file));
  expect(await dvid.ok(`import ${path}`)).toMatch(
    new RegExp(`"Left" .streamlines. in version ${instance.node.uuid}\n500 streamlines, \\d+ points, scalars "heat"`),
  );
  expect(await instance.bytes("streamlines")).toEqual(file);

  await instance.node.create("keyvalue", "notes");
  expect(await dvid.failure(`import ${path} --repo ${instance.node.uuid} --name notes`)).toMatch(/is a keyvalue/);
  expect(await dvid.failure(`import ${path} --voxel-size 1,1,1`)).toMatch(/does not take --voxel-size/);
  await instance.node.post("commit");
  expect(await dvid.failure(`import ${path}`)).toMatch(/is committed/);
});

it("names a damaged file and the place, and makes nothing", async () => {
  const before = await repos();
  const [cut, zipped] = [saved("cut.trk", file.subarray(0, -3)), saved("cut.trk.gz", gzipSync(file).subarray(0, 900))];
  expect(await dvid.failure(`import ${cut}`)).toContain(`"${cut}": streamline 499, at byte`);
  expect(await dvid.failure(`import ${zipped}`)).toContain(`"${zipped}": within its first 900 bytes: damaged gzip`);
  expect(await dvid.failure(`import ${cut}.trk`)).toMatch(/does not exist/);
  expect(await repos()).toBe(before);
});

it("exports a .trk file by its ending or by --format, whole or not at all", async () => {
  const { node, name } = importedTo(server, await dvid.ok(`import ${saved("a.trk", file)} --json`));
  const [folder, line] = [freshFolder(), `export ${node.uuid} ${name}`];
  for (const rest of ["a.trk", "b.trk.gz", "c --format trk"])
    expect(await dvid.ok(`${line} ${folder}/${rest}`)).toMatch(/^Wrote 500 streamlines to .*, as of \w+@\d+$/);
  const [a, b, c] = ["a.trk", "b.trk.gz", "c"].map((written) => readFileSync(join(folder, written)));
  expect([a, gunzipSync(b), c]).toEqual([file, file, file]);

  const broken = await proxyTo(server, (request) => request.includes("/streamlines?") && "cut");
  await commandFor(broken).failure(`${line} ${folder}/d.trk`);
  expect(await dvid.failure(`${line} ${folder}/d.trk --unsharded`)).toMatch(/does not take --unsharded/);
  expect(await dvid.failure(`${line} ${folder}/d --format zarr`)).toMatch(/precomputed or trk/);
  expect(readdirSync(folder).sort()).toEqual(["a.trk", "b.trk.gz", "c"]);
});

it("exports an empty tractogram as annotations", async () => {
  const [{ node, name }, folder] = [await server.create("streamlines"), freshFolder()];
  await dvid.ok(`export ${node.uuid} ${name} ${folder} --threads 1`);
  expect(existsSync(join(folder, "info"))).toBe(true);
});
