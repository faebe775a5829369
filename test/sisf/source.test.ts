import { existsSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { recognize } from "../../src/files/volumes/recognize.js";
import { commandFor } from "../cli/harness.js";
import { importedTo, writeVolume } from "../import/volumes.js";
import { Instance } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { openVolume, valuesAt } from "../support/sources.js";
import { infoOf, newPath } from "../support/volumes.js";
import { filesIn, webServer } from "../support/web.js";
import { distinct, expected, overwrite, SIZE, wordsIn, writeArchive, type Plan } from "./archives.js";

const server = await TestServer.start();
const dvid = commandFor(server);
const ORIGIN = [0, 0, 0] as const;
const archiveOf = (plan?: Plan) => writeArchive(join(freshFolder(), "brain"), plan);
const channel = (number: number) => expected(ORIGIN, SIZE, { paint: (point) => distinct(point, number, 1) });
const voxelsOf = async (instance: Instance) => wordsIn(await instance.bytes("raw/0_1_2/21_14_9/0_0_0"));
const brain = await archiveOf({ channels: 2, overlap: 1, scales: [1, 2, 4] });

it("is read from its folder, its metadata or the web, with the scales that divide its tiles", async () => {
  for (const address of [brain, join(brain, "metadata.bin"), await webServer(filesIn(brain))]) {
    const { values, found, ...source } = await openVolume(address, { scale: 1 });
    expect([found.format, found.scales]).toEqual(["sisf", 2]);
    expect(source).toMatchObject({ type: "uint16", kind: "image", voxelSize: [20, 24, 40], warnings: [] });
    expect(await values()).toEqual(expected(ORIGIN, [10, 7, 4], { channels: 2, scale: 2 }));
  }
});

it("is not a folder of slices that has some metadata", async () => {
  const folder = freshFolder();
  for (const name of ["s1.png", "metadata.json", "metadata.bin"]) writeFileSync(join(folder, name), "{}");
  expect((await recognize(folder)).format).toBe("slices");
});

it("is not the precomputed volume that an info beside it describes", async () => {
  const path = await archiveOf();
  writeFileSync(join(path, "info"), '{"scales": []}');
  expect((await recognize(path)).format).toBe("sisf");
});

it("warns of missing tiles", async () => {
  const path = await archiveOf();
  rmSync(join(path, "meta/chunk_0_0_0.0.1X.meta"));
  expect((await openVolume(path)).warnings).toEqual([expect.stringContaining("has 7 of its 8 tiles")]);
});

it("is imported as an instance for each channel, once", async () => {
  const result = await dvid.ok(`import ${brain} --threads 1 --json`);
  expect(JSON.parse(result)).toMatchObject({
    channels: ["brain-0", "brain-1"],
    type: "uint16blk",
    voxelSize: [10, 12, 20],
    complete: true,
  });
  const { node } = importedTo(server, result);
  for (const number of [0, 1]) expect(await voxelsOf(new Instance(node, `brain-${number}`))).toEqual(channel(number));
  expect((await dvid.ok(`import ${brain} --threads 1`)).match(/Already imported/g)).toHaveLength(2);
});

it("has one channel imported with --channel, as has any other source", async () => {
  const other = writeVolume(SIZE, [...channel(0), ...channel(1)], { type: "uint16", kind: "image", channels: 2 });
  for (const path of [brain, other]) {
    const instance = importedTo(server, await dvid.ok(`import ${path} --channel 1 --name red --threads 1 --json`));
    expect([instance.name, await voxelsOf(instance)]).toEqual(["red", channel(1)]);
  }
  expect(await dvid.failure(`import ${brain} --channel 2`)).toContain("no channel 2; it has 2");
});

it.each([
  ["a chunk", "data/chunk_1_1_1.1.1X.data", (path: string) => overwrite(path, 0, 0), "chunk 0 at byte 0"],
  ["a table", "meta/chunk_1_1_1.1.1X.meta", (path: string) => truncateSync(path, 100), "ends at byte 100"],
])("leaves nothing behind if %s of its last tile is damaged", async (_, file, damage, place) => {
  const [path, repos, destination] = [
    await archiveOf({ channels: 2 }),
    await server.api.get("api/repos/info"),
    newPath(),
  ];
  damage(join(path, file));
  for (const command of [`import ${path}`, `precomputed convert ${path} ${destination}`]) {
    const failure = await dvid.failure(`${command} --threads 1`);
    for (const part of [file, place]) expect(failure).toContain(part);
  }
  expect(await server.api.get("api/repos/info")).toEqual(repos);
  expect(existsSync(join(destination, "info"))).toBe(false);
});

it("is converted with all its channels and its own lower scale, or with one channel", async () => {
  const [all, one] = [newPath(), newPath()];
  await dvid.ok(`precomputed convert ${brain} ${all} --threads 1`);
  expect(infoOf(all).scales.map(({ resolution }) => resolution.join())).toEqual(["10,12,20", "20,24,40"]);
  expect(await valuesAt(all)).toEqual([...channel(0), ...channel(1)]);
  expect(await (await openVolume(all, { scale: 1 })).values()).toEqual(
    expected(ORIGIN, [10, 7, 4], { channels: 2, scale: 2 }),
  );
  await dvid.ok(`precomputed convert ${brain} ${one} --channel 1 --threads 1`);
  expect(await valuesAt(one)).toEqual(channel(1));
  await dvid.ok(`precomputed verify ${one} --against ${brain} --channel 1 --threads 1`);
});
