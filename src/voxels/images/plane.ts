// Sampling a plane at any angle.
import { blockContaining, boxAt, pointsOf, type Box, type Point } from "../../formats/geometry.js";
import { voxelBytesOf, type BlockLayout } from "../../formats/image-block.js";
import { blankRaster, boxOfBlock, samplesOf, type Raster } from "./raster.js";

/** Pixel (i, j) lies at `origin + i * across + j * down`, in voxels. */
export interface Plane {
  readonly origin: Point;
  readonly across: Point;
  readonly down: Point;
}

type Samples = Uint8Array | Uint16Array;

/** `pixels` is a box with i as x and j as y. */
function eachPosition(
  { origin, across, down }: Plane,
  pixels: Box,
  visit: (x: number, y: number, z: number) => void,
): void {
  for (let j = pixels.min[1]; j <= pixels.max[1]; j++)
    for (let i = pixels.min[0]; i <= pixels.max[0]; i++)
      visit(
        origin[0] + i * across[0] + j * down[0],
        origin[1] + i * across[1] + j * down[1],
        origin[2] + i * across[2] + j * down[2],
      );
}

const NOWHERE = boxAt([0, 0, 0], [0, 0, 0]);

function within({ min, max }: Box, x: number, y: number, z: number): boolean {
  return x >= min[0] && x <= max[0] && y >= min[1] && y <= max[1] && z >= min[2] && z <= max[2];
}

/** The blocks that hold any voxel around any of the pixels. */
export function blocksUnder(plane: Plane, pixels: Box, blockSize: Point): Point[] {
  const blocks = new Map<string, Point>();
  let latest = NOWHERE;
  eachPosition(plane, pixels, (x, y, z) => {
    if (within(latest, x, y, z)) return;
    const min = blockContaining([x, y, z], blockSize);
    const max = blockContaining([Math.ceil(x), Math.ceil(y), Math.ceil(z)], blockSize);
    for (const coord of pointsOf({ min, max })) blocks.set(coord.join(), coord);
    latest = boxOfBlock(min, blockSize);
  });
  return [...blocks.values()];
}

/** Trilinear interpolation. `blocks` has plain voxels by joined coordinates, and where it has none a sample is `background`. */
export function samplePlane(
  plane: Plane,
  pixels: Box,
  blocks: ReadonlyMap<string, Samples>,
  layout: BlockLayout,
  background: number,
): Raster {
  const { blockSize, channels } = layout;
  const raster = blankRaster(pixels, voxelBytesOf(layout));
  const samples = samplesOf(raster.bytes, layout);
  let [latest, voxels]: [Box, Samples | undefined] = [NOWHERE, undefined];
  const sampleAt = (x: number, y: number, z: number, channel: number): number => {
    if (!within(latest, x, y, z)) {
      const coord = blockContaining([x, y, z], blockSize);
      [latest, voxels] = [boxOfBlock(coord, blockSize), blocks.get(coord.join())];
    }
    const { min } = latest;
    const voxel = ((z - min[2]) * blockSize[1] + y - min[1]) * blockSize[0] + x - min[0];
    return voxels ? voxels[channels * voxel + channel] : background;
  };
  const alongX = (x: number, y: number, z: number, channel: number): number =>
    mix(sampleAt(Math.floor(x), y, z, channel), sampleAt(Math.ceil(x), y, z, channel), x);
  const alongXY = (x: number, y: number, z: number, channel: number): number =>
    mix(alongX(x, Math.floor(y), z, channel), alongX(x, Math.ceil(y), z, channel), y);
  let at = 0;
  eachPosition(plane, pixels, (x, y, z) => {
    for (let channel = 0; channel < channels; channel++)
      samples[at++] = mix(alongXY(x, y, Math.floor(z), channel), alongXY(x, y, Math.ceil(z), channel), z) + 0.5;
  });
  return raster;
}

/** Between the values at the whole numbers on either side of `position`. */
function mix(below: number, above: number, position: number): number {
  const fraction = position - Math.floor(position);
  return below * (1 - fraction) + above * fraction;
}
