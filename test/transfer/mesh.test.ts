import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { commandFor } from "../cli/harness.js";
import { measure, readNgmesh } from "../support/meshes.js";
import { TestServer } from "../support/server.js";
import { filesIn, infoOf, newPath, plainVolume } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";

/** It lies across the planes where regions meet, and fills its box along x. */
const rod = Voxels.painted([-96, 496, 0], [192, 32, 32], (x, y, z) =>
  Math.hypot(y - 511.5, z - 15.5) > 12 ? 0 : x < 30 ? 7 : 2n ** 40n,
);
const server = await TestServer.start();
const dvid = commandFor(server);
const mesh = (path: string, flags = ""): Promise<string> =>
  dvid.ok(`precomputed mesh ${path} --threads 1 ${flags}`.trim());
const legacyOf = (path: string, label: bigint) =>
  measure(readNgmesh(readFileSync(join(path, String(infoOf(path).mesh), `${label}:0:0`))));

test("legacy meshes are closed at the volume's edge, from plain voxels as from packed ones", async () => {
  const [plain, packed] = [plainVolume(rod), newPath()];
  await dvid.ok(`precomputed convert ${plain} ${packed} --levels 1 --factor 2,2,2`);
  for (const path of [plain, packed]) await mesh(path, "--legacy --error 0");
  expect(filesIn(join(packed, "mesh"))).toEqual(filesIn(join(plain, "mesh")));
  expect(legacyOf(plain, 7n)).toMatchObject({ open: 0, min: [-384, 2000, 160], max: [120, 2096, 1120] });
  expect(legacyOf(plain, 7n).volume / (4 * 4 * 40)).toBeCloseTo(rod.counts().get(7n)!, 1);

  await mesh(packed, `--legacy --scale 1 --labels ${2n ** 40n},99`);
  expect(readdirSync(join(packed, String(infoOf(packed).mesh))).sort()).toEqual([
    `${2n ** 40n}:0`,
    `${2n ** 40n}:0:0`,
    "info",
  ]);
  expect(legacyOf(packed, 2n ** 40n)).toMatchObject({ open: 0, max: [384, expect.anything(), expect.anything()] });
});

test("parts, and a run that goes on from them, give the bytes of one run", async () => {
  const [whole, inParts, resumed] = [plainVolume(rod), plainVolume(rod), plainVolume(rod)];
  expect(await mesh(whole)).toContain("wrote the meshes of 2 labels");
  for (const part of [2, 0]) expect(await mesh(inParts, `--part ${part}/3`)).toContain("This part");
  expect(infoOf(inParts).mesh).toBeUndefined();
  for (const part of [1, 0]) await mesh(inParts, `--part ${part}/3`);
  await mesh(resumed, "--part 0/2");
  await mesh(resumed);
  expect(Object.keys(filesIn(whole)).filter((file) => !file.startsWith("s0"))).toEqual([
    "info",
    "jobs/mesh.json",
    "mesh/0.shard",
    "mesh/info",
  ]);
  expect([filesIn(inParts), filesIn(resumed)]).toEqual([filesIn(whole), filesIn(whole)]);
});

test("an export in parts has the meshes that its volume would get", async () => {
  const labels = await server.create("labelmap", { BlockSize: "16,16,16", MaxDownresLevel: 1 });
  await labels.post(`raw/0_1_2/${rod.box}`, rod.bytes);
  const [exported, meshedLater] = [newPath(), newPath()];
  for (const part of [1, 0]) await dvid.ok(`export ${labels.node.uuid} data ${exported} --meshes --part ${part}/2`);
  await dvid.ok(`export ${labels.node.uuid} data ${meshedLater}`);
  await mesh(meshedLater);
  expect(filesIn(exported)).toEqual(filesIn(meshedLater));
  expect(await dvid.failure(`export ${labels.node.uuid} data ${newPath()} --meshes --format zarr`)).toContain(
    "--meshes is for labels",
  );
});

test("leaves others' meshes alone, and refuses an image and a bad label", async () => {
  const path = plainVolume(rod.cut([0, 505, 10], [8, 8, 8]));
  mkdirSync(join(path, "mesh"));
  writeFileSync(join(path, "mesh", "7:0"), "theirs");
  await mesh(path);
  expect([readdirSync(join(path, "mesh")), infoOf(path).mesh]).toEqual([["7:0"], expect.stringMatching(/^mesh_/)]);
  expect(await dvid.failure(`precomputed mesh ${plainVolume(rod, { type: "uint8", kind: "image" })}`)).toContain(
    "only labels have meshes",
  );
  expect(await dvid.failure(`precomputed mesh ${path} --labels 7,7.2e17`)).toContain(
    "each of --labels must be a whole number",
  );
});
