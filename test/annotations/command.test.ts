// dvid annotations, on tables as people save them.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { AnnotationTable, type AnnotationTableOptions } from "../../src/files/annotations/read.js";
import { listStart } from "../../src/formats/annotations/model.js";
import { commandFor } from "../cli/harness.js";
import { freshFolder } from "../support/folders.js";
import { readCollection } from "./collection.js";

const { attempt, failure } = commandFor({ url: "" });
const BIG = 864691136362774498n;

function fileOf(text: string): string {
  const path = join(freshFolder(), "table.csv");
  writeFileSync(path, text);
  return path;
}

/** Without the writer, which would start threads for each case. */
async function read(text: string, options: Partial<AnnotationTableOptions> = {}) {
  const notes: string[] = [];
  const note = (text: string) => void notes.push(text);
  const table = await AnnotationTable.open(fileOf(text), { type: "point", ...options }, note, () => undefined);
  const found = { notes, specs: table.schema.properties, geometry: [] as number[], lists: [] as bigint[][] };
  const values = found.specs.map(() => [] as number[]);
  for await (const { ids, geometry, properties, related = [] } of table.batches()) {
    found.geometry.push(...geometry);
    properties.forEach((some, at) => values[at].push(...Array.from(some)));
    for (const lists of related)
      ids.forEach((_, row) =>
        found.lists.push([...lists.ids.subarray(listStart(lists, row), listStart(lists, row + 1))]),
      );
  }
  return { ...found, values };
}

const withCells = (name: string, cells: string[]) =>
  `x,y,z,${name}\n${cells.map((cell) => `1,2,3,${cell}\n`).join("")}`;

describe("geometry", () => {
  it.each([
    ["point", "z,Y,X\n3,2,1"],
    ["point", "1 2 3"],
    ["point", "Soma positions\n\nname;x (nm);y (nm);z (nm)\na;1,0;2;3e0"],
    ["point", "size,pt_position\n9,[1 2 3]"],
    ["point", 'size,where\n9,"(1.0, 2., +3)"'],
    ["point", 'size,loc\n9,"[np.int64(1), np.int64(2), np.int64(3)]"'],
    ["point", "id,pre_pt_position,ctr_pt_position,post_pt_position\n5,[7 7 7],[1 2 3],[8 8 8]"],
    ["line", "xb,yb,zb,xa,ya,za\n4,5,6,1,2,3"],
    ["line", "id,post_pt_position,ctr_pt_position,pre_pt_position\n5,[4 5 6],[0 0 0],[1 2 3]"],
    ["line", "x_pre,y_pre,z_pre,post_x,post_y,post_z\n1,2,3,4,5,6"],
    ["box", "xmin,xmax,ymin,ymax,zmin,zmax\n1,4,2,5,3,6"],
    ["box", "x1,y1,z1,x2,y2,z2\n1,2,3,4,5,6"],
    ["ellipsoid", "rx,ry,rz,x,y,z\n4,5,6,1,2,3"],
    ["ellipsoid", "id,center,radii\n5,[1 2 3],[4 5 6]"],
  ] as const)("of a %s is found in %j", async (type, text) =>
    expect((await read(text, { type })).geometry).toEqual([1, 2, 3, 4, 5, 6].slice(0, type === "point" ? 3 : 6)),
  );

  it("is found in a table with no number of its own", async () =>
    expect((await read("a,b\n[1 2 3],[4 5 6]\n[1 2 3],[4 5 6]", { type: "line" })).geometry).toHaveLength(12));

  it.each([
    ["line", "p,q,r,s", [1, 2, 3, 4, 5, 6]],
    ["line", "s,far", [4, 5, 6, 7, 8, 9]],
    ["ellipsoid", "S,q", [4, 5, 6, 2, 2, 2]],
  ] as const)("of a %s is named as %s", async (type, columns, geometry) => {
    const text = "p,q,r,s,far_x,far_y,far_z\n1,2,3,[4 5 6],7,8,9";
    expect((await read(text, { type, columns: columns.split(",") })).geometry).toEqual(geometry);
  });

  it.each([
    ["x,y,z\n1,2,3\n1,,3", {}, 'line 3 has no value in "y"'],
    ["x,y,z\n1,2,3\n1,2,far", {}, 'line 3 has "far" in "z", which is no number'],
    ["x,y,z\n1,2,1e60", {}, "too large for a position"],
    ["n,pos\n1,[1 2 3]\n2,[1 2]", {}, 'line 3 has "[1 2]" in "pos", where a list of 3 numbers is needed'],
    ["x,y,z,r\n1,2,3,-1", { type: "ellipsoid" }, "a radius cannot be negative"],
    ["n,pre,post\n1,[1 2 3],[1 2 3]", {}, "name them with --columns"],
    ["x,y,z\n1,2,3", { columns: ["x", "y"] }, "--columns takes such as x,y,z"],
    ["x,y,z\n", {}, "no rows"],
    ["x;y;z\n1,234;2;3", {}, "give --decimal"],
    [`x;y;z\n${"1;2;3\n".repeat(1500)}1,234;2;3`, {}, "line 1502"],
  ] as const)("is refused, case %#", (text, options, message) => expect(read(text, options)).rejects.toThrow(message));
});

