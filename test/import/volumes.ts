// Small precomputed volumes to import, and what a server should then hold.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { boxAt, pointOf, sizeOf, type Point } from "../../src/formats/geometry.js";
import { copyVoxels, SAMPLE_ARRAYS, zeros, type SampleType } from "../../src/formats/voxel-array.js";
import { tilesOf } from "../../src/transfer/engine/tiles.js";
import { Instance, Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { Voxels } from "../support/voxels.js";

export interface Shape {
  type?: SampleType;
  kind?: "segmentation" | "image";
  channels?: number;
  origin?: Point;
  chunk?: Point;
  path?: string;
}

/** The values have x fastest and the channel slowest. */
export function writeVolume(size: Point, values: Iterable<number | bigint>, shape: Shape = {}): string {
  const { type = "uint64", kind = "segmentation", channels = 1, origin = [0, 0, 0], chunk = [64, 64, 64] } = shape;
  const { path = join(freshFolder(), "cells") } = shape;
  const samples = new SAMPLE_ARRAYS[type]([...values].map(type.endsWith("int64") ? BigInt : Number) as never);
  const whole = { type, channels, box: boxAt(origin, size), bytes: new Uint8Array(samples.buffer) };
  mkdirSync(join(path, "s"), { recursive: true });
  for (const box of tilesOf(whole.box, origin, chunk)) {
    const part = zeros(whole, box);
    copyVoxels(whole, part);
    writeFileSync(join(path, "s", box.min.map((first, axis) => `${first}-${box.max[axis] + 1}`).join("_")), part.bytes);
  }
  const scale = { key: "s", size, voxel_offset: origin, resolution: [4, 4, 40], chunk_sizes: [chunk], encoding: "raw" };
  const info = { type: kind, data_type: type, num_channels: channels, scales: [scale] };
  writeFileSync(join(path, "info"), JSON.stringify(info));
  return path;
}

export function writeLabels({ origin, size, labels }: Voxels, shape: Shape = {}): string {
  return writeVolume(size, labels, { origin, ...shape });
}

/** The instance that `dvid import --json` names. */
export function importedTo(server: { readonly url: string }, json: string): Instance {
  const { uuid, name } = JSON.parse(json) as { uuid: string; name: string };
  return new Instance(new Node(server, uuid), name);
}

export async function expectBytes(instance: Instance, path: string, bytes: Uint8Array): Promise<void> {
  expect((await instance.bytes(path)).equals(bytes), path).toBe(true);
}

/** The supervoxels with a margin of background, at two scales, and the extents and the size of every body. */
export async function expectLabels(instance: Instance, voxels: Voxels, bodyOf = (label: bigint) => label) {
  const origin = pointOf((axis) => 2 * Math.floor(voxels.origin[axis] / 2) - 2);
  const box = boxAt(voxels.origin, voxels.size);
  const padded = voxels.cut(
    origin,
    pointOf((axis) => 2 * Math.ceil(sizeOf(box)[axis] / 2) + 6),
  );
  await expectBytes(instance, `raw/0_1_2/${padded.box}?supervoxels=true`, padded.bytes);
  const info = await instance.get<{ Extents: object; Extended: { MaxDownresLevel: number } }>("info");
  expect(info.Extents).toEqual({ MinPoint: box.min, MaxPoint: box.max });
  if (info.Extended.MaxDownresLevel > 0) {
    const half = padded.halved();
    await expectBytes(instance, `raw/0_1_2/${half.box}?supervoxels=true&scale=1`, half.bytes);
  }
  const sizes = voxels.map(bodyOf).counts();
  expect(await instance.get("sizes", [...sizes.keys()])).toEqual([...sizes.values()]);
}
