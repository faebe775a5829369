// Neurons from navis, neuPrint, NeuroMorpho.Org, SNT, the Seung lab and nTracer. The values are those that navis gives.
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { beforeAll, expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { decodeSkeleton, listOf } from "../support/skeletons.js";

const FOLDER = fileURLToPath(new URL("../../../shared/data/skeletons/", import.meta.url));
const NEURONS = [
  ["722817260", 4332, 1, 274_703.37, [3484, 21818, 15104]],
  ["754538881", 4881, 2, 291_265.32, [16990, 36826, 26406]],
  ["neuron_38885", 6365, 1, 1_213_347.44, [489192, 186290, 138040]],
  ["831744", 1679, 1, 36_744.66, [11623, 16370, 26673]],
  ["102", 29, 1, 1112.61, [3107, 6526, 1636]],
  ["101", 50, 4, 2030.79, [5464, 9385, 1248]],
  ["2002-11-26-A-L23dend.CNG", 1916, 1, 2419.81, [-83.3, 396.91, -21.63]],
  ["77625", 7595, 1, 633_948.21, [259200, 134960, 775890]],
  ["example", 100, 1, 4455, [320, 320, 3555]],
  ["TreeV", 532, 1, 569.35, [70, 160, 0]],
  ["21dpi_contra_infra_01", 2195, 1, 2186.53, [777.83160896, 913.31190609, 70.5]],
  ["ntracer-neuron-21", 3322, 1038, 1766.28, [730.76065, 120.2415, 429]],
] as const;

const server = await TestServer.start();
const skeletons = await server.create("skeletons");
beforeAll(
  async () =>
    void (await commandFor(server).ok(["import", FOLDER, "--repo", skeletons.node.uuid, "--name", skeletons.name])),
);

it("imports every file", async () => {
  const files = (await listOf(skeletons)).map(({ name }) => `${name}.swc`);
  expect(files.sort()).toEqual(readdirSync(FOLDER).filter((file) => file.endsWith(".swc")));
});

it.each(NEURONS)("%s has its values", async (name, nodes, roots, cable, first) => {
  const listed = (await listOf(skeletons)).find((skeleton) => skeleton.name === name)!;
  expect(listed).toMatchObject({ nodes, roots, ...(/^\d+$/.test(name) && { id: Number(name) }) });
  expect(listed.cable).toBeCloseTo(cable, 2);
  expect((await skeletons.bytes(`skeleton/${listed.id}`)).equals(readFileSync(`${FOLDER}${name}.swc`))).toBe(true);
  const { vertices, edges, radii } = decodeSkeleton(await layerOf(skeletons).bytes(`${listed.id}`));
  expect([vertices.slice(0, 3), edges.length / 2, radii.length]).toEqual([
    first.map(Math.fround),
    nodes - roots,
    nodes,
  ]);
});
