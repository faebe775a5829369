// Slices at any angle.
import { InvalidInputError } from "../../errors.js";
import { boxAt, pointOf, type Point } from "../../formats/geometry.js";
import type { ImageFormat } from "../../formats/images.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { Plane } from "../../voxels/images/plane.js";
import { refuseLargePicture } from "../grid/slices.js";
import type { Image } from "./blocks.js";
import { backgroundOf, joinTiles, tilesOf } from "./read.js";

/** In the units of the setting VoxelSize. The corners are the centres of pixels. */
export interface Oblique {
  readonly topLeft: Point;
  readonly topRight: Point;
  readonly bottomLeft: Point;
  /** The least distance between pixels. */
  readonly resolution: number;
  readonly format: ImageFormat;
}

const MAX_TILE_SIDE = 512;

export async function readOblique(image: Image, oblique: Oblique): Promise<Uint8Array> {
  const { settings: layout, workers } = image;
  const { blockSize, voxelSize } = layout;
  const { topLeft, topRight, bottomLeft, resolution, format } = oblique;
  const fourth = pointOf((axis) => topRight[axis] + bottomLeft[axis] - topLeft[axis]);
  for (const corner of [topLeft, topRight, bottomLeft, fourth])
    if (!corner.every((value, axis) => Math.abs(value / voxelSize[axis]) < 2 ** 31 - 2))
      throw new InvalidInputError(`the corner ${corner.join()} lies beyond the coordinates that a voxel can have`);

  const [across, down] = [topRight, bottomLeft].map((corner) => {
    const edge = pointOf((axis) => corner[axis] - topLeft[axis]);
    const steps = Math.floor(Math.sqrt(edge[0] ** 2 + edge[1] ** 2 + edge[2] ** 2) / resolution);
    const step = pointOf((axis) => (steps > 0 ? edge[axis] / steps / voxelSize[axis] : 0));
    const blocksPerPixel = Math.max(...step.map((voxels, axis) => Math.abs(voxels) / blockSize[axis]));
    return { pixels: steps + 1, step, blocksPerPixel: Math.min(blocksPerPixel, 1) };
  });
  const size = [across.pixels, down.pixels] as const;
  refuseLargePicture(size, format);
  const [columns, rows] = [across, down].map(({ pixels, blocksPerPixel }) => Math.ceil(pixels * blocksPerPixel));
  refuseAbove(LIMITS.blocksInRequest, columns * rows, "blocks in one request");

  // A tile is one job, and so reaches over about as many blocks as a job takes.
  const reach = Math.sqrt(image.blocksInJob / 2);
  const [width, height] = [across, down].map(({ blocksPerPixel }) =>
    Math.min(Math.ceil(reach / blocksPerPixel), MAX_TILE_SIDE),
  );
  const plane: Plane = {
    origin: pointOf((axis) => topLeft[axis] / voxelSize[axis]),
    across: across.step,
    down: down.step,
  };
  const picture = boxAt([0, 0, 0], [...size, 1]);
  const voxels = await joinTiles(image, picture, tilesOf(picture, [width, height, 1]), async (pixels) => {
    const blocks = await image.readBlocks(await workers.run("blocksUnderPlane", { plane, pixels, blockSize }));
    return workers.run("cutPlane", { blocks, layout, plane, pixels, background: backgroundOf(image) });
  });
  return workers.run("drawImage", { voxels, from: size, to: size, format, layout }, [voxels.buffer]);
}
