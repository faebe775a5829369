// Jobs on the blocks of images.
import type { Box, Point } from "../../formats/geometry.js";
import {
  decodeImageBlock,
  encodeImageBlock,
  voxelBytesOf,
  type BlockLayout,
  type Compression,
  type VoxelFormat,
} from "../../formats/image-block.js";
import { encodeImage } from "../../formats/images.js";
import type { StreamedBlock } from "../../formats/labels/block-stream.js";
import { blocksUnder, samplePlane, type Plane } from "../images/plane.js";
import { blankRaster, boxOfBlock, copyBox, fillBox, commonBox, samplesOf, type Raster } from "../images/raster.js";
import { stretch } from "../images/stretch.js";
import type { Drawing } from "./read.js";

/** Blocks as they are stored, unless a job says otherwise. */
interface Blocks {
  readonly blocks: readonly StreamedBlock[];
  readonly layout: BlockLayout;
}

async function rasterOf({ coord, bytes }: StreamedBlock, layout: BlockLayout): Promise<Raster> {
  const box = boxOfBlock(coord, layout.blockSize);
  return { box, voxelBytes: voxelBytesOf(layout), bytes: await decodeImageBlock(bytes, layout) };
}

/** What a region leaves of a box. */
export interface Stencil {
  readonly parts: readonly Box[];
  /** Outside the parts, samples are halved this many times. With 0, those of stored blocks become `background`. */
  readonly attenuation: number;
  readonly background: number;
}

/** Voxels that no block holds are 0. */
export async function cutImage({
  blocks,
  layout,
  box,
  stencil,
}: Blocks & { box: Box; stencil?: Stencil }): Promise<Raster> {
  const cut = blankRaster(box, voxelBytesOf(layout));
  for (const block of blocks) copyBox(await rasterOf(block, layout), cut);
  if (!stencil) return cut;
  const masked = blankRaster(box, cut.voxelBytes);
  if (stencil.attenuation > 0) {
    const [bright, dim] = [samplesOf(cut.bytes, layout), samplesOf(masked.bytes, layout)];
    const alpha = layout.channels === 4 ? 3 : -1;
    for (let i = 0; i < dim.length; i++) dim[i] = (i & 3) === alpha ? bright[i] : bright[i] >> stencil.attenuation;
  } else if (stencil.background > 0)
    for (const { coord } of blocks)
      fillBox(masked, commonBox(boxOfBlock(coord, layout.blockSize), box), stencil.background);
  for (const part of stencil.parts) copyBox(cut, masked, part);
  return masked;
}

export function drawImage(input: Omit<Drawing, "coloured"> & { layout: VoxelFormat }): Promise<Uint8Array> {
  const { voxels, from, to, layout, format } = input;
  const picture = { width: from[0], height: from[1], channels: layout.channels, samples: samplesOf(voxels, layout) };
  return encodeImage(stretch(picture, ...to), format);
}

export async function recodeImageBlocks({
  blocks,
  layout,
  to,
}: Blocks & { to: Compression }): Promise<StreamedBlock[]> {
  const recoded: StreamedBlock[] = [];
  for (const { coord, bytes } of blocks) {
    const voxels = new Uint8Array(await decodeImageBlock(bytes, layout));
    recoded.push({ coord, bytes: await encodeImageBlock(voxels, layout, to) });
  }
  return recoded;
}

export function blocksUnderPlane(input: { plane: Plane; pixels: Box; blockSize: Point }): Point[] {
  return blocksUnder(input.plane, input.pixels, input.blockSize);
}

export async function cutPlane(input: Blocks & { plane: Plane; pixels: Box; background: number }): Promise<Raster> {
  const { blocks, layout, plane, pixels, background } = input;
  const decoded = new Map<string, Uint8Array | Uint16Array>();
  for (const { coord, bytes } of blocks)
    decoded.set(coord.join(), samplesOf(await decodeImageBlock(bytes, layout), layout));
  return samplePlane(plane, pixels, decoded, layout, background);
}

/** New voxels for some of a block. */
export interface ImagePatch {
  readonly coord: Point;
  readonly voxels: Raster;
  /** The boxes of `voxels` that count. */
  readonly parts: readonly Box[];
}

export interface Target {
  readonly coord: Point;
  /** What is written of the block. Undefined is all. */
  readonly parts: readonly Box[] | undefined;
}

/** Cuts posted voxels into blocks that are ready to store, and patches for those that they do not fill. */
export async function packImage(input: {
  voxels: Raster;
  targets: Target[];
  layout: BlockLayout;
}): Promise<(StreamedBlock | ImagePatch)[]> {
  const { voxels, targets, layout } = input;
  const packed: (StreamedBlock | ImagePatch)[] = [];
  for (const { coord, parts } of targets) {
    const cut = blankRaster(commonBox(boxOfBlock(coord, layout.blockSize), voxels.box), voxels.voxelBytes);
    copyBox(voxels, cut);
    packed.push(parts ? { coord, voxels: cut, parts } : { coord, bytes: await encodeImageBlock(cut.bytes, layout) });
  }
  return packed;
}

/** Takes blocks of plain voxels. */
export async function encodeImageBlocks({ blocks, layout }: Blocks): Promise<StreamedBlock[]> {
  const encoded: StreamedBlock[] = [];
  for (const { coord, bytes } of blocks) encoded.push({ coord, bytes: await encodeImageBlock(bytes, layout) });
  return encoded;
}

/** `blocks` are those that are stored of the patched ones. */
export async function patchImageBlocks({
  blocks,
  layout,
  patches,
}: Blocks & { patches: ImagePatch[] }): Promise<StreamedBlock[]> {
  const stored = new Map(blocks.map((block) => [block.coord.join(), block]));
  const patched: StreamedBlock[] = [];
  for (const { coord, voxels, parts } of patches) {
    const base = stored.get(coord.join());
    const block = base
      ? await rasterOf(base, layout)
      : blankRaster(boxOfBlock(coord, layout.blockSize), voxels.voxelBytes);
    for (const part of parts) copyBox(voxels, block, part);
    patched.push({ coord, bytes: await encodeImageBlock(block.bytes, layout) });
  }
  return patched;
}
