import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { decodeText, parseJson, stringifyJson } from "../../src/formats/json.js";
import {
  decodeLabelList,
  decodePointList,
  encodeDecimals,
  encodeLabelList,
} from "../../src/formats/labels/label-list.js";
import { decodeSparseVolume, encodeSparseVolume, runsOfPoints, tidyRuns } from "../../src/formats/labels/runs.js";
import { distinctPoints, sortRows, ZYX } from "../../src/formats/sort.js";
import { label } from "../support/arbitraries.js";
import { DVID } from "../support/dvid-bytes.js";
import { longestRuns, type Run } from "../support/voxels.js";
import { readSparseVolume, sparseVolume } from "../support/wire.js";

const labelsOf = (text: string | Buffer, limit = 100) => [...decodeLabelList(Buffer.from(text), limit)];

describe("a JSON list of labels", () => {
  it("keeps all 64 bits", () => {
    fc.assert(
      fc.property(fc.array(label), (labels) => {
        const text = `[${labels.join()}]`;
        expect(String(encodeLabelList(BigUint64Array.from(labels)))).toBe(text);
        expect(labelsOf(text)).toEqual(labels);
        expect((parseJson(stringifyJson(labels)) as bigint[]).map(BigInt)).toEqual(labels);
      }),
    );
  });

  it("reads a long list as it does a short one, and refuses the same", () => {
    const outcome = (decode: typeof decodeLabelList | typeof decodePointList, text: string) => {
      try {
        return [...decode(Buffer.from(text), 4)];
      } catch (error) {
        return (error as Error).constructor;
      }
    };
    const odd = fc.constantFrom(
      "",
      " ",
      "-",
      "-0",
      "1.0",
      '"2"',
      "[",
      "]",
      "\0",
      "2147483648",
      "-2147483648",
      String(2n ** 64n),
    );
    const number = fc.oneof(
      { arbitrary: fc.oneof(label, fc.integer(), fc.nat(99)).map(String), weight: 8 },
      { arbitrary: odd, weight: 1 },
    );
    const point = fc.array(number, { minLength: 3, maxLength: 3 }).map((coords) => `[ ${coords.join(",\n")}]`);
    const list = fc.oneof(fc.array(number, { maxLength: 5 }), fc.array(point, { maxLength: 5 }));
    fc.assert(
      fc.property(list, fc.constantFrom("]", "]", " ] ", "", "]]", "]\0"), (items, end) => {
        const text = `[${items.join(", ")}${end}`;
        for (const decode of [decodeLabelList, decodePointList])
          expect(outcome(decode, " ".repeat(300) + text)).toEqual(outcome(decode, `\ufeff${text}`));
      }),
      { numRuns: 2000 },
    );
  });

  it("writes every number of digits", () => {
    const labels = Array.from({ length: 20 }, (_, digits) => 10n ** BigInt(digits)).flatMap((power) => [
      power - 1n,
      power,
    ]);
    expect(String(encodeLabelList(BigUint64Array.from(labels)))).toBe(`[${labels.join()}]`);
  });

  it("reads the same as people and their tools save it", () => {
    const utf16 = Buffer.from("\ufeff[1, 2]", "utf16le");
    for (const text of [
      "\ufeff[1,2]",
      " [\r\n\t1 ,\r\n\t2\r\n]\r\n",
      '["1", "2"]',
      "[1.0, 2.0]",
      utf16,
      Buffer.from(utf16).swap16(),
    ])
      expect(labelsOf(text)).toEqual([1n, 2n]);
  });

  it.each([
    "",
    "[1,",
    "[1,]",
    "[1 2]",
    "[-1]",
    "[1.5]",
    "[1e3]",
    "[1]x",
    "{}",
    "[null]",
    "[18446744073709551616]",
    "[9007199254740993.0]",
  ])("refuses %j", (text) => expect(() => labelsOf(text)).toThrow(/must be a JSON list of labels/));

  it("stops at its limit", () => expect(() => labelsOf("[1,2,3]", 2)).toThrow(/too many labels/));

  it("is also written as lines of pairs", () => {
    expect(String(encodeDecimals(BigUint64Array.of(1n, 10n, 2n ** 64n - 1n, 0n), " \n"))).toBe(
      "1 10\n18446744073709551615 0\n",
    );
  });
});