describe("relationships", () => {
  const options = { relationships: ["to"] };

  it("have one id, a list or none, with all their bits", async () => {
    const cells = [`${BIG}`, "", "NA", "[]", `"[5, ${2n ** 64n - 1n}]"`, "[1 2]", '"{3,4}"', "7.0", "'8", "1;2"];
    const lists = [[BIG], [], [], [], [5n, 2n ** 64n - 1n], [1n, 2n], [3n, 4n], [7n], [8n], [1n, 2n]];
    expect((await read(withCells("to", cells), options)).lists).toEqual(lists);
  });

  it.each([
    ["8.64691E+17", "has been rounded"],
    [`[1 ${2n ** 64n}]`, "does not fit 64 bits"],
    ["-1", "is negative"],
    ['"101,102"', "thousands separator"],
    ["[1 2 ... 9]", "not a whole number"],
  ])("refuse %s", (cell, reason) =>
    expect(read(withCells("to", ["1", cell]), options)).rejects.toThrow(
      new RegExp(`line 3: the id in "to" .*${reason}`),
    ),
  );

  it("refuse a column that a spreadsheet has rounded", () =>
    expect(
      read(
        withCells(
          "to",
          upTo(4).map((n) => `86469113636277${n}000`),
        ),
        options,
      ),
    ).rejects.toThrow("rounded them"));
});

describe("properties", () => {
  const labelled = (type: string, labels: string[], values = upTo(labels.length)) => ({
    type,
    enum_labels: labels,
    enum_values: values,
  });

  it.each([
    [["0", "255"], {}, { type: "uint8" }, [0, 255]],
    [["-1", "40000"], {}, { type: "int32" }, [-1, 40000]],
    [["1", "0.5"], {}, { type: "float32" }, [1, 0.5]],
    [["1", "NA"], {}, { type: "float32" }, [1, NaN]],
    [["1", ""], { fillGaps: -1 }, { type: "int8" }, [1, -1]],
    [["pre", "", "post"], {}, labelled("uint8", ["post", "pre", ""]), [1, 2, 0]],
    [["TRUE", "True"], {}, labelled("uint8", ["false", "true"]), [1, 1]],
    [["2", "10"], { asText: ["p"] }, labelled("uint8", ["10", "2"]), [1, 0]],
    [["#ff8000", "#0F0"], {}, { type: "rgb" }, [255, 128, 0, 0, 255, 0]],
    [["#01020304", "#010203"], {}, { type: "rgba" }, [1, 2, 3, 4, 1, 2, 3, 255]],
    [["[1 2 3]"], { specs: [{ id: "p", type: "rgb" }] }, { type: "rgb" }, [1, 2, 3]],
    [["1"], { specs: [{ id: "p", type: "int16", description: "P" }] }, { type: "int16", description: "P" }, [1]],
    [
      ["1"],
      { specs: [{ id: "q", column: "p", enum_labels: ["a", "b"] }] },
      { id: "q", ...labelled("uint8", ["a", "b"]) },
      [1],
    ],
    [
      ["b"],
      { specs: [{ id: "p", enum_labels: ["a", "b"], enum_values: [5, -9] }] },
      labelled("int8", ["a", "b"], [5, -9]),
      [-9],
    ],
  ] as [string[], Partial<AnnotationTableOptions>, object, number[]][])(
    "take %j with %j",
    async (cells, options, spec, values) => {
      const found = await read(withCells("p", cells), { properties: ["p"], ...options });
      expect([found.specs, found.values]).toEqual([[{ id: "p", ...spec }], [values]]);
    },
  );

  it("are judged by their whole column, and say what was changed", async () => {
    const text = withCells("Late,n", [...upTo(1500).map(() => "1,1"), "odd,5000000001"]);
    const { specs, notes } = await read(text, { properties: ["late", "n"] });
    expect(specs).toEqual([
      { id: "late", ...labelled("uint8", ["1", "odd"]) },
      { id: "n", type: "float32" },
    ]);
    expect(notes.join("\n")).toMatch(/line 1502 has "odd"[^]*is called late[^]*rounds it/);
  });

  it.each([
    [["300"], { type: "uint8" }, 'line 2 has "300" in "p", which uint8 cannot hold'],
    [["1", ""], { type: "int32" }, "give --fill-gaps"],
    [["1e60"], {}, "float32 cannot hold"],
    [["a", "c"], { enum_labels: ["a"] as string[] }, 'line 3 has "c" in "p", which its enum_labels lack'],
    [["[0.5 1 1]"], { type: "rgb" }, "whole numbers from 0 to 255"],
    [upTo(70_000).map((n) => `n${n}`), {}, "over 65,536 different values"],
  ] as const)("are refused, case %#", (cells, spec, message) =>
    expect(read(withCells("p", [...cells]), { specs: [{ id: "p", ...spec }] })).rejects.toThrow(message),
  );
});

