// A labelmap as a precomputed volume. See docs/live-layer.md.
import { readExtents } from "../datatypes/grid/extents.js";
import { readSource } from "../datatypes/labelmap/read/source.js";
import type { Volume } from "../datatypes/labelmap/volume.js";
import { skeletonsOf } from "../datatypes/skeletons/bodies.js";
import { blocksTouching, pointsOf, volumeOf, type Point } from "../formats/geometry.js";
import type { VolumeInfo } from "../formats/precomputed/volume-info.js";
import { CHUNK, chunkNamed, describeScale, firstScale, scaleBelow, scaleNamed, type Chunk } from "./scales.js";

/** A labelmap at one version, as a precomputed source shows it. */
export interface LabelLayer {
  readonly volume: Volume;
  /** Otherwise bodies. */
  readonly supervoxels: boolean;
}

/** A chunk that is one block is the quickest to make. Very small ones take too many requests, and very large ones stall a viewer. */
function chunkSizeOf({ blockSize }: Volume): Point {
  return volumeOf(blockSize) >= 32 ** 3 && volumeOf(blockSize) <= 128 ** 3 ? blockSize : CHUNK;
}

export async function describeLabels({ volume, supervoxels }: LabelLayer): Promise<VolumeInfo> {
  const { settings, view, at } = volume;
  const scales = [firstScale(settings, await readExtents(view))];
  while (scales.length <= settings.maxScale) scales.push(scaleBelow(scales[scales.length - 1], [2, 2, 2]));
  return {
    "@type": "neuroglancer_multiscale_volume",
    type: "segmentation",
    data_type: "uint64",
    num_channels: 1,
    scales: scales.map((scale) => describeScale(scale, chunkSizeOf(volume), "compressed_segmentation")),
    ...(settings.indexed && { mesh: "mesh" }),
    ...(!supervoxels && skeletonsOf(at, at) && { skeletons: "skeletons" }),
    ...(!supervoxels && { segment_properties: "segment_properties" }),
  };
}

/** Where there are no blocks a chunk is background, since cloud-volume takes a missing one for a fault. */
export async function findLabelChunk({ volume, supervoxels }: LabelLayer, scale: string, name: string): Promise<Chunk> {
  const { blockSize, settings, workers } = volume;
  const source = { scale: scaleNamed(scale, settings.maxScale + 1), supervoxels };
  const box = chunkNamed(name, chunkSizeOf(volume));
  const blocks = await readSource(volume, source, [...pointsOf(blocksTouching(box, blockSize))]);
  return {
    identity: blocks.flatMap(({ coord, labels, gzip }) => [coord.join(), labels, gzip]),
    encode: (gzipped) => workers.run("cutCompressedSegmentation", { box, blockSize, blocks, gzipped }),
  };
}
