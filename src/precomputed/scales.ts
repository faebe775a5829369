// The scales of a live volume, and the names of their chunks. See docs/live-layer.md.
import type { GridSettings } from "../datatypes/grid/settings.js";
import { NotFoundError, quote } from "../errors.js";
import { inNanometres } from "../formats/arrays/placement.js";
import { blocksTouching, boxAt, sizeOf, type Box, type Point } from "../formats/geometry.js";
import { DEFAULT_CELL } from "../formats/precomputed/chunk.js";
import { times } from "../formats/precomputed/lower-scales.js";
import { boxOfChunkFile, type Encoding, type ScaleInfo } from "../formats/precomputed/volume-info.js";

export const CHUNK: Point = [64, 64, 64];

export interface Scale {
  readonly index: number;
  readonly box: Box;
  /** In nanometres. */
  readonly resolution: Point;
}

/** A chunk that has been looked up. It costs little until it is encoded. */
export interface Chunk {
  /** Changes whenever the voxels do. */
  readonly identity: readonly (string | NodeJS.ArrayBufferView)[];
  encode(gzipped: boolean): Promise<Uint8Array>;
}

/** Readers refuse a volume without voxels, so an empty instance shows one block of background. */
export function firstScale({ blockSize, voxelSize, voxelUnits }: GridSettings, extents: Box | undefined): Scale {
  return { index: 0, box: extents ?? boxAt([0, 0, 0], blockSize), resolution: inNanometres(voxelSize, voxelUnits) };
}

export function scaleBelow({ index, box, resolution }: Scale, factor: Point): Scale {
  return { index: index + 1, box: blocksTouching(box, factor), resolution: times(resolution, factor) };
}

export function describeScale({ index, box, resolution }: Scale, chunkSize: Point, encoding: Encoding): ScaleInfo {
  return {
    key: `scale_${index}`,
    size: sizeOf(box),
    resolution,
    voxel_offset: box.min,
    chunk_sizes: [chunkSize],
    encoding,
    ...(encoding === "compressed_segmentation" && { compressed_segmentation_block_size: DEFAULT_CELL }),
  };
}

export function scaleNamed(text: string, count: number): number {
  if (/^\d+$/.test(text) && Number(text) < count) return Number(text);
  throw new NotFoundError(`there is no scale ${quote(text)}; the last is ${count - 1}`);
}

/** Any box that is no larger than a chunk is served, so the names from an older `info` stay good when the extents change. */
export function chunkNamed(name: string, chunkSize: Point): Box {
  const box = boxOfChunkFile(name);
  if (box && sizeOf(box).every((side, axis) => side <= chunkSize[axis])) return box;
  throw new NotFoundError(
    `there is no chunk ${quote(name)}; one is named X0-X1_Y0-Y1_Z0-Z1, and is at most ${chunkSize.join(" x ")}`,
  );
}
