// Archives that pySISF wrote from a real stack. The digests are those of their README.
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { importedTo } from "../import/volumes.js";
import { sisfServer } from "../sisf/archives.js";
import { Instance } from "../support/api.js";
import { digestOf, openVolume } from "../support/sources.js";
import { newPath } from "../support/volumes.js";

const ROOT = fileURLToPath(new URL("../../../shared/data/sisf/", import.meta.url));
const { server, sisf } = await sisfServer(ROOT);
const dvid = commandFor(server);

/** For each scale, its size and the digest of each channel. */
const ARCHIVES: Record<string, [number[], string[]][]> = {
  "two-channel": [
    [
      [200, 100, 50],
      ["117d38145fea750a", "50bff466ad131e6c"],
    ],
    [
      [100, 50, 25],
      ["d97ab85d68ab2fee", "5f9d6032e23404ac"],
    ],
    [
      [50, 25, 12],
      ["0a6c7c07a9cfc979", "26d1baf08ac6a1df"],
    ],
  ],
  "cropped-tiles": [[[60, 40, 20], ["9cda8078701e9e2e"]]],
};

const digestsOf = (bytes: Uint8Array, { length }: string[]) =>
  Array.from({ length }, (_, at) =>
    digestOf(bytes.subarray((at * bytes.length) / length, ((at + 1) * bytes.length) / length)),
  );

it.each(Object.entries(ARCHIVES))("%s is served", async (name, scales) => {
  const info = await sisf.get(`${name}/info`);
  expect(info).toMatchObject({ scales: scales.map(([size], index) => ({ key: String(2 ** index), size })) });
  for (const [index, [size, digests]] of scales.entries()) {
    const bytes = await sisf.bytes(`${name}/${2 ** index}/${size.map((side) => `0-${side}`).join("_")}`);
    expect(digestsOf(bytes, digests)).toEqual(digests);
  }
});

it("has the whole of each cropped tile, and their overlap twice", async () => {
  const tiles = sisf.at("cropped-tiles/raw_access");
  expect(await tiles.get("0,1,0,0/info")).toMatchObject({ scales: [{ size: [38, 44, 20] }] });
  expect((await tiles.bytes("0,1,0,0/1/4-5_2-3_0-1")).readUInt16LE()).toBe(39156);
  expect(await tiles.bytes("0,0,0,0/1/30-38_0-44_0-20")).toEqual(await tiles.bytes("0,1,0,0/1/0-8_0-44_0-20"));
});

it.each(Object.entries(ARCHIVES))("%s is imported and converted", async (name, scales) => {
  const [[[size, digests]], path] = [scales, newPath()];
  const { node } = importedTo(server, await dvid.ok(["import", ROOT + name, "--json"]));
  for (const [channel, digest] of digests.entries()) {
    const instance = new Instance(node, digests.length > 1 ? `${name}-${channel}` : name);
    expect(digestOf(await instance.bytes(`raw/0_1_2/${size.join("_")}/0_0_0`))).toBe(digest);
  }
  await dvid.ok(["precomputed", "convert", ROOT + name, path]);
  for (const [scale, [, wanted]] of scales.entries())
    expect(digestsOf(await (await openVolume(path, { scale })).bytes(), wanted)).toEqual(wanted);
});
