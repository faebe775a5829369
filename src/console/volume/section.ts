// What one source has in the slice: which scale, which chunks, and their voxels.
import { boxAt, overlapOf, pointOf, pointsOf, sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { ChunkGrid } from "../../formats/precomputed/chunk-grid.js";
import { paintSegmentation } from "../../formats/precomputed/segmentation-chunk.js";
import type { ScaleInfo, VolumeInfo } from "../../formats/precomputed/volume-info.js";
import { copyVoxels, stridesOf, zeros, type VoxelArray } from "../../formats/voxel-array.js";
import type { Camera } from "./camera.js";
import type { ChunkName, Chunks } from "./chunks.js";

/** Of one source. A slice that needs more, even at the lowest scale, leaves the source out. */
const MAX_CHUNKS = 512;
/** A scale is fine enough if the sides of its voxels take, in their geometric mean, up to this many pixels. */
const MAX_VOXEL_PIXELS = 1.6;

/** An image, or a labelmap's bodies or supervoxels. */
export interface Source {
  readonly name: string;
  /** Empty, or with a slash at its end. */
  readonly folder: string;
  readonly info: VolumeInfo;
}

export interface Section {
  readonly source: Source;
  readonly scale: ScaleInfo;
  /** One voxel thick. */
  readonly box: Box;
  /** From the middle outwards. */
  readonly chunks: readonly { readonly name: ChunkName; readonly box: Box }[];
}

export function voxelAt({ resolution }: ScaleInfo, nanometres: Point): Point {
  return pointOf((axis) => Math.floor(nanometres[axis] / resolution[axis]));
}

/** Undefined if there is too much to load. Outside the volume it has no chunks. */
export function sectionOf(source: Source, camera: Camera): Section | undefined {
  const { axes, size, nanometresPerPixel } = camera;
  const { scales } = source.info;
  const fineEnough = scales.findLastIndex(
    ({ resolution }) => Math.sqrt(resolution[axes[0]] * resolution[axes[1]]) <= MAX_VOXEL_PIXELS * nanometresPerPixel,
  );
  for (const scale of scales.slice(Math.max(0, fineEnough))) {
    const [min, middle, max] = [-0.5, 0, 0.5].map((half) =>
      voxelAt(scale, camera.pointAt([half * size[0], half * size[1]])),
    );
    const grid = new ChunkGrid(boxAt(scale.voxel_offset, scale.size), scale.chunk_sizes[0]);
    const box = overlapOf({ min, max }, grid.box);
    const touched = box && grid.chunksTouching(box);
    if (!touched) return { source, scale, box: boxAt(middle, [1, 1, 1]), chunks: [] };
    if (volumeOf(sizeOf(touched)) > MAX_CHUNKS) continue;
    const distance = ({ min, max }: Box): number =>
      Math.hypot(...middle.map((value, axis) => (min[axis] + max[axis]) / 2 - value));
    const chunks = Array.from(pointsOf(touched), (chunk) => grid.voxelsOf(chunk))
      .sort((a, b) => distance(a) - distance(b))
      .map((box) => {
        const file = box.min.map((first, axis) => `${first}-${box.max[axis] + 1}`).join("_");
        return { name: [source.name, `${source.folder}${scale.key}/${file}`] as const, box };
      });
    return { source, scale, box, chunks };
  }
  return undefined;
}

/** The voxels in a box, with zeros where a chunk has yet to come. */
export function readSection({ source: { info }, scale, chunks }: Section, store: Chunks, within: Box): VoxelArray {
  const voxels = zeros({ type: info.data_type, channels: info.num_channels }, within);
  const cell = scale.compressed_segmentation_block_size;
  for (const { name, box } of chunks) {
    const bytes = overlapOf(box, within) && store.get(name)?.bytes;
    if (bytes && cell) paintSegmentation(bytes, box, cell, voxels);
    else if (bytes) copyVoxels({ box, bytes, strides: stridesOf(box) }, voxels);
  }
  return voxels;
}
