import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { axesOf } from "../../../src/formats/arrays/axes.js";
import { boxAt } from "../../../src/formats/geometry.js";
import { zeros } from "../../../src/formats/voxel-array.js";
import { openVolume, valuesAt } from "../../support/sources.js";
import { counting, fileWith, hdf5, npy } from "./made.js";

it.each<[number[], string, number[]]>([
  [[8, 9], "", [1, 0, -1, -1]],
  [[7, 8, 3], "", [2, 1, 0, -1]],
  [[3, 7, 8, 9], "", [3, 2, 1, 0]],
  [[7, 8, 9, 3], "", [2, 1, 0, 3]],
  [[1, 2, 7, 8, 9], "", [4, 3, 2, 1]],
  [[1, 7, 8, 9, 1], "", [3, 2, 1, 4]],
  [[7, 8, 9], "XYZ", [0, 1, 2, -1]],
  [[7, 8, 9], "tyx", [2, 1, 0, -1]],
  [[7, 8, 9], "abc", [2, 1, 0, -1]],
])("the shape %j with the names '%s' has x, y, z and the channel at %j", (shape, names, axes) =>
  expect(axesOf(shape, [...names])).toEqual(axes),
);

describe(".npy", () => {
  const six = npy(Uint8Array.from(counting(6)), "|u1", "(1, 2, 3)");

  it.each<[string, Uint8Array, (number | bigint)[]]>([
    ["C's order", six, counting(6)],
    ["Fortran's order", npy(Uint8Array.of(1, 4, 2, 5, 3, 6), "|u1", "(1, 2, 3)", "True"), counting(6)],
    ["gzip", gzipSync(six), counting(6)],
    ["Python 2's numbers", npy(Uint8Array.of(1, 2), "|u1", "(1L, 2L)"), [1, 2]],
    ["big-endian order", npy(Uint8Array.of(255, 0, 0, 0, 0, 0, 0, 1), ">u8", "(1, 1)"), [0xff00000000000001n]],
    ["float16", npy(Uint16Array.of(0x3c00, 0xc100, 1, 0x7c00), "<f2", "(1, 4)"), [1, -2.5, 2 ** -24, Infinity]],
  ])("is read with %s", async (_, file, values) => expect(await valuesAt(fileWith(file))).toEqual(values));

  it("is read by range, however large", async () => {
    const path = fileWith(npy(new Uint8Array(0), "<u2", "(3000, 1000, 1000)"));
    truncateSync(path, 128 + 6e9 - 2);
    writeFileSync(path, Uint8Array.of(2, 1), { flag: "a" });
    const volume = await openVolume(path);
    const corner = zeros(volume, boxAt([999, 999, 2998], [1, 1, 2]));
    await volume.paint(corner);
    expect([...corner.bytes]).toEqual([0, 0, 2, 1]);
  });

  it.each([
    [six.subarray(0, -1), /volume": it is cut short: it has 133 of 134 bytes/],
    [six.subarray(0, 50), /volume": its header is cut short/],
    [gzipSync(six).subarray(0, -9), /volume": damaged gzip/],
    [gzipSync("a note of some length"), /volume": it is gzipped, and not \.npy/],
  ])("is refused: case %#", (file, reason) => expect(openVolume(fileWith(file))).rejects.toThrow(reason));
});

describe("HDF5", () => {
  const data = BigUint64Array.from(counting(60), (value) => 2n ** 63n + BigInt(value));
  const cells = { name: "cells", data, shape: [3, 4, 5], chunks: [2, 3, 4], compression: 4 };
  const raw = { name: "a:b", data: Uint8Array.from(counting(8)), shape: [2, 2, 2] };

  it("gives its only volume, with the chunks as its grain", async () => {
    const volume = await openVolume(await hdf5(cells, { name: "table", data: new Float64Array(4), shape: [2, 2] }));
    expect(volume).toMatchObject({ type: "uint64", size: [5, 4, 3], grain: [4, 3, 2], found: { name: "cells" } });
    expect(await volume.values()).toEqual([...data]);
  });

  it("lists several, and gives the one that is named", async () => {
    const path = await hdf5(cells, raw);
    await expect(openVolume(path)).rejects.toThrow(/FILE:DATASET, from a:b \(2 x 2 x 2\), cells \(3 x 4 x 5\)$/);
    expect(await valuesAt(`${path}:a:b`)).toEqual(counting(8));
    await expect(openVolume(`${path}:cell`)).rejects.toThrow(/cells\.h5": it has no dataset "cell", but a:b/);
  });

  it("may have any name", async () =>
    expect(await valuesAt(fileWith(readFileSync(await hdf5(raw)), "größe 5% (神経).h5"))).toEqual(counting(8)));

  it("is refused if it is cut short", async () => {
    const file = readFileSync(await hdf5(cells));
    await expect(openVolume(fileWith(file.subarray(0, -10)))).rejects.toThrow(/volume": it is cut short/);
  });
});
