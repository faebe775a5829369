// An SISF archive: which tiles it has, and their chunks in their places. See docs/formats/sisf.md.
import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import {
  blocksTouching,
  boxAt,
  originOfBlock,
  overlapOf,
  pointOf,
  pointsOf,
  type Box,
} from "../../formats/geometry.js";
import { decodeMetadata, parseMetadataJson, sizeAt, tileSizeAt, type SisfImage } from "../../formats/sisf/metadata.js";
import { tileKeyIn, tileNameOf, type StoredChunk, type TileKey } from "../../formats/sisf/tile.js";
import { readingFile } from "../failures.js";
import type { Folder } from "../folders/folder.js";
import { canList, fileIn, headOf, type StoredFile } from "../stored-file.js";
import { Tile } from "./tile.js";

const MOST_METADATA_BYTES = 2 ** 20;

/** Plain data. Its `type` is uint8 only if the metadata and the first tile both say so. */
export interface Archive extends SisfImage {
  /** The factors that the files' names give, rising. */
  readonly scales: readonly number[];
  /** Of those that it has, the first at the finest scale. */
  readonly firstTile: TileKey;
  /** How many it has at full resolution. Undefined where that cannot be listed. */
  readonly tiles?: number;
}

/** Undefined if the folder is no archive. */
export async function metadataIn(folder: Folder): Promise<StoredFile | undefined> {
  return (await fileIn(folder, "metadata.bin")) ?? fileIn(folder, "metadata.json");
}

export async function readArchive(folder: Folder, metadata: StoredFile): Promise<Archive> {
  const decode = metadata.name.endsWith(".json") ? parseMetadataJson : decodeMetadata;
  const image = await readingFile(metadata.address, async () => decode(await headOf(metadata, MOST_METADATA_BYTES)));
  const [scales, isListed] = [new Set<number>(), canList(folder.address)];
  let [firstTile, tiles] = [undefined as TileKey | undefined, 0];
  for await (const key of isListed ? listTiles(folder) : probeTiles(folder)) {
    scales.add(key.scale);
    if (key.scale === 1) tiles++;
    if (!firstTile || (key.scale - firstTile.scale || (tileNameOf(key) < tileNameOf(firstTile) ? -1 : 1)) < 0)
      firstTile = key;
  }
  if (!firstTile)
    throw new InvalidInputError(
      `${JSON.stringify(folder.addressOf("meta"))} has no tile, such as chunk_0_0_0.0.1X.meta`,
    );
  // pySISF writes tiles of uint16 whatever the metadata says.
  const type = (image.type === "uint8" && (await Tile.open(folder, firstTile))?.header.type) || "uint16";
  const rising = [...scales].sort((a, b) => a - b);
  return { ...image, type, scales: rising, firstTile, tiles: isListed ? tiles : undefined };
}

async function* listTiles(folder: Folder): AsyncGenerator<TileKey> {
  for await (const { name } of folder.list("meta")) {
    const key = tileKeyIn(name);
    if (key) yield key;
  }
}

/** A web server lists nothing, so the first tile has to stand for all. */
async function* probeTiles(folder: Folder): AsyncGenerator<TileKey> {
  for (const level of upTo(16)) {
    const key: TileKey = { coord: [0, 0, 0], channel: 0, scale: 2 ** level };
    if (!(await folder.status(`meta/${tileNameOf(key)}.meta`))) return;
    yield key;
  }
}

export function boxAtScale(image: SisfImage, scale: number): Box {
  return boxAt([0, 0, 0], sizeAt(image, scale));
}

/** The chunks that have voxels of one channel in a box of the image. What none of them covers is 0. */
export async function* chunksIn(
  folder: Folder,
  image: SisfImage,
  { scale, channel }: Omit<TileKey, "coord">,
  box: Box,
): AsyncGenerator<StoredChunk> {
  const [inside, tileSize] = [overlapOf(box, boxAtScale(image, scale)), tileSizeAt(image, scale)];
  if (!inside) return;
  for (const coord of pointsOf(blocksTouching(inside, tileSize))) {
    const tile = await Tile.open(folder, { coord, channel, scale });
    if (!tile) continue;
    const share = boxAt(originOfBlock(coord, tileSize), tileSize);
    const origin = pointOf((axis) => share.min[axis] - tile.header.cropStart[axis]);
    yield* tile.chunksIn(overlapOf(share, inside) as Box, origin);
  }
}
