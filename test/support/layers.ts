// The live layer, read as a viewer reads it.
import { pointsOf } from "../../src/formats/geometry.js";
import { paintChunk } from "../../src/formats/precomputed/chunk.js";
import { boxOf, chunkFileOf, formatOf, gridOf, type VolumeInfo } from "../../src/formats/precomputed/volume-info.js";
import { SAMPLE_ARRAYS, zeros } from "../../src/formats/voxel-array.js";
import { Api, type Instance } from "./api.js";
import { Voxels } from "./voxels.js";

export function layerOf({ server, node, name }: Instance, version = node.uuid): Api {
  return new Api(server, `/precomputed/${version}/${encodeURIComponent(name)}`);
}

/** One volume for each channel. */
export async function readLayer(layer: Api, index = 0, info?: VolumeInfo): Promise<Voxels[]> {
  info ??= await layer.get<VolumeInfo>("info");
  const scale = info.scales[index];
  const [grid, whole] = [gridOf(scale), zeros(formatOf(info), boxOf(scale))];
  for (const chunk of pointsOf(grid.chunks)) {
    const box = grid.voxelsOf(chunk);
    await paintChunk(scale, await layer.bytes(`${scale.key}/${chunkFileOf(box)}`), box, whole);
  }
  const samples = new SAMPLE_ARRAYS[info.data_type as "uint8"](whole.bytes.buffer as ArrayBuffer);
  const [all, count] = [BigUint64Array.from(samples, BigInt), samples.length / info.num_channels];
  return Array.from(
    { length: info.num_channels },
    (_, channel) => new Voxels(scale.voxel_offset, scale.size, all.slice(channel * count, (channel + 1) * count)),
  );
}

/** Fetches a file, and gives a way to ask whether it has changed since: the status is 304 if not. */
export async function watch(layer: Api, path: string): Promise<() => Promise<number>> {
  let tag = (await layer.ok("GET", path)).headers.etag!;
  return async () => {
    const { status, headers } = await layer.send("GET", path, undefined, { "If-None-Match": tag });
    tag = headers.etag!;
    return status;
  };
}
