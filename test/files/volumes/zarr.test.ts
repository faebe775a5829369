import { join } from "node:path";
import { crc32c } from "@node-rs/crc32";
import { describe, expect, it } from "vitest";
import { openVolume, valuesAt } from "../../support/sources.js";
import { folderWith, zarray, type Files } from "./made.js";

const bytes = (...values: number[]) => Uint8Array.from(values);
const under = (path: string, files: Files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${path}/${name}`, content]));
const pair = { ".zarray": zarray([1, 1, 2]), "0.0.0": bytes(1, 2) };

describe("an array", () => {
  it.each([".", "/"])("has its chunks, whole at the edge, under names with an unstated %s", async (separator) => {
    const chunks = { [[0, 0, 0].join(separator)]: bytes(1, 2, 4, 5), [[0, 0, 1].join(separator)]: bytes(3, 99, 6, 99) };
    const folder = folderWith({ ".zarray": zarray([2, 2, 3], [1, 2, 2], { fill_value: 7 }), ...chunks });
    expect(await valuesAt(folder)).toEqual([1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7]);
  });

  it("has x last in Fortran's order too", async () => {
    const folder = folderWith({ ".zarray": zarray([2, 3], [2, 3], { order: "F" }), "0.0": bytes(1, 4, 2, 5, 3, 6) });
    expect(await valuesAt(folder)).toEqual([1, 2, 3, 4, 5, 6]);
  });

  it("keeps every bit of its fill value, and takes Python's bare NaN", async () => {
    const text = JSON.stringify(zarray([1, 1], [1, 1], { dtype: ">u8", fill_value: "F" }));
    const folder = folderWith({ ".zarray": text.replace('"F"', "18446744073709551614"), ".zattrs": '{"mean": NaN}' });
    expect(await valuesAt(folder)).toEqual([2n ** 64n - 2n]);
  });

  it("is placed and turned by its attributes", async () => {
    const attributes = { axis_names: ["x", "y", "z"], voxel_size: [4, 5, 0.04], offset: [-8, 5, 0.12] };
    const folder = folderWith({ ...pair, ".zattrs": { ...attributes, units: ["nm", "nm", "um"] } });
    expect(await openVolume(folder)).toMatchObject({
      voxelSize: [4, 5, 40],
      box: { min: [-2, 1, 3], max: [-2, 1, 4] },
    });
  });

  it.each<[Files, RegExp]>([
    [{ ...pair, "0.0.0": bytes(1) }, /0\.0\.0": it is cut short or damaged: it has 1 of 2 bytes/],
    [{ ".zarray": "{" }, /\.zarray": malformed JSON/],
    [{ ".zarray": zarray([2, 2], [0, 2]) }, /\.zarray": .*chunks\[0\]/],
    [{ ".zarray": zarray([2, 2], [2]) }, /2 dimensions, and its chunks have 1/],
    [{ ".zarray": zarray([2, 2], [2, 2], { dtype: "<U4" }) }, /its type is "<U4"/],
    [{ ".zarray": zarray([2, 2], [2, 2], { fill_value: 0.5 }) }, /fill_value is "0.5"/],
    [{ ".zarray": zarray([2, 2], [2, 2], { filters: [{ id: "pickle" }] }) }, /codec "pickle"/],
    [{ ".zarray": zarray([1000, 1000, 1000]) }, /too many bytes in what has to be decoded as one/],
    [{ ".zarray": zarray([2, 1, 9, 9, 9]) }, /not dimension 0/],
  ])("is refused: case %#", (files, reason) => expect(valuesAt(folderWith(files))).rejects.toThrow(reason));
});

describe("a shard", () => {
  const little = { name: "bytes", configuration: { endian: "little" } };
  const sharding = { chunk_shape: [1, 2], codecs: [little], index_codecs: [little, "crc32c"] };
  const metadata = {
    zarr_format: 3,
    node_type: "array",
    shape: [2, 5],
    data_type: "uint8",
    fill_value: 9,
    chunk_grid: { name: "regular", configuration: { chunk_shape: [1, 6] } },
    chunk_key_encoding: { name: "default" },
    codecs: [{ name: "sharding_indexed", configuration: sharding }],
  };
  function shard(...pairs: bigint[]) {
    const index = new Uint8Array(BigUint64Array.from(pairs).buffer);
    return Buffer.concat([bytes(5, 6, 1, 2), index, new Uint8Array(Uint32Array.of(crc32c(index)).buffer)]);
  }
  const good = shard(2n, 2n, -1n, -1n, 0n, 2n);
  const read = (file: Uint8Array) => valuesAt(folderWith({ "zarr.json": metadata, "c/0/0": file }));

  it("has chunks in any order, or none", async () => expect(await read(good)).toEqual([1, 2, 9, 9, 5, 9, 9, 9, 9, 9]));

  it.each([
    [good.subarray(0, -1), /index at byte 3 of ".*c\/0\/0": .*checksum is wrong/],
    [good.subarray(0, 20), /c\/0\/0" is cut short/],
    [shard(900n, 2n, -1n, -1n, 0n, 2n), /c\/0\/0" is cut short/],
    [shard(0n, 2n ** 40n, -1n, -1n, 0n, 2n), /c\/0\/0": its index is damaged/],
  ])("is refused: case %#", (file, reason) => expect(read(file)).rejects.toThrow(reason));
});

describe("a group", () => {
  const group = { ".zgroup": { zarr_format: 2 } };

  it("gives its only volume, and lists several", async () => {
    const one = { ...group, ...under("volumes", { ...group, ...under("raw", pair) }) };
    expect((await openVolume(folderWith(one))).found.name).toBe("raw");
    await expect(valuesAt(folderWith({ ...one, ...under("mask", pair) }))).rejects.toThrow(/one: mask, volumes\/raw$/);
    await expect(valuesAt(folderWith(group))).rejects.toThrow(/without arrays/);
  });

  it("has five axes before OME 0.3, and may lack lower levels", async () => {
    const multiscales = [{ version: "0.1", datasets: [{ path: "0" }, { path: "1" }] }];
    const level = { ".zarray": zarray([1, 1, 1, 1, 2]), "0.0.0.0.0": bytes(1, 2) };
    const folder = folderWith(under("a.ome.zarr", { ...group, ".zattrs": { multiscales }, ...under("0", level) }));
    expect(await openVolume(join(folder, "a.ome.zarr"))).toMatchObject({
      size: [2, 1, 1],
      channels: 1,
      voxelSize: undefined,
      found: { name: "a", scales: 1 },
      warnings: [expect.stringMatching(/lists the array "1", which is not there/)],
    });
  });

  it("has axes as plain names in OME 0.3", async () => {
    const multiscales = [{ axes: ["x", "y", "z"], datasets: [{ path: "s0" }] }];
    const folder = folderWith({ ...group, ".zattrs": { multiscales }, ...under("s0", pair) });
    expect((await openVolume(folder)).size).toEqual([1, 1, 2]);
  });

  it("applies its own transformations after those of a level", async () => {
    const axes = [..."zyx"].map((name) => ({ name, unit: "angstrom" }));
    const datasets = [{ path: "0", coordinateTransformations: [{ scale: [4, 2, 1] }, { translation: [4, 5, -3] }] }];
    const multiscales = [{ axes, datasets, coordinateTransformations: [{ scale: [10, 10, 10] }] }];
    const folder = folderWith({ ...group, ".zattrs": { multiscales }, ...under("0", pair) });
    expect(await openVolume(folder)).toMatchObject({ voxelSize: [1, 2, 4], box: { min: [-3, 2, 1] } });
  });
});
