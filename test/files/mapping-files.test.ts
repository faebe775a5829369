import { basename, dirname } from "node:path";
import { gzipSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readMappingFile } from "../../src/files/mappings/file.js";
import { openFile } from "../../src/files/stored-file.js";
import { openTable } from "../../src/files/tables/open.js";
import type { TextCells } from "../../src/files/tables/text-rows.js";
import { SEED } from "../support/dice.js";
import { fileWith, pairsAt } from "../support/mappings.js";
import { freshFinding } from "../support/sources.js";
import { filesIn, webServer } from "../support/web.js";

const BIG = 720575940605513649n;
const PAIRS = [
  [5n, 7n],
  [BIG, 2n ** 64n - 1n],
  [6n, 0n],
];
const lines = (separator: string, end = "\n", pairs = PAIRS) =>
  pairs.map((pair) => pair.join(separator) + end).join("");
const swapped = PAIRS.map(([supervoxel, body]) => [body, supervoxel]);
const numbered = PAIRS.map((pair, row) => [BigInt(row), ...pair]);
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const arrow = (columns: Parameters<typeof tableFromArrays>[0], format: "file" | "stream" = "file") =>
  tableToIPC(tableFromArrays(columns, { maxBatchRows: 2 }), { format })!;
const typed = {
  body: BigUint64Array.from(PAIRS, ([, body]) => body),
  sv: BigInt64Array.from(PAIRS, ([supervoxel]) => supervoxel),
};

it.each<[string, string | Uint8Array]>([
  ["spaces", lines(" ")],
  ["aligned columns", `    5 \t 7 \n${BIG}\t${2n ** 64n - 1n}\n 6 0`],
  ["tabs", lines("\t")],
  ["commas and spaces", `My mapping\nsv, body\n${lines(", ")}`],
  ["bars", lines("|")],
  ["semicolons and CRLF", `Supervoxel ID;Body ID\r\n${lines(";", "\r\n")};\r\n`],
  ["CR", lines(",", "\r")],
  ["a stated separator", `sep=:\nsv:body\n${lines(":")}`],
  ["quotes", `"sv","note, long","body"\n${PAIRS.map(([sv, body]) => `"${sv}","a ""b"",\n1,2","${body}"\n`).join("")}`],
  ["empty rows and comments", `# made by a script\n\n${lines(",", "\n  \n,\n# 1,2\n")}`],
  ["empty columns at the end", `a,b,\n${lines(",", ",\n")}`],
  ["a title", `Agglomeration,\n,\nbody,supervoxel\n${lines(",", "\n", swapped)}`],
  ["a byte-order mark", `\ufeffbody,sv\n${lines(",", "\n", swapped)}`],
  ["UTF-16", utf16(`\ufeffbody\tsv\r\n${lines("\t", "\r\n", swapped)}`)],
  ["big-endian UTF-16", utf16(`\ufeff${lines(",")}`).swap16()],
  ["UTF-16 without a mark", utf16(lines(" "))],
  ["Windows-1252", Buffer.from(`Größe;sv;body\n${lines(";", "\n", numbered)}`, "latin1")],
  ["gzip", gzipSync(lines(" "))],
  ["one known name", `agglo_id,id\n${lines(",", "\n", swapped)}`],
  ["pandas' index", `,a,b\n${lines(",", "\n", numbered)}`],
  ["pandas' index and numbers for names", `,0,1\n${lines(",", "\n", numbered)}`],
  ["R's names of rows", `"sv" "body"\n${lines(" ", "\n", numbered)}`],
  ["NumPy's header", `# body sv\n${lines(" ", "\n", swapped)}`],
  ["a comment that is no header", `# body mapping\n${lines(" ")}`],
  ["floats that are exact", `5.0 7.000000000000000000e+00\n${PAIRS[1].join(" ")}\n+6 0.0\n`],
  ["an Arrow file", arrow(typed)],
  ["a gzipped Arrow stream", gzipSync(arrow(typed, "stream"))],
  ["ids as strings in Arrow", arrow({ sv: PAIRS.map(([sv]) => `${sv}`), body: PAIRS.map(([, body]) => `${body}`) })],
])("reads %s", async (_, content) => expect(await pairsAt(fileWith(content))).toEqual(PAIRS));

it("reads from a web server", async () => {
  const path = fileWith(gzipSync(lines(",")));
  expect(await pairsAt(`${await webServer(filesIn(dirname(path)))}/${basename(path)}`)).toEqual(PAIRS);
});

it("keeps all 64 bits of any id", async () => {
  const near = fc.tuple(fc.bigInt(1n, 2n ** 32n - 1n), fc.bigInt(-1n, 1n)).map(([high, by]) => (high << 32n) + by);
  const id = fc.oneof(fc.bigInt(1n, 2n ** 64n - 1n), fc.bigInt(1n, 2n ** 34n), near);
  const pairs = fc.sample(fc.array(id, { minLength: 2, maxLength: 2 }), { numRuns: 5000, seed: SEED });
  expect(await pairsAt(fileWith(lines(" ", "\n", pairs)))).toEqual(pairs);
});

