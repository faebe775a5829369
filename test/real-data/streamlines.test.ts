// Each real .trk file goes through the command, and is read back. The values are nibabel's, from the files' README.
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import type { AnnotationInfo } from "../../src/formats/annotations/info.js";
import { commandFor } from "../cli/harness.js";
import { importedTo } from "../import/volumes.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { lengthOf, linesIn, selected, tractsIn } from "../support/streamlines.js";

const DATA = fileURLToPath(new URL("../../../shared/data/streamlines/", import.meta.url));
const server = await TestServer.start();
const imported = async (file: string) =>
  importedTo(server, await commandFor(server).ok(["import", DATA + file, "--json"]));
const near = (values: number[], digits: number) => values.map((value) => expect.closeTo(value, digits) as unknown);

const SIMPLE = [3, 8, "0 1 2, 0 1 2, 12 13 14", 26] as const;
const STANDARD = [120, 360, "-0.5 -1.5 1, -0.5 -1.5 -1, 3.5 13.5 13", 449] as const;
/** Streamlines, points, the first point and the bounds, and the length. */
const FILES: Record<string, readonly [number, number, string, number]> = {
  "tracks300.trk": [300, 14_576, "92.297 115.461 66.926, 64.025 78.360 61.473, 115.555 121.127 91.910", 12_165.8],
  "stroke.trk.gz": [36_763, 237_468, "63.797 -41.455 2.318, -65.574 -105.540 -77.103, 64.735 71.773 75.066", 732_693.6],
  "smalltrack.trk": [35, 293, "-27.538 -32.312 42.277, -37.999 -49.814 35.533, -26.393 -18.425 48.957", 652.2],
  "AF_L.trk": [50, 1000, "-41.439 -14.871 -40.816, -59.715 -33.966 -44.818, -22.725 46.013 24.733", 6014.1],
  "CST_R.trk": [50, 1000, "8.420 14.860 -81.187, 5.824 -57.313 -81.357, 38.475 21.245 52.459", 6852.2],
  "CC_ForcepsMajor.trk": [50, 1000, "16.799 -56.562 -51.203, -25.541 -71.486 -61.730, 36.224 -7.286 -6.718", 8022.2],
  "simple.trk": SIMPLE,
  "complex.trk": SIMPLE,
  "complex_big_endian.trk": SIMPLE,
  "standard.trk": STANDARD,
  "standard.LPS.trk": STANDARD,
  "empty.trk": [0, 0, "", 0],
};

it.each(readdirSync(DATA).filter((file) => file.includes(".trk")))("%s gives its values", async (file) => {
  const [[Streamlines, Points, places, length], instance] = [FILES[file], await imported(file)];
  const [first, MinPoint, MaxPoint] = places
    ? places.split(", ").map((at) => near(at.split(" ").map(Number), 2.9))
    : [];
  const tracts = await selected(instance);
  expect([tracts.length, tracts.flatMap(({ points }) => points).length]).toEqual([Streamlines, Points]);
  expect(tracts[0]?.points[0]).toEqual(first);
  expect(tracts.reduce((sum, tract) => sum + lengthOf(tract), 0)).toBeCloseTo(length, 0.8);
  expect((await instance.get("info")).Extended).toMatchObject({
    ...{ Streamlines, Points, MinPoint: MinPoint ?? null, MaxPoint: MaxPoint ?? null },
    TotalLength: expect.closeTo(length, 0.8) as unknown,
  });
});

it("selects in the fornix", async () => {
  const [fornix, box] = [await imported("tracks300.trk"), [85, 105, 80, 90, 110, 90]];
  const isInside = (point: number[]) => point.every((value, axis) => value >= box[axis] && value <= box[3 + axis]);
  const passing = await selected(fornix, `box=${box.join()}`);
  expect(passing.filter(({ points }) => points.some(isInside))).toHaveLength(218);
  expect(await selected(fornix, "minlength=40")).toHaveLength(134);
});

it.each(["complex.trk", "complex_big_endian.trk"])("%s keeps its scalars and properties", async (file) => {
  const instance = await imported(file);
  const tracts = tractsIn(await instance.bytes("streamlines"));
  const fa = tracts.flatMap(({ points }) => points.map((point) => point[6]));
  expect(fa).toEqual(near([0.2, 0.3, 0.4, 0.5, 0.6, 0.6, 0.7, 0.8], 6));
  expect(tracts.flatMap(({ properties }) => properties?.slice(3))).toEqual(
    near([1.11, 1.22, 2.11, 2.22, 3.11, 3.22], 6),
  );
  const layer = layerOf(instance);
  const [{ values }] = linesIn(await layer.get<AnnotationInfo>("info"), await layer.bytes("by_rel_tract/1"));
  expect([values.tract, values.fa, values.mean_torsion, values.colors_1]).toEqual(near([1, 0.35, 2.22, 1], 6));
});
