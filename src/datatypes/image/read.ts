// Boxes, slices and blocks of an image.
import { batchesOf, mapAhead } from "../../concurrency.js";
import {
  blocksTouching,
  boxAt,
  pointOf,
  pointsOf,
  sizeOf,
  volumeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { blockBytesOf, storedCompression, type Compression } from "../../formats/image-block.js";
import { encodeBlockStream, type StreamedBlock } from "../../formats/labels/block-stream.js";
import { blankRaster, copyBox, commonBox, type Raster } from "../../voxels/images/raster.js";
import { joinPieces, piecesOf, refuseLargeBox } from "../grid/pieces.js";
import type { Slice } from "../grid/slices.js";
import type { Region } from "../roi/region.js";
import type { Image } from "./blocks.js";
import { requireJpegBlocks } from "./settings.js";

/** A volume is sent in pieces of at most this many bytes. A block is read once for each piece that it touches. */
const PIECE_BYTES = 2 ** 26;

export interface Masking {
  readonly region: Region;
  /** Outside the region, samples are halved this many times. 0 hides them. */
  readonly attenuation: number;
}

/** Refuses a box that is too large for one request, and gives the number of its bytes. */
export function checkBox({ settings, voxelBytes }: Image, box: Box): number {
  refuseLargeBox(box, settings.blockSize);
  return voxelBytes * volumeOf(sizeOf(box));
}

/** DVID applies the setting Background to voxels of one byte alone. */
export function backgroundOf({ settings, voxelBytes }: Image): number {
  return voxelBytes === 1 ? settings.background : 0;
}

/** Cuts a box into tiles of at most `size`, on a grid that begins at `corner`. */
export function* tilesOf(box: Box, size: Point, corner: Point = box.min): Generator<Box> {
  const counts = pointOf((axis) => Math.ceil((box.max[axis] + 1 - corner[axis]) / size[axis]));
  for (const place of pointsOf(boxAt([0, 0, 0], counts)))
    yield commonBox(
      box,
      boxAt(
        pointOf((axis) => corner[axis] + place[axis] * size[axis]),
        size,
      ),
    );
}

export async function joinTiles(
  image: Image,
  box: Box,
  tiles: Iterable<Box>,
  cut: (tile: Box) => Promise<Raster>,
): Promise<Uint8Array> {
  let whole: Raster | undefined;
  for await (const tile of mapAhead(tiles, image.workers.width, cut)) {
    if (volumeOf(sizeOf(tile.box)) === volumeOf(sizeOf(box))) return tile.bytes;
    copyBox(tile, (whole ??= blankRaster(box, image.voxelBytes)));
  }
  return whole?.bytes ?? new Uint8Array(0);
}

async function cutTile(image: Image, box: Box, masking: Masking | undefined): Promise<Raster> {
  const { settings: layout, workers } = image;
  const coords = [...pointsOf(blocksTouching(box, layout.blockSize))];
  if (!masking) return workers.run("cutImage", { blocks: await image.readBlocks(coords), layout, box });
  const { region, attenuation } = masking;
  const stencil = { parts: region.partsOf(box), attenuation, background: backgroundOf(image) };
  const outsideShows = attenuation > 0 || stencil.background > 0;
  const needed = coords.filter((coord) => outsideShows || region.partsOfBlock(coord, layout.blockSize)?.length !== 0);
  return workers.run("cutImage", { blocks: await image.readBlocks(needed), layout, box, stencil });
}

/** The box as plain voxels, x fastest. */
export function readVolume(image: Image, box: Box, masking?: Masking): AsyncIterable<Uint8Array> {
  checkBox(image, box);
  const { blockSize } = image.settings;
  const pieces = piecesOf(box, blockSize, { voxels: PIECE_BYTES / image.voxelBytes, blocks: Infinity });
  return mapAhead(pieces, 2, (piece) => {
    // Each tile is one job: whole lines of blocks if they fit, since those are the cheapest to join.
    const blocks = blocksTouching(piece, blockSize);
    const across = Math.min(sizeOf(blocks)[0], image.blocksInJob);
    const size: Point = [across * blockSize[0], Math.floor(image.blocksInJob / across) * blockSize[1], blockSize[2]];
    const tiles = tilesOf(piece, size, voxelsOfBlocks(blocks, blockSize).min);
    return joinTiles(image, piece, tiles, (tile) => cutTile(image, tile, masking));
  });
}

export async function readPicture(
  image: Image,
  { box, from, to, format }: Slice,
  masking?: Masking,
): Promise<Uint8Array> {
  const voxels = await joinPieces(readVolume(image, box, masking), checkBox(image, box));
  return image.workers.run("drawImage", { voxels, from, to, format, layout: image.settings }, [voxels.buffer]);
}

async function readRecoded(image: Image, coords: readonly Point[], to: Compression): Promise<StreamedBlock[]> {
  const { settings: layout, workers } = image;
  const blocks = await image.readBlocks(coords);
  if (blocks.length === 0 || to === storedCompression(layout)) return blocks;
  return workers.run("recodeImageBlocks", { blocks, layout, to });
}

/** A block stream of those of the blocks that exist. */
export function streamBlocks(image: Image, coords: Iterable<Point>, compression: Compression): AsyncIterable<Buffer> {
  if (compression === "jpeg") requireJpegBlocks(image.settings);
  return mapAhead(batchesOf(coords, image.blocksInJob), image.workers.width, async (some) =>
    encodeBlockStream(await readRecoded(image, some, compression)),
  );
}

/** The plain voxels of a row of blocks. Each byte of an absent one is the setting Background. */
export function readPlainBlocks(image: Image, coords: Iterable<Point>): AsyncIterable<Buffer> {
  const blockBytes = blockBytesOf(image.settings);
  return mapAhead(batchesOf(coords, image.blocksInJob), image.workers.width, async (some) => {
    const blocks = await readRecoded(image, some, "none");
    const plain = Buffer.alloc(some.length * blockBytes, image.settings.background);
    for (const { coord, bytes } of blocks) plain.set(bytes, (coord[0] - some[0][0]) * blockBytes);
    return plain;
  });
}
