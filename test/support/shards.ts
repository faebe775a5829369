// A labelmap with a few merges, and specs for exporting it as Arrow shards.
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Point } from "../../src/formats/geometry.js";
import { freshFolder } from "./folders.js";
import type { TestServer } from "./server.js";
import { BLOCK, emptyLabelmap } from "./slabs.js";
import { Voxels } from "./voxels.js";
import { blockStream } from "./wire.js";

export const BIG = 2n ** 63n + 9n;

/** A grid of 8 x 3 x 2 blocks. The four at the far corner of x and y are background. */
export const supervoxels = Voxels.painted([0, 0, 0], [128, 48, 32], (x, y, z) =>
  x >= 96 && y >= 32 ? 0 : x < 20 ? BIG : 1 + Math.floor((x + y + z) / 10),
);
export const bodies = supervoxels.map((label) => (label === 5n || label === 6n ? BIG : label));

export async function mergedLabelmap(server: TestServer) {
  const labelmap = await emptyLabelmap(server, { MaxDownresLevel: "1" });
  await labelmap.post("blocks?downres=true", blockStream(supervoxels, BLOCK));
  await labelmap.post("merge", [BIG, 5n, 6n]);
  return labelmap;
}

/** A shard has the chunks of `bits` low bits of their ids. There are three scales. */
export function specFile(bits: number, size: Point = [125, 48, 32], changes = {}): string {
  const sharding = { "@type": "neuroglancer_uint64_sharded_v1", hash: "identity", minishard_bits: 1, shard_bits: 9 };
  const scales = [1, 2, 4].map((factor) => ({
    size: size.map((side) => Math.ceil(side / factor)),
    resolution: [4 * factor, 4 * factor, 40 * factor],
    chunk_sizes: [BLOCK],
    sharding: { ...sharding, preshift_bits: bits - 1 },
    ...changes,
  }));
  const path = join(freshFolder(), "spec.json");
  writeFileSync(path, JSON.stringify({ scales }));
  return path;
}

/** By their paths within the folder, in base64. */
export function contentsOf(folder: string): Record<string, string> {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
  const files = names.filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), "base64")]));
}
