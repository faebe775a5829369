import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { recognize } from "../../../src/files/volumes/recognize.js";
import { openVolume, valuesAt } from "../../support/sources.js";
import { filesIn, webServer } from "../../support/web.js";
import { png, tiff } from "../pictures.js";
import { counting, folderWith, hdf5, npy, zarray } from "./made.js";

const six = Uint8Array.from(counting(6));
const root = folderWith({
  "npy.tif": npy(six, "|u1", "(1, 2, 3)"),
  "zipped.npy.gz": gzipSync(npy(six, "|u1", "(1, 2, 3)")),
  "tiff 100%": tiff(3, [six.subarray(0, 3), six.subarray(3)]),
  "png.h5": png(3, six),
  "a:b.dat": readFileSync(await hdf5({ name: "stack", data: six, shape: [1, 2, 3] })),
  "group.zarr/.zgroup": {},
  "group.zarr/array/.zarray": zarray([2, 3]),
  "group.zarr/array/0.0": six,
  "slices/1.png": png(3, six),
  "precomputed/info": { scales: [] },
  "export/info": { scales: [] },
  "export/s0/0_0_0.arrow": "",
  "n5/attributes.json": {},
  "notes/notes.txt": "some words",
  empty: "",
});
const FILES = ["npy.tif", "zipped.npy.gz", "tiff 100%", "png.h5", "a:b.dat", "a:b.dat:/stack"];
const ARRAYS = ["group.zarr/array", "group.zarr/array/", "group.zarr/array/.zarray", "group.zarr:array"];

describe("a format is known by its content", () => {
  it.each([...FILES, ...ARRAYS, "group.zarr", "slices"])("on a disk: %s", async (name) =>
    expect(await valuesAt(join(root, name))).toEqual(counting(6)),
  );

  it.each([{}, { ignoresRanges: true }])("on a web server with %j", async (manners) => {
    const url = await webServer(filesIn(root, manners));
    for (const name of [...FILES, ...ARRAYS])
      expect(await valuesAt(`${url}/${encodeURI(name)}`), name).toEqual(counting(6));
    await expect(openVolume(`${url}/slices`)).rejects.toThrow(/a web server cannot list slices/);
    await expect(openVolume(`${url}/group.zarr`)).rejects.toThrow(/add the path of an array/);
    await expect(openVolume(`${url}/gone.h5`)).rejects.toThrow(/no such file/);
  });

  it("on a web server that refuses what it does not have", async () => {
    const serve = filesIn(root);
    const url = await webServer((request, response) =>
      /(\.zarray|0\.0|100%25)$/.test(request.url!) ? serve(request, response) : response.writeHead(403).end(),
    );
    for (const name of ["group.zarr/array", "tiff%20100%25"])
      expect(await valuesAt(`${url}/${name}`)).toEqual(counting(6));
    await expect(openVolume(`${url}/gone`)).rejects.toThrow(/403/);
  });

  it.each([
    ["precomputed", "precomputed"],
    ["precomputed/info", "precomputed"],
    ["export", "arrow"],
    ["export/s0/*.arrow", "arrow"],
  ])("%s is %s", async (name, format) => expect((await recognize(join(root, name))).format).toBe(format));
});

it.each([
  ["gone", /no such file/],
  ["gone.h5:stack", /no such file/],
  ["slices/*.tif", /no file matches/],
  ["empty", /the file is empty/],
  ["notes/notes.txt", /the file is not precomputed, Zarr, HDF5/],
  ["notes", /the folder has no info.* "notes.txt"/],
  ["n5", /it is N5/],
  ["npy.tif:stack", /is not HDF5/],
])("%s is refused", (name, reason) => expect(openVolume(join(root, name))).rejects.toThrow(reason));