it("reads rows that span its steps, and counts their lines", async () => {
  // Rows of 17 bytes put the end of each of 17 steps at another place in a row.
  const rows = 17 * 2 ** 16;
  const text = `sv,x,body\r\n${'"123","\r\n",4567\r\n'.repeat(rows)}`;
  let [count, isRight] = [0, true];
  const read = async (content: string) => {
    for await (const pairs of readMappingFile(fileWith(content), freshFinding())) {
      count += pairs.length / 2;
      isRight &&= pairs.every((id, at) => id === (at % 2 ? 4567n : 123n));
    }
  };
  await expect(read(`${text}1,,x`)).rejects.toThrow(`line ${2 * rows + 2}: the body "x"`);
  expect([isRight, rows - count < 2 ** 16]).toEqual([true, true]);
});

it("gives the text of cells", async () => {
  const table = await openTable(await openFile(fileWith(Buffer.from('id,Gr\xf6\xdfe\n1,"\x80 ""5"""\n2\n', "latin1"))));
  expect(table.names).toEqual(["id", "Größe"]);
  const texts = [];
  for await (const { columns } of table.batches([1]))
    texts.push(...[0, 1].map((row) => (columns[0] as TextCells).textAt(row)));
  expect(texts).toEqual(['€ "5"', ""]);
});

describe("refuses", () => {
  const zeroed = ["720575940605513000", "720575940622695000", "720575940613452000"];

  it.each<[string | Uint8Array, string]>([
    ["sv,body\n1,2\n\n3,7.20576E+17\n", "line 4: the body 7.20576E+17 has been rounded"],
    ["1;2\n1,05051E+09;3\n", "line 2: the supervoxel 1,05051E+09 has been rounded"],
    ["1 7.205759406055136000e+17\n", "line 1: the body 7.205759406055136000e+17 has been a floating-point"],
    ["1 9007199254740992.0\n", "has been a floating-point"],
    [`1,2\n${zeroed.map((id, at) => `${at + 2},${id}\n`).join("")}`, `line 2: the body ${zeroed[0]} has only zeros`],
    ["1 -2\n", "line 1: the body -2 is negative"],
    ["1 2.5\n", "2.5 is not a whole number"],
    ["1;2.000\n", "a fraction or a thousands separator"],
    ["1 18446744073709551616\n", "does not fit 64 bits"],
    ["1,2\n3,\n", "line 2: the body is missing"],
    ["1 2\n3 4\n5\n", "line 3: the body is missing"],
    ["sv,body\nNaN,NaN\n1,2\n", "line 2: the supervoxel is missing"],
    ["1,2\n#N/A,4\n", 'line 2: the supervoxel "#N/A" is not a whole number'],
    ["x1,2\n3,4\n", 'line 1: the supervoxel "x1"'],
    ["1,2\n3,4\n5,678,9\n", "line 3 has 3 cells, and the table has 2"],
    ['1,2\n3,4\n"5,6\n7,8\n', "line 3 has a quote that is never closed"],
    ["1 2\n0 3\n", "line 2: supervoxel 0 is the background"],
    ["1 2 3\n", "3 columns and no header"],
    ["sv\n1\n", 'its columns are "sv"; name one column supervoxel and one body'],
    ["a,b,c\n1,2,3\n", 'its columns are "a", "b", "c"'],
    ["sv,body\n", "it has no pairs"],
    ["", "it is empty"],
    ["PK\x03\x04....", "it is damaged"],
    [Buffer.from("d0cf11e0a1b11ae1", "hex"), "an .xls workbook"],
    [Buffer.of(1, 0, 0, 0, 0, 0, 0, 0), "it is not text, CSV, Excel, Feather or Parquet"],
    [gzipSync(lines(" ")).subarray(0, -6), "damaged gzip data"],
    [arrow({ sv: [1, 2, 3], body: [4, 5, null] }), "row 3: the body is missing"],
    [arrow({ sv: [1], body: Float64Array.of(2 ** 53) }), "row 1: the body 9007199254740992 is a floating-point"],
    [arrow({ sv: [1], body: Float32Array.of(2 ** 24) }), "row 1: the body 16777216 is a floating-point"],
    [arrow({ sv: BigInt64Array.of(1n, -1n), body: [1, 2] }), "row 2: the supervoxel -1 is negative"],
    [arrow(typed, "stream").subarray(0, -8), "is cut short"],
    ["PAR1 and no more", "it is damaged"],
  ])("%#: naming the cause", async (content, reason) => {
    const path = fileWith(content);
    await expect(pairsAt(path)).rejects.toThrow(`cannot read ${JSON.stringify(path)}: `);
    await expect(pairsAt(path)).rejects.toThrow(reason);
  });

  it("no zeros that chance or choice explains, and warns of a few", async () => {
    const warningsFor = async (bodies: readonly (string | bigint)[]) => {
      const finding = freshFinding();
      await pairsAt(fileWith(bodies.map((body, at) => `${at + 1} ${body}\n`).join("")), finding);
      return finding.warnings;
    };
    expect(await warningsFor([...zeroed, BIG])).toEqual([]);
    expect(await warningsFor([10n ** 18n, 2n * 10n ** 18n, 3n * 10n ** 18n])).toEqual([]);
    expect(await warningsFor(Array(9).fill(zeroed[0]))).toEqual([expect.stringMatching(/line 1: .* may have rounded/)]);
  });
});
