import { describe, expect, it } from "vitest";
import { clippedPoint, clipSegment } from "../../src/formats/annotations/clip.js";
import { encodeAnnotation, encodeAnnotationList } from "../../src/formats/annotations/encode.js";
import { boundsAround, CellGrid, levelGrids } from "../../src/formats/annotations/grid.js";
import { relationshipKey } from "../../src/formats/annotations/info.js";
import { ANNOTATION_TYPES, propertyIdOf } from "../../src/formats/annotations/model.js";
import type { AnnotationType, Bounds } from "../../src/formats/annotations/model.js";
import { pointsOf } from "../../src/formats/geometry.js";
import { Dice, SEED } from "../support/dice.js";

describe("the bytes", () => {
  const schema = {
    type: "point",
    properties: [
      { id: "colour", type: "rgb" },
      { id: "small", type: "int16" },
      { id: "size", type: "float32" },
    ],
    relationships: ["body", "partners"],
  } as const;
  const batch = {
    ids: BigUint64Array.of(7n, 2n ** 64n - 1n),
    geometry: Float32Array.of(0, 0, 0, 1, 2, -2),
    properties: [
      [0, 0, 0, 10, 11, 12],
      [0, -2],
      [0, 0.5],
    ],
    related: [{ ids: BigUint64Array.of(1n, 2n ** 63n) }, { ids: BigUint64Array.of(3n), ends: Uint32Array.of(1, 1) }],
  };
  const record = "0000803f 00000040 000000c0 0000003f feff 0a0b0c 000000";
  const bytes = (hex: string) => Buffer.from(hex.replaceAll(" ", ""), "hex");

  it("of one annotation have the widest properties first, padding, and its lists", () =>
    expect(encodeAnnotation(schema, batch, 1)).toEqual(bytes(`${record} 01000000 0000000000000080 00000000`)));

  it("of a list have a count, the records and the ids", () =>
    expect(encodeAnnotationList(schema, batch)).toEqual(
      bytes(`0200000000000000 ${"00".repeat(24)} ${record} 0700000000000000 ffffffffffffffff`),
    ));
});

it("names properties for shaders, and relationships for folders", () => {
  const ids = ["a_B", "Cell.type", "ROI (L)", "größe", "3d", "体"].map(propertyIdOf);
  expect(ids).toEqual(["a_B", "cell_type", "roi_L", "gro_e", "p_3d", "p"]);
  const names = ["body", "Body", "../x"];
  expect(names.map((_, at) => relationshipKey(names, at))).toEqual(["by_rel_body", "by_rel1", "by_rel2"]);
});

describe("cells", () => {
  const grid = new CellGrid({ lower: [-8, 0, 4], upper: [8, 16, 20] }, [4, 8, 2]);
  const cellsOf = (type: AnnotationType, geometry: number[]) => {
    const names: string[] = [];
    grid.forEachCell(type, geometry, 0, (...cell) => names.push(cell.join("_")));
    return names.sort();
  };
  const meets = (type: AnnotationType, at: number[], bounds: Bounds) => {
    if (type === "line") return clipSegment(at, 0, bounds) !== undefined;
    const gaps = [0, 1, 2].map((axis) => {
      const ends = type === "box" ? [at[axis], at[axis + 3]] : [at[axis]];
      return Math.max(0, bounds.lower[axis] - Math.max(...ends), Math.min(...ends) - bounds.upper[axis]);
    });
    return type === "ellipsoid" ? Math.hypot(...gaps.map((gap, axis) => gap / at[axis + 3])) <= 1 : !gaps.some(Boolean);
  };

  it.each(ANNOTATION_TYPES)("of a %s are those that it meets", (type) => {
    const dice = new Dice(SEED);
    const between = (low: number, high: number) => low + ((high - low) * (dice.below(2 ** 30) + 0.5)) / 2 ** 30;
    const place = () => [between(-8, 8), between(0, 16), between(4, 20)];
    for (let round = 0; round < 200; round++) {
      const geometry = [...place(), ...(type === "ellipsoid" ? [0, 1, 2].map(() => between(0, 7)) : place())];
      const all = [...pointsOf(grid.cells)];
      const met = all.filter((cell) => meets(type, geometry, grid.boundsOf(cell)));
      expect(cellsOf(type, geometry)).toEqual(met.map((cell) => cell.join("_")).sort());
      expect(all.filter((cell) => grid.touches(type, geometry, 0, cell))).toEqual(met);
    }
  });

  it("have their lower faces only, and take what lies outside", () => {
    expect(cellsOf("point", [0, 2, 12])).toEqual(["2_1_1"]);
    expect(cellsOf("point", [-99, 16, 4])).toEqual(["0_7_0"]);
    expect(cellsOf("line", [0, 2, 12, 0, 2, 12])).toEqual(["2_1_1"]);
    expect(cellsOf("line", [4, 2, 12, -1, 2, 12])).toEqual(["1_1_1", "2_1_1", "3_1_1"]);
    expect(cellsOf("ellipsoid", [0, 1, 5, 1, 0, 0])).toEqual(["1_0_0", "2_0_0"]);
  });

  it("are found by their names", () =>
    expect(["3_7_1", "4_0_0", "01_0_0", "1_1"].map((name) => grid.cellNamed(name))).toEqual([
      [3, 7, 1],
      ...Array<undefined>(3),
    ]));

  it("become cubes in nanometres from level to level", () => {
    const bounds = boundsAround("ellipsoid", [49.5, 50, 20, 49.5, 49.5, 19.5])!;
    expect(bounds).toEqual({ lower: [0, 0, 0], upper: [100, 100, 40] });
    const shapes = levelGrids(bounds, [4, 4, 40], 4).map(({ shape }) => shape.join());
    expect(shapes).toEqual(["1,1,1", "1,1,2", "1,1,4", "2,2,8"]);
  });
});

it("cuts a segment exactly at the faces of a box, even a flat one", () => {
  const [segment, flat] = [[0, 0, 0, 3, 6, 9], { lower: [0.1, -9, -9], upper: [0.1, 9, 9] }] as const;
  const [enter, leave] = clipSegment(segment, 0, flat)!;
  expect([leave, clippedPoint(segment, 0, enter, flat)]).toEqual([
    enter,
    [0.1, expect.closeTo(0.2), expect.closeTo(0.3)],
  ]);
  expect(clipSegment(segment, 0, { lower: [2, 0, 0], upper: [3, 3, 9] })).toBeUndefined();
  expect(clipSegment(segment, 0, { lower: [-Infinity, 0, 0], upper: [Infinity, 6, 9] })).toEqual([0, 1]);
});
