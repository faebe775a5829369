// Volumes in files, made and read in the plainest way, and what their lower scales should be.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { asBuffer } from "../../src/formats/bytes.js";
import type { Point } from "../../src/formats/geometry.js";
import type { VolumeInfo } from "../../src/formats/precomputed/volume-info.js";
import { SAMPLE_ARRAYS } from "../../src/formats/voxel-array.js";
import { freshFolder } from "./folders.js";
import { digestOf, openVolume } from "./sources.js";
import { ascending, pointFrom, Voxels } from "./voxels.js";

export const newPath = (): string => join(freshFolder(), "volume");

/** A precomputed volume of one raw chunk. */
export function plainVolume(
  { origin, size, labels }: Voxels,
  { type = "uint64", kind = "segmentation", value = (label: bigint): number => Number(label) } = {},
): string {
  const path = newPath();
  const samples = type === "uint64" ? labels : new SAMPLE_ARRAYS[type as "int32"](Array.from(labels, value));
  const scale = { key: "s0", size, voxel_offset: origin, resolution: [4, 4, 40], chunk_sizes: [size], encoding: "raw" };
  mkdirSync(join(path, "s0"), { recursive: true });
  writeFileSync(join(path, "info"), JSON.stringify({ type: kind, data_type: type, num_channels: 1, scales: [scale] }));
  writeFileSync(join(path, "s0", origin.map((first, a) => `${first}-${first + size[a]}`).join("_")), asBuffer(samples));
  return path;
}

export function infoOf(path: string): VolumeInfo {
  return JSON.parse(readFileSync(join(path, "info"), "utf8")) as VolumeInfo;
}

export async function readScale(path: string, scale = 0): Promise<Voxels> {
  const { box, size, values } = await openVolume(path, { scale });
  return new Voxels(box.min, size, BigUint64Array.from(await values(), BigInt));
}

/** What `expect` compares quickly, and shows briefly. */
export function outline({ origin, size, bytes }: Voxels) {
  return { origin, size, digest: digestOf(bytes) };
}

/** The digest of every file, by its path in the folder. */
export function filesIn(path: string): Record<string, string> {
  const files = readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name)).sort();
  return Object.fromEntries(paths.map((file) => [relative(path, file), digestOf(readFileSync(file))]));
}

export function pooled(fine: Voxels, factor: Point, method: "mode" | "mean", sparse = false): Voxels {
  const origin = pointFrom((a) => Math.floor(fine.origin[a] / factor[a]));
  const size = pointFrom((a) => Math.ceil((fine.origin[a] + fine.size[a]) / factor[a]) - origin[a]);
  return Voxels.painted(origin, size, (...cell) => {
    const members: bigint[] = [];
    for (let z = cell[2] * factor[2]; z < (cell[2] + 1) * factor[2]; z++)
      for (let y = cell[1] * factor[1]; y < (cell[1] + 1) * factor[1]; y++)
        for (let x = cell[0] * factor[0]; x < (cell[0] + 1) * factor[0]; x++)
          if (fine.indexOf(x, y, z) >= 0 && (!sparse || fine.at(x, y, z))) members.push(fine.at(x, y, z));
    if (members.every((member) => member === members[0])) return members[0] ?? 0n;
    if (method === "mean") return Math.round(Number(members.reduce((a, b) => a + b)) / members.length);
    const votes = (label: bigint): number => members.filter((other) => other === label).length;
    return [...ascending(members.filter(Boolean)), 0n].sort((a, b) => votes(b) - votes(a))[0];
  });
}
