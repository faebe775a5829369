// An SISF archive, or one tile of it, as a precomputed volume. This thread reads the files, and workers decode them.
import { upTo } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError, NotFoundError } from "../../errors.js";
import { boxAtScale, chunksIn } from "../../files/sisf/archive.js";
import type { Dataset } from "../../files/sisf/shelf.js";
import { Tile } from "../../files/sisf/tile.js";
import { blocksTouching, contains, pointOf, sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { chunkFileOf, type ScaleInfo, type VolumeInfo } from "../../formats/precomputed/volume-info.js";
import { sizeAt, tileSizeAt } from "../../formats/sisf/metadata.js";
import { tileNameOf, type StoredChunk, type TileKey } from "../../formats/sisf/tile.js";
import { byteLengthOf, channelsOf, copyVoxels, zeros, type VoxelArray } from "../../formats/voxel-array.js";
import { refuseAbove } from "../../limits.js";
import type { Workers } from "../../voxels/workers.js";
import { SISF_LIMITS } from "./limits.js";

/** The CDN's. A viewer takes slices for its planes and cubes for a volume. */
const CHUNK_SIZES: Point[] = [
  [256, 256, 1],
  [256, 1, 256],
  [1, 256, 256],
  [32, 32, 32],
];
/** A job ends with the chunk that takes it to either. */
const JOB = { voxels: 2 ** 20, chunks: 512 };

type TilePlace = Omit<TileKey, "scale">;

/** For one request. */
export class SisfLayer {
  constructor(
    readonly dataset: Dataset,
    readonly workers: Workers,
    private readonly signal: AbortSignal,
  ) {}

  describe(): VolumeInfo {
    const { channels, scales } = this.dataset;
    return this.infoOf(
      channels,
      scales.map((scale) => this.scaleOf(scale, sizeAt(this.dataset, scale))),
    );
  }

  async describeTile(place: TilePlace): Promise<VolumeInfo> {
    const scales: ScaleInfo[] = [];
    for (const scale of this.dataset.scales) {
      const tile = await Tile.open(this.dataset.folder, { ...place, scale });
      if (tile) scales.push(this.scaleOf(scale, tile.header.size));
    }
    if (scales.length === 0) throw absent({ ...place, scale: 1 });
    return this.infoOf(1, scales);
  }

  /** Every channel. */
  read(scale: number, box: Box): Promise<VoxelArray> {
    const { dataset } = this;
    const { folder, channels, scales } = dataset;
    if (!scales.includes(scale)) throw new InvalidInputError(`there is no scale ${scale}; there are ${scales.join()}`);
    refuseOutside(box, boxAtScale(dataset, scale));
    const tiles = channels * volumeOf(sizeOf(blocksTouching(box, tileSizeAt(dataset, scale))));
    refuseAbove(SISF_LIMITS.tilesInRead, tiles, "tiles in one read");
    return this.paint(
      box,
      upTo(channels).map((channel) => chunksIn(folder, dataset, { scale, channel }, box)),
    );
  }

  /** As it is stored, with no crop. */
  async readTile(key: TileKey, box: Box): Promise<VoxelArray> {
    const tile = await Tile.open(this.dataset.folder, key);
    if (!tile) throw absent(key);
    refuseOutside(box, tile.box);
    return this.paint(box, [tile.chunksIn(box, [0, 0, 0])]);
  }

  private async paint(box: Box, channels: readonly AsyncIterable<StoredChunk>[]): Promise<VoxelArray> {
    const { workers, dataset } = this;
    const format = { type: dataset.type, channels: channels.length };
    refuseAbove(SISF_LIMITS.bytesInRead, byteLengthOf(format, sizeOf(box)), "bytes in one read");
    const voxels = zeros(format, box);
    const decoding = mapAhead(this.jobsOf(channels), workers.width, async ({ channel, chunks }) => ({
      channel,
      parts: await workers.run("decodeSisfChunks", { chunks, type: format.type }),
    }));
    for await (const { channel, parts } of decoding)
      for (const part of parts) copyVoxels(part, channelsOf(voxels, channel));
    return voxels;
  }

  private async *jobsOf(
    channels: readonly AsyncIterable<StoredChunk>[],
  ): AsyncGenerator<{ channel: number; chunks: StoredChunk[] }> {
    let count = 0;
    for (const [channel, stored] of channels.entries()) {
      let [chunks, voxels] = [[] as StoredChunk[], 0];
      for await (const chunk of stored) {
        this.signal.throwIfAborted();
        refuseAbove(SISF_LIMITS.chunksInRead, ++count, "stored chunks in one read");
        voxels += volumeOf(sizeOf(chunk.box));
        if (chunks.push(chunk) < JOB.chunks && voxels < JOB.voxels) continue;
        yield { channel, chunks };
        [chunks, voxels] = [[], 0];
      }
      if (chunks.length > 0) yield { channel, chunks };
    }
  }

  private infoOf(channels: number, scales: ScaleInfo[]): VolumeInfo {
    const { type } = this.dataset;
    return {
      "@type": "neuroglancer_multiscale_volume",
      type: "image",
      data_type: type,
      num_channels: channels,
      scales,
    };
  }

  /** As in the CDN, a scale that has lost voxels is stretched over the whole image, in whole nanometres. */
  private scaleOf(scale: number, size: Point): ScaleInfo {
    const [{ voxelSize, size: full }, own] = [this.dataset, sizeAt(this.dataset, scale)];
    const resolution = pointOf((axis) => Math.floor((Math.max(1, voxelSize[axis]) * full[axis]) / own[axis]));
    return { key: String(scale), size, resolution, voxel_offset: [0, 0, 0], chunk_sizes: CHUNK_SIZES, encoding: "raw" };
  }
}

function refuseOutside(box: Box, whole: Box): void {
  if (!contains(whole, box.min) || !contains(whole, box.max))
    throw new InvalidInputError(`the box ${chunkFileOf(box)} reaches outside ${chunkFileOf(whole)}`);
}

function absent(key: TileKey): NotFoundError {
  return new NotFoundError(`the archive has no tile ${tileNameOf(key)}`);
}
