// Jobs that give an image's voxels as precomputed has them, with one channel after the other.
import { blocksTouching, type Box, type Point } from "../../formats/geometry.js";
import { gzip } from "../../formats/gzip.js";
import { decodeImageBlock, sampleFormatOf, type BlockLayout } from "../../formats/image-block.js";
import type { StreamedBlock } from "../../formats/labels/block-stream.js";
import { copyVoxels, interleavedIn, withZeros, zeros, type VoxelArray } from "../../formats/voxel-array.js";
import { downsample } from "../arrays/downsample.js";
import { boxOfBlock } from "../images/raster.js";

/** Stored blocks, or tiles of a lower scale. Any other voxel is 0. */
export interface ImageParts {
  readonly layout: BlockLayout;
  readonly blocks: readonly StreamedBlock[];
  readonly tiles: readonly VoxelArray[];
}

async function paint({ layout, blocks, tiles }: ImageParts, target: VoxelArray): Promise<VoxelArray> {
  for (const tile of tiles) copyVoxels(tile, target);
  for (const { coord, bytes } of blocks) {
    const box = boxOfBlock(coord, layout.blockSize);
    copyVoxels(interleavedIn(box, await decodeImageBlock(bytes, layout), layout.channels), target);
  }
  return target;
}

/** The mean of each cell of the box. */
export function lowerImage(input: ImageParts & { box: Box; factor: Point }): Promise<VoxelArray> {
  const { layout, box, factor } = input;
  return withZeros(sampleFormatOf(layout), box, async (above) => {
    const lowered = zeros(above, blocksTouching(box, factor));
    downsample(await paint(input, above), lowered, { factor, method: "mean", sparse: false });
    return lowered;
  });
}

export async function encodeImageChunk(input: ImageParts & { box: Box; gzipped: boolean }): Promise<Uint8Array> {
  const { bytes } = await paint(input, zeros(sampleFormatOf(input.layout), input.box));
  return input.gzipped ? gzip(bytes) : bytes;
}