describe("the command", () => {
  const table = fileOf(`id,x,y,z,c_r,c_g,c_b,size,body\n9,1,2,3,255,0,7,12,${BIG}\n${BIG},-4.5,5,6,1,2,3,13,\n`);

  it("writes a collection, and says what it holds", async () => {
    const path = join(freshFolder(), "out");
    const flags = ["--properties", "c", "--property-specs", '{"size": "uint32"}', "--description", "Two points"];
    const line = `annotations ${table} ${path} --type point --relationships body --voxel-size 4,4,40 --limit 1 --in-order`;
    const { stdout } = await attempt([...line.split(" "), ...flags]);
    expect(stdout).toMatch(
      /^Wrote 2 annotations with 2 spatial levels .*\nx,y,z +point\nid +ids\nsize +uint32\nc +rgb\nbody +relationship\n$/,
    );
    const { info, annotations, levels } = await readCollection(path);
    expect(info).toMatchObject({ description: "Two points", dimensions: { z: [40, "nm"] }, lower_bound: [-5, 2, 3] });
    expect(annotations).toEqual([
      { id: 9n, geometry: [1, 2, 3], properties: { size: 12, c: [255, 0, 7] }, related: [[BIG]] },
      { id: BIG, geometry: [-4.5, 5, 6], properties: { size: 13, c: [1, 2, 3] }, related: [[]] },
    ]);
    expect(levels[0].get("0_0_0")).toMatchObject([{ id: 9n }]);
  });

  it("names the rows of an id that repeats, and can number the rows instead", async () => {
    const path = join(freshFolder(), "out");
    const line = `annotations ${fileOf(withCells("id", ["5", "6", "5"]))} ${path} --type point`;
    expect(await failure(line)).toMatch(/table.csv": line 4 repeats the id 5 of line 2 in "id"/);
    expect(existsSync(path)).toBe(false);
    await attempt(`${line} --id none --unsharded --indices id`);
    expect((await readCollection(path)).annotations.map(({ id }) => id)).toEqual([0n, 1n, 2n]);
  });

  it.each([
    ["--limit 5", "needs --type"],
    ["--type point --limit 0 --levels 2", "--levels has to be 1"],
    ["--type point --indices all", "--indices takes"],
    ["--type point --indices id --in-order", "does not take --in-order"],
    ['--type point --property-specs [{"id":"size","type":"uint64"}]', 'the spec of "size": type'],
    ["--type point --properties colour", 'there is no column "colour"'],
  ])("refuses %s", async (flags, message) =>
    expect(await failure(`annotations ${table} ${join(freshFolder(), "out")} ${flags}`)).toContain(message),
  );
});