describe("a JSON list of points", () => {
  it("takes any int32, and nothing else", () => {
    expect([...decodePointList(Buffer.from("[[1, -2, 3], [-2147483648,0,2147483647]]"), 9)]).toEqual([
      1,
      -2,
      3,
      -(2 ** 31),
      0,
      2 ** 31 - 1,
    ]);
    for (const text of ["[[1,2]]", "[[1,2,3,4]]", "[1,2,3]", "[[2147483648,0,0]]"])
      expect(() => decodePointList(Buffer.from(text), 9)).toThrow(/list of points/);
  });
});

it("refuses text that is not Unicode", () => {
  expect(() => decodeText(Buffer.from("caf\xe9", "latin1"))).toThrow(/not UTF-8/);
});

describe("a sparse volume", () => {
  it("reads what DVID wrote, and writes the same", () => {
    expect([...decodeSparseVolume(DVID.runsOfSpeck)]).toEqual([18, 1, 32, 3]);
    expect(encodeSparseVolume(Int32Array.of(18, 1, 32, 3))).toEqual(DVID.runsOfSpeck);
  });

  it("covers each voxel once when tidied, however its runs overlap", () => {
    const near = fc.integer({ min: -2, max: 1 });
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.integer({ min: -9, max: 9 }), near, near, fc.nat(9)), { size: "medium" }),
        (runs) => {
          const voxels = new Set(
            runs.flatMap(([x, y, z, length]) => Array.from({ length }, (_, i) => `${x + i},${y},${z},1`)),
          );
          const expected = longestRuns([...voxels].map((voxel) => voxel.split(",").map(Number) as Run));
          expect(readSparseVolume(encodeSparseVolume(tidyRuns(decodeSparseVolume(sparseVolume(runs)))))).toEqual(
            expected,
          );
        },
      ),
    );
  });

  it("joins neighbouring points", () => {
    expect([...runsOfPoints(Int32Array.of(-1, 0, 0, 0, 0, 0, 1, 1, 0))]).toEqual([-1, 0, 0, 2, 1, 1, 0, 1]);
  });

  it.each([
    [DVID.runsOfSpeck.subarray(0, 11), /header needs 12/],
    [DVID.runsOfSpeck.subarray(0, 27), /claims 1 runs/],
    [sparseVolume([[0, 0, 0, -1]]), /length -1/],
    [sparseVolume([[2 ** 31 - 1, 0, 0, 2]]), /length 2/],
  ])("refuses damage %#", (bytes, reason) => expect(() => decodeSparseVolume(bytes)).toThrow(reason));
});

it("sorts rows as a comparison would, keeping equal ones in order", () => {
  const value = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.integer());
  fc.assert(
    fc.property(fc.array(fc.tuple(value, value, value), { size: "large", maxLength: 3000 }), (points) => {
      const rows = points.map((point, index) => [...point, index]);
      const expected = rows.toSorted((a, b) => a[2] - b[2] || a[1] - b[1] || a[0] - b[0]);
      expect(sortRows(Int32Array.from(rows.flat()), 4, ZYX)).toEqual(Int32Array.from(expected.flat()));
    }),
  );
});

it("lists each point once, in order, whether or not it fits in one key", () => {
  const axis = fc.tuple(fc.integer({ min: -(2 ** 30), max: 2 ** 30 }), fc.constantFrom(0, 1, 5, 1023, 2047, 2 ** 29));
  const points = fc.tuple(axis, axis, axis).chain((axes) => {
    const point = fc.tuple(...axes.map(([min, span]) => fc.integer({ min, max: min + span })));
    return fc.array(point, { size: "max", maxLength: 400 });
  });
  fc.assert(
    fc.property(points, (points) => {
      const distinct = [...new Map(points.map((point) => [String(point), point])).values()];
      distinct.sort((a, b) => a[2] - b[2] || a[1] - b[1] || a[0] - b[0]);
      expect(distinctPoints(Int32Array.from(points.flat()))).toEqual(Int32Array.from(distinct.flat()));
    }),
  );
});
