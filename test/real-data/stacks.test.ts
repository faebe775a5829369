// The example stacks of Janelia's gala. The TIFF is a cut of the SNEMI3D challenge's data.
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { digestOf, openVolume } from "../support/sources.js";

const FOLDER = fileURLToPath(new URL("../../../shared/data/stacks/", import.meta.url));

it.each([
  ["test-ws.lzf.h5", "int32", [200, 100, 50], "e613e3644f98ee7c"],
  ["test-gt.lzf.h5:stack", "int32", [200, 100, 50], "992d28403eb6a419"],
  ["test-image.h5", "uint8", [200, 100, 50], "6cfad4b62fb4d751"],
  ["test-image-png", "uint8", [200, 100, 50], "6cfad4b62fb4d751"],
  ["test-image-png/im*.png", "uint8", [200, 100, 50], "6cfad4b62fb4d751"],
  ["train-fragments.tif", "uint16", [160, 160, 32], "e24bfd836af39fa6"],
])("%s has its digest", async (name, type, size, digest) => {
  const volume = await openVolume(FOLDER + name);
  expect(volume).toMatchObject({ type, size, channels: 1, warnings: [] });
  // That of labels is of their uint64.
  const voxels = type === "uint8" ? await volume.bytes() : BigUint64Array.from(await volume.values(), BigInt);
  expect(digestOf(new Uint8Array(voxels.buffer))).toBe(digest);
});
