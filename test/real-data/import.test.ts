// Each real file goes through the command, and is read back from the server. The digests are those of the files' READMEs.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { importedTo } from "../import/volumes.js";
import type { Instance } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { labelsIn } from "../support/voxels.js";
import { readBlockStream } from "../support/wire.js";

const DATA = fileURLToPath(new URL("../../../shared/data/", import.meta.url));
const server = await TestServer.start({ config: { workers: 2 } });
const imported = async (file: string, ...flags: string[]) =>
  importedTo(server, await commandFor(server).ok(["import", DATA + file, "--json", ...flags]));

async function digestOf({ path }: Instance, size: number[]): Promise<string> {
  const hash = createHash("sha256");
  const { body } = await fetch(`${server.url}${path}/raw/0_1_2/${size.join("_")}/0_0_0`);
  for await (const chunk of body as AsyncIterable<Uint8Array>) hash.update(chunk);
  return hash.digest("hex").slice(0, 16);
}

it.each([
  ["stacks/test-ws.lzf.h5", "labelmap", [200, 100, 50], "e613e3644f98ee7c", 214],
  ["stacks/test-gt.lzf.h5", "labelmap", [200, 100, 50], "992d28403eb6a419", undefined],
  ["stacks/test-image.h5", "uint8blk", [200, 100, 50], "6cfad4b62fb4d751", undefined],
  ["stacks/test-image-png", "uint8blk", [200, 100, 50], "6cfad4b62fb4d751", undefined],
  ["stacks/train-fragments.tif", "labelmap", [160, 160, 32], "e24bfd836af39fa6", 1389],
  ["labels/cortex.blocks", "labelmap", [512, 512, 512], "28cc95a761b5f67d", 2523],
])("%s is a %s", async (file, TypeName, size, digest, bodies) => {
  const instance = await imported(file);
  const Extents = { MinPoint: [0, 0, 0], MaxPoint: size.map((side) => side - 1) };
  expect(await instance.get("info")).toMatchObject({ Base: { TypeName }, Extents });
  expect(await digestOf(instance, size)).toBe(digest);
  if (bodies) expect(await instance.labels("existing-labels")).toHaveLength(bodies);
});

it.each([["labels/fly.blocks", "--mapping", `${DATA}labels/fly-mapping.txt`], ["labels/fly-shard.arrow"]])(
  "%s has the fly's supervoxels and bodies",
  async (...words) => {
    const labels = await imported(words[0], ...words.slice(1));
    const given = readBlockStream(readFileSync(`${DATA}labels/fly.blocks`));
    const rows = readFileSync(`${DATA}labels/fly-mapping.txt`, "utf8").trim().split("\n");
    const bodyOf = new Map(rows.map((row) => row.split(" ").map(BigInt) as [bigint, bigint]));
    const supervoxels = new Set<bigint>();
    for (const { coord, bytes } of given) {
      const block = gunzipSync(bytes);
      const [stored] = readBlockStream(await labels.bytes(`specificblocks?supervoxels=true&blocks=${coord.join()}`));
      expect(gunzipSync(stored.bytes).equals(block), coord.join()).toBe(true);
      for (const label of labelsIn(block.subarray(16, 16 + 8 * block.readUInt32LE(12))))
        if (label) supervoxels.add(label);
    }
    const sizes = new Map<bigint, number>();
    const own = await labels.get<number[]>("sizes?supervoxels=true", [...supervoxels]);
    [...supervoxels].forEach((supervoxel, at) => {
      const body = bodyOf.get(supervoxel) ?? supervoxel;
      if (own[at] > 0) sizes.set(body, (sizes.get(body) ?? 0) + own[at]);
    });
    expect(sizes.size).toBeGreaterThan(1000);
    expect(await labels.labels("existing-labels")).toHaveLength(sizes.size);
    expect(await labels.get("sizes", [...sizes.keys()])).toEqual([...sizes.values()]);
  },
);
