import { gzipSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import fc from "fast-check";
import { zipSync } from "fflate";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { csvOf } from "../../src/files/properties/csv.js";
import { readSegmentTable, type ReadOptions } from "../../src/files/properties/read.js";
import { textOf } from "../../src/formats/segment-properties/model.js";
import { SEED } from "../support/dice.js";
import { fileWith, pairsAt } from "../support/mappings.js";
import { tableOf, valuesByName, workbookOf, type Columns } from "../support/properties.js";

type Content = string | Uint8Array;

async function read(content: Content, options: ReadOptions = {}) {
  const notes: string[] = [];
  const table = await readSegmentTable(fileWith(content), options, (note) => notes.push(note));
  return { ids: [...table.ids], idColumn: table.idColumn, values: valuesByName(table), notes: notes.join("\n") };
}

const BIG = 720575940605513649n;
const IDS = [BIG, 2n ** 64n - 1n, 7n];
const VALUES = { type: ["mushroom body", "Größe", null], size: [1234.5, null, -2], soma: [true, false, null] };
const HEADER = ["root_id", "type", "size", "soma"];
const ROWS = [
  [`${BIG}`, "mushroom body", "1234.5", "TRUE"],
  [`${IDS[1]}`, "Größe", "NA", "false"],
  ["7", "", "-2", ""],
];
const lines = (rows: string[][], separator = ",") => rows.map((row) => `${row.join(separator)}\n`).join("");
const TABLE = [HEADER, ...ROWS];
const CSV = lines(TABLE);
const SHEET = [HEADER, [`${BIG}`, "mushroom body", 1234.5, true], [IDS[1], "Größe", "NA", "FALSE"], [7, null, "-2"]];

it.each<[string, Content, ReadOptions?]>([
  ["CSV", CSV],
  ["tabs below a title", `All my cells\n${lines(TABLE, "\t")}`],
  ["decimal commas", lines(TABLE, ";").replace("1234.5", "1.234,5")],
  ["thousands separators", CSV.replace("1234.5", '"1,234.5"').replace(`${BIG}`, `"${BIG.toLocaleString("en-US")}"`)],
  ["spaces between thousands", lines(TABLE, "\t").replace("1234.5", "1\u202f234,5").replace("-2", "−2")],
  ["a title and notes", `Cells,,,\nExported,2024-01-02,,\n2024,3,,\nRows,3,,\n,,,\n${CSV}`],
  ["names of groups above the header", `Cell,Cell,Shape,Shape\n${CSV}`],
  ["empty rows and columns", lines(TABLE.flatMap((row) => [["", ...row, ""], [], ["", ""]]))],
  ["a header in a comment", `# made by a script\n# ${CSV}`],
  ["pandas' index", lines([["", ...HEADER], ...ROWS.map((row, at) => [`${5 * at + 9}`, ...row])])],
  [
    "pandas' index, saved twice",
    lines([["", "Unnamed: 0", ...HEADER], ...ROWS.map((row, at) => [`${at}`, "3", ...row])]),
  ],
  [
    "R's write.table",
    lines([HEADER, ...ROWS.map((row, at) => [`${at + 1}`, ...row.map((cell) => `"${cell || "NA"}"`)])], " "),
  ],
  ["protected ids", CSV.replace(`${BIG}`, `'${BIG}`).replace(`${IDS[1]}`, `"=""${IDS[1]}"""`)],
  ["other signs for gaps", CSV.replace("NA", "#DIV/0!").replace("-2,", "-2,-")],
  ["accents as macOS keeps them", CSV.normalize("NFD")],
  ["Windows-1252", Buffer.from(CSV, "latin1")],
  ["Mac Roman", Buffer.from(CSV.replace("öß", "\x9a\xa7"), "latin1"), { encoding: "macroman" }],
  ["UTF-16", Buffer.from(`\ufeff${lines(TABLE, "\t")}`, "utf16le")],
  ["gzip", gzipSync(CSV)],
  ["a workbook", workbookOf({ Cells: SHEET })],
  ["a sheet with margins", workbookOf({ Cells: [["Cells"], [], ...SHEET.map((row) => [null, ...row])] })],
  [
    "the one sheet with ids",
    workbookOf({
      About: [
        ["what", "year"],
        ["Cells", 2024],
      ],
      Cells: SHEET,
    }),
  ],
  ["a sheet by its number", workbookOf({ A: [HEADER, [1]], B: SHEET }), { sheet: "2" }],
  ["Arrow", tableToIPC(tableFromArrays({ root_id: BigUint64Array.from(IDS), ...VALUES }), { format: "file" })!],
])("reads %s", async (_, content, options) => {
  const { ids, values } = await read(content, options);
  expect({ ids, values }).toEqual({ ids: IDS, values: VALUES });
});

it.each<[string, Columns, string, ReadOptions?]>([
  ["id,code\n1,007\n2,12\n", { code: ["007", "12"] }, ""],
  ["id,n\n1,1\n2,2\n3,ca. 3\n", { n: ["1", "2", "ca. 3"] }, 'since line 4 has "ca. 3" in "n"'],
  ["id,n\n1,1.50\n", { n: ["1.50"] }, "", { asText: ["N"] }],
  ["id,nt\n1,NA\n2,none\n3,-\n", { nt: [null, "none", "-"] }, '"NA" are read as missing'],
  ["id,nt\n1,NA\n2,?\n", { nt: ["NA", null] }, "", { gapWords: ["?"] }],
  ['id,n\n1,"1,234"\n', { n: [1234] }, "which is read as 1234"],
  ["id\tn\n1\t1.234\n", { n: [1.234] }, "which is read as a fraction"],
  ["id;n;m\n1;1.234;0,5\n", { n: [1234], m: [0.5] }, "decimal commas"],
  ["id;n\n1;1,234\n", { n: [1.234] }, "", { decimal: "comma" }],
  ['id,n,pair\n1,0.5,"1,2"\n', { n: [0.5], pair: ["1,2"] }, ""],
  ["id,a,a,,a_2\n1,b,c,d,e\n", { a: ["b"], a_3: ["c"], column_4: ["d"], a_2: ["e"] }, 'are called "a_3"'],
  ["type,id\n#1,1\n# a comment\nKC,2\n", { type: ["#1", "KC"] }, ""],
  ["bodyId,2023,2024\n1,5,6\n", { 2023: [5], 2024: [6] }, ""],
  ["cell,kind\n1,neuron\n2,glia\n", { kind: ["neuron", "glia"] }, ""],
  ["12,KC\n13,\n14,\n", { column_2: ["KC", null, null] }, "has no header"],
  [`id,at,rois\n1,[1  2 3],"['AL(R)', ""a'L""]"\n`, { at: [[1, 2, 3]], rois: [["AL(R)", "a'L"]] }, ""],
  ["id,a,b,c\n1,x,y,z\n", { c: ["z"], a: ["x"] }, "", { columns: ["c", "id", "a"] }],
  ["id,a\n0,x\n,y\n0,w\n5,z\n", { a: ["z"] }, "left out 3 of the rows", { skipMissingIds: true }],
])("reads %j", async (content, values, note, options?) => {
  const table = await read(content, options);
  expect(table.values).toEqual(values);
  if (note) expect(table.notes).toContain(note);
  else expect(table.notes).toBe("");
});

it.each([
  ["id,pt_supervoxel_id,pt_root_id\n1,2,3\n", "pt_root_id", 3n],
  ["mancBodyid,Body ID\n1,2\n", "Body ID", 2n],
  ["neuron,skeleton_id,pre\nKC,2,3\n", "skeleton_id", 2n],
  ["pre,cell,length\n3,100,0.5\n3,101,2\n", "cell", 100n],
  [",type\n5813055184,KC\n", "column_1", 5813055184n],
  ["bodyid\n1e+05\n100001\n", "bodyid", 100000n],
])("finds the ids of %j", async (content, column, first) => {
  const { idColumn, ids } = await read(content);
  expect([idColumn, ids[0]]).toEqual([column, first]);
});

const longIds = (round: (id: bigint, row: number) => bigint) =>
  `id\n${upTo(40)
    .map((row) => round(BIG + 1_234_567n * BigInt(row), row))
    .join("\n")}\n`;

it("takes long ids of which a few end in zeros by chance or choice", async () => {
  expect((await read(longIds((id, row) => (row < 2 ? id - (id % 1000n) : id)))).ids).toHaveLength(40);
  expect((await read(longIds((_, row) => BigInt(row + 1) << 56n))).ids).toHaveLength(40);
});

it.each<[Content, string, ReadOptions?]>([
  ["pre_root_id,post_root_id\n1,2\n", 'the ids could be in "pre_root_id", "post_root_id"; choose one with --id'],
  ["cell,pre\n1000,1\n1000,2\n", 'the ids could be in "cell", "pre"'],
  ["type,length\nKC,0.5\n", "none of its columns holds ids"],
  [CSV, 'there is no column "body"; there are "root_id", "type"', { id: "body" }],
  ["id\n5\n6\n\n5\n", "line 5 repeats the id 5 of line 2; a segment can have only one row"],
  ["id\n0\n0\n", "--skip-missing-ids"],
  ["id,a\n1,x\nNA,y\n", "line 3: the id is missing"],
  ["bodyid,pre\nabc,1\n", 'line 2: the id "abc" is not a whole number'],
  ["id,a\nabc,x\n2,y\n3,z\n", 'line 2: the id "abc"'],
  ["root_id,a\n7.20576E+17,x\n7.20576E+17,y\n", "line 2: the id 7.20576E+17 has been rounded"],
  ["id\n1.60520e+09\n5.81299e+09\n", "has been rounded"],
  [longIds((id) => id - (id % 1000n)), "line 2: the id 720575940605513000 has only zeros after 15 digits"],
  [longIds((id, row) => (row > 29 ? id - (id % 1000n) : id)), "line 32: the id 720575940642550000 has only zeros"],
  [longIds((id) => BigInt(Number(id))), "line 2: the id 720575940605513600 has only zeros after 53 bits"],
  ["id;n\n1;1,234\n", 'line 2 has "1,234" in "n", which may have a fraction or a thousands separator'],
  ["id\tn\tvoxels\tlength\n1\t2.420\t1.806.879\t0.25\n", 'line 2 has "2.420" in "n", which may have'],
  ["id;n\n1;1.234\n", "give --decimal point or --decimal comma"],
  ["id,n\n1,2\n2,many\n", 'line 3 has "many" in "n", which is no number', { asNumbers: ["n"] }],
  ["id,a\n1,x\n2,y,z\n3,x\n", "line 3 has 3 cells, and the table has 2"],
  ["id a n\n1 x 5\n2 6\n3 y 7\n", "line 3 has only 2 of the table's 3 cells"],
  ["id,type\n", "it has a header, and no rows"],
  ['[{"bodyid": 1}]', "it is JSON"],
  [CSV, 'there is no encoding "klingon"', { encoding: "klingon" }],
  [CSV, "it has no sheets", { sheet: "1" }],
  [`id\n${"1\n".repeat(1_000_001)}`, "it has over 1,000,000 rows"],
  [workbookOf({ A: [["id"], [], [Number(BIG) + 0.1e4]] }).subarray(0, 200), "it is damaged"],
  [
    workbookOf({ A: [["id"]] }, '<row r="4"><c r="A4"><v>7.20575940605513E+17</v></c></row>'),
    "row 4: the id 720575940605513000 is a floating-point",
  ],
  [workbookOf({ A: SHEET }, '<row r="9999"><c r="XFD9999"><v>1</v></c></row>'), "a sheet that reaches to XFD9999"],
  [workbookOf({ A: SHEET, B: SHEET }), 'tables in the sheets "A", "B"; choose one with --sheet'],
  [workbookOf({ A: SHEET }), 'it has no sheet "C", but "A"', { sheet: "C" }],
  [zipSync({ "content.xml": new Uint8Array(1) }), "an .ods"],
  [zipSync({ "cells.csv": new Uint8Array(1) }), "unpack it"],
])("refuses table %#, naming the cause", (content, reason, options?) =>
  expect(read(content, options)).rejects.toThrow(reason),
);

it("reads a mapping from a workbook", async () =>
  expect(
    await pairsAt(
      fileWith(
        workbookOf({
          Empty: [],
          Pairs: [
            ["body", "sv"],
            [`${BIG}`, 5],
          ],
        }),
      ),
    ),
  ).toEqual([[5n, BIG]]));

describe("CSV that we write", () => {
  const csvFor = (columns: Columns) => [...csvOf(tableOf(columns))].join("");

  it("has an apostrophe before what could run, and none before a number", () =>
    expect(csvFor({ "=a": ["=1+1", "@SUM(A1)", "-", "x;+y", "5'-UTR"], n: [-1, 0.5, null, -Infinity, 2] })).toBe(
      `segment,'=a,n\n1,'=1+1,-1\n2,'@SUM(A1),0.5\n3,'-,\n4,"x;'+y",-1e999\n5,5'-UTR,2\n`,
    ));

  it("never begins a cell with a formula, and reads back the same", async () => {
    const piece = fc.constantFrom(..."=+-@'\",;|\t\r\n #.1a".split(""), "NA", "TRUE", "1.50", "1,234", "id", "é");
    const text = fc.array(piece, { minLength: 1, maxLength: 4 }).map((pieces) => pieces.join("").trimEnd() || "a");
    const column = fc.array(text, { minLength: 2, maxLength: 2 });
    for (const [a, b] of fc.sample(fc.tuple(column, column), { numRuns: 600, seed: SEED })) {
      const csv = csvFor({ a, b });
      expect(csv).not.toMatch(/[;\t\r\n]["\s]*[=+\-@]|^\d,"?\s*[=+\-@]/m);
      const { values } = await read(csv);
      expect([values.a.map(textOf), values.b.map(textOf)], csv).toEqual([a, b]);
    }
  });
});
