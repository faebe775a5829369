import { readFileSync } from "node:fs";
import { expect, it, vi } from "vitest";
import { openFolder } from "../../src/files/folders/open.js";
import { png, tiff } from "../files/pictures.js";
import { counting, hdf5, npy, zarray } from "../files/volumes/made.js";
import { openVolume, valuesAt } from "../support/sources.js";
import { startSeaweed } from "./seaweed.js";

for (const [name, value] of Object.entries((await startSeaweed()).env)) vi.stubEnv(name, value);

const six = Uint8Array.from(counting(6));
const folder = await openFolder("s3://lab/my volumes");
for (const [name, bytes] of Object.entries({
  "a.npy": npy(six, "|u1", "(1, 2, 3)"),
  "a.tif": tiff(3, [six.subarray(0, 3), six.subarray(3)]),
  "a.h5": readFileSync(await hdf5({ name: "stack", data: six, shape: [1, 2, 3] })),
  "a.zarr/.zgroup": Buffer.from("{}"),
  "a.zarr/raw/.zarray": Buffer.from(JSON.stringify(zarray([2, 3]))),
  "a.zarr/raw/0.0": six,
  "slices/s9.png": png(3, six.subarray(0, 3)),
  "slices/s10.png": png(3, six.subarray(3)),
  "slices/notes.txt": Buffer.from("notes"),
}))
  await folder.write(name, bytes);

it.each(["a.npy", "a.tif", "a.h5", "a.h5:stack", "a.zarr", "a.zarr/raw/", "slices", "slices/s[0-9]*.p?g"])(
  "reads %s from a bucket",
  async (name) => expect(await valuesAt(`${folder.address}/${name}`)).toEqual(counting(6)),
);

it("says what is not there", async () => {
  await expect(openVolume(`${folder.address}/gone`)).rejects.toThrow(/no such file/);
  await expect(openVolume(`${folder.address}/slices/*.tif`)).rejects.toThrow(/no file matches/);
});
