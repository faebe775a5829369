// The lower scales of an image, which are not stored. Each is made in tiles, from the scale above.
//
// A tile is kept under its fingerprint, which is a hash of the revisions of all the blocks under it. So it is never stale,
// versions share it, and after a write only the tiles over the written blocks are made again.
import { createHash } from "node:crypto";
import { flatten, mapAhead } from "../concurrency.js";
import { imageBlockKey, type Image } from "../datatypes/image/blocks.js";
import { blocksTouching, overlapOf, pointsOf, voxelsOfBlocks, type Box, type Point } from "../formats/geometry.js";
import { towardsCubes } from "../formats/precomputed/lower-scales.js";
import type { VoxelArray } from "../formats/voxel-array.js";
import { boxOfBlock, commonBox } from "../voxels/images/raster.js";
import type { ImageParts } from "../voxels/jobs/image-scales.js";
import type { Memo } from "./memo.js";
import { CHUNK, type Scale } from "./scales.js";

/** The fingerprint of what has no block under it. */
const EMPTY = "";

/** Tiles are aligned to voxel 0,0,0, so that they nest, and cut off at the bounds of their scale. */
interface Tile {
  readonly scale: number;
  readonly box: Box;
  readonly factor: Point;
  /** The voxels of the scale above that it is the mean of. */
  readonly above: Box;
}

function hashOf(parts: readonly string[], context: unknown = ""): string {
  if (parts.every((part) => part === EMPTY)) return EMPTY;
  return createHash("sha1")
    .update(JSON.stringify([context, parts]))
    .digest("base64");
}

export class ImagePyramid {
  private state: Promise<string> | undefined;

  constructor(
    private readonly image: Image,
    private readonly scales: readonly Scale[],
    private readonly memo: Memo,
    private readonly signal: AbortSignal,
  ) {}

  /** It changes whenever the voxels of the box do, and reads none of them. */
  async fingerprintOf(scale: number, box: Box): Promise<string> {
    this.signal.throwIfAborted();
    if (scale > 0) return hashOf(await this.mapTiles(scale, box, (tile) => this.fingerprintOfTile(tile)));
    const revisions = await this.image.at.view.revisions(this.blocksIn(box).map(imageBlockKey));
    return hashOf(
      revisions.map((revision) => (revision?.value ? `${revision.version}@${revision.mutationId}` : EMPTY)),
    );
  }

  /** All that there is of the box. */
  async read(scale: number, box: Box): Promise<ImageParts> {
    this.signal.throwIfAborted();
    const layout = this.image.settings;
    if (scale === 0) return { layout, blocks: await this.image.readBlocks(this.blocksIn(box)), tiles: [] };
    const tiles = await this.mapTiles(scale, box, (tile) => this.voxelsOf(tile));
    return { layout, blocks: [], tiles: tiles.filter((tile) => tile !== undefined) };
  }

  private async fingerprintOfTile(tile: Tile): Promise<string> {
    const state = await (this.state ??= this.memo.stateOf([this.image.at]));
    const [{ box, resolution }] = this.scales;
    return this.memo.get(
      `fingerprint/${state}/${JSON.stringify([box, resolution, tile.scale, tile.box.min])}`,
      async () => hashOf([await this.fingerprintOf(tile.scale - 1, tile.above)], tile),
      ({ length }) => length,
    );
  }

  private async voxelsOf(tile: Tile): Promise<VoxelArray | undefined> {
    const { at, workers } = this.image;
    const fingerprint = await this.fingerprintOfTile(tile);
    if (fingerprint === EMPTY) return undefined;
    return this.memo.get(
      `tile/${at.repo.id}/${at.instance.id}/${fingerprint}`,
      async () => {
        const parts = await this.read(tile.scale - 1, tile.above);
        return workers.run("lowerImage", { ...parts, box: tile.above, factor: tile.factor });
      },
      ({ bytes }) => bytes.buffer.byteLength,
    );
  }

  /** Only tiles that are made from blocks are worked on side by side, which bounds what a request has under way. */
  private mapTiles<T>(scale: number, box: Box, work: (tile: Tile) => Promise<T>): Promise<T[]> {
    const [own, above] = [this.scales[scale], this.scales[scale - 1]];
    const [shown, factor] = [overlapOf(box, own.box), towardsCubes(above.resolution)];
    const places = shown ? pointsOf(blocksTouching(shown, CHUNK)) : [];
    const results = mapAhead(places, scale === 1 ? this.image.workers.width : 1, async (place) => {
      const tileBox = commonBox(boxOfBlock(place, CHUNK), own.box);
      return [
        await work({ scale, box: tileBox, factor, above: commonBox(voxelsOfBlocks(tileBox, factor), above.box) }),
      ];
    });
    return flatten(results);
  }

  private blocksIn(box: Box): Point[] {
    return [...pointsOf(blocksTouching(box, this.image.settings.blockSize))];
  }
}
