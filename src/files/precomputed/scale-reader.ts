// The chunks of one scale of a precomputed volume, sharded or not.
import { brotliDecompressSync } from "node:zlib";
import { mapAhead } from "../../concurrency.js";
import { unzstd } from "../../formats/arrays/decompress.js";
import { boxAt, pointsOf, samePoint, shifted, sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { gunzip } from "../../formats/gzip.js";
import { gridOf as subBlocksOf, type LabelBlock } from "../../formats/labels/label-block.js";
import { reusedMemory } from "../../formats/labels/zipped-block.js";
import type { ChunkGrid } from "../../formats/precomputed/chunk-grid.js";
import { holdsSubBlocks, maxChunkBytes, paintChunk } from "../../formats/precomputed/chunk.js";
import {
  chunkFileOf,
  gridOf,
  parseVolumeInfo,
  type ScaleInfo,
  type VolumeInfo,
} from "../../formats/precomputed/volume-info.js";
import { withZeros, type SampleFormat, type VoxelArray } from "../../formats/voxel-array.js";
import { packBox } from "../../voxels/arrays/plain-blocks.js";
import type { PlacedBlock } from "../../voxels/cut.js";
import { packSegmentation } from "../../voxels/pack.js";
import { fileFailure, readingFile } from "../failures.js";
import type { Folder } from "../folders/folder.js";
import { localPathOf } from "../folders/open.js";
import { movedBlocks } from "../volumes/moved-blocks.js";
import type { BlockSource } from "../volumes/source.js";
import { READS_AT_ONCE, ShardReader } from "./shards.js";

/** On a disk, cloud-volume shows by an ending what a store would say in Content-Encoding. */
export const CHUNK_ENDINGS = ["", ".gz", ".br", ".zstd"] as const;

/** Larger chunks are cut up once, in a spool. */
const MAX_BLOCK_VOXELS = 2 ** 21;

export interface StoredChunk {
  readonly chunk: Point;
  readonly file: string;
  /** As they lie in the file. */
  readonly bytes: Uint8Array;
}

/** Undefined if the folder has none. */
export async function readVolumeInfo(folder: Folder): Promise<VolumeInfo | undefined> {
  const bytes = await folder.read("info");
  return bytes && readingFile(folder.addressOf("info"), () => parseVolumeInfo(bytes));
}

export class ScaleReader {
  readonly grid: ChunkGrid;
  readonly shards?: ShardReader;
  /** Of a chunk, once it is inflated. */
  private readonly maxBytes: number;
  /** The one that was found last comes first. */
  private endings: string[];

  constructor(
    private readonly folder: Folder,
    private readonly format: SampleFormat,
    private readonly scale: ScaleInfo,
  ) {
    this.grid = gridOf(scale);
    this.maxBytes = maxChunkBytes(format, scale);
    if (scale.sharding) this.shards = new ShardReader(folder, scale.key, scale.sharding);
    // A web server may well serve such a disk, but each guess costs it a request.
    this.endings = CHUNK_ENDINGS.slice(0, localPathOf(folder.address) === undefined ? 2 : undefined);
  }

  /** Those of a box of chunks that exist, in no set order. */
  async *read(chunks: Box): AsyncGenerator<StoredChunk> {
    if (this.shards) {
      const byId = new Map(Array.from(pointsOf(chunks), (chunk) => [this.grid.idOf(chunk), chunk]));
      for await (const { id, file, bytes } of this.shards.read(byId.keys()))
        yield { chunk: byId.get(id) as Point, file, bytes };
    } else
      for await (const stored of mapAhead(pointsOf(chunks), READS_AT_ONCE, (chunk) => this.readFile(chunk)))
        if (stored) yield stored;
  }

  /** An absent chunk is zeros. */
  async paint(target: VoxelArray): Promise<void> {
    const chunks = this.grid.chunksTouching(target.box);
    if (chunks) for await (const stored of this.read(chunks)) await this.paintStored(stored, target);
  }

  paintStored(stored: StoredChunk, target: VoxelArray): Promise<void> {
    return this.decoding(stored, (bytes, box) => paintChunk(this.scale, bytes, box, target));
  }

  /** Labels in compressed segmentation are blocks but for the order of their bits. */
  get blocks(): BlockSource | undefined {
    const { box, chunkSize: size } = this.grid;
    if (
      !holdsSubBlocks(this.format, this.scale) ||
      size.some((side) => side % 8 !== 0) ||
      volumeOf(size) > MAX_BLOCK_VOXELS
    )
      return undefined;
    const read = async (voxels: Box): Promise<PlacedBlock[]> => {
      const [chunks, blocks] = [this.grid.chunksTouching(shifted(voxels, box.min)), [] as PlacedBlock[]];
      for await (const stored of chunks ? this.read(chunks) : [])
        blocks.push({ coord: stored.chunk, block: await this.blockOf(stored) });
      return blocks;
    };
    return movedBlocks({ size, read }, box.min);
  }

  private async blockOf(stored: StoredChunk): Promise<LabelBlock> {
    const [box, size] = [this.grid.voxelsOf(stored.chunk), this.grid.chunkSize];
    const isWhole = samePoint(sizeOf(box), size);
    return (
      (isWhole ? await this.decoding(stored, (bytes) => packSegmentation(bytes, subBlocksOf(size))) : undefined) ??
      withZeros(this.format, box, async (voxels) => {
        await this.paintStored(stored, voxels);
        return packBox(voxels, boxAt(box.min, size));
      })
    );
  }

  private async decoding<T>(stored: StoredChunk, decode: (bytes: Uint8Array, box: Box) => T | Promise<T>): Promise<T> {
    const box = this.grid.voxelsOf(stored.chunk);
    try {
      return await decode(
        stored.file.endsWith(".zstd") ? await unzstd(stored.bytes, this.maxBytes) : this.inflated(stored),
        box,
      );
    } catch (cause) {
      const verb = this.shards ? `read chunk ${chunkFileOf(box)} of` : "read";
      throw fileFailure(verb, this.folder.addressOf(stored.file), cause);
    }
  }

  /** The result may lie in memory that the next call uses again. */
  private inflated({ file, bytes }: StoredChunk): Uint8Array {
    if (file.endsWith(".br")) return brotliDecompressSync(bytes, { maxOutputLength: this.maxBytes });
    if (!file.endsWith(".gz") && this.scale.sharding?.data_encoding !== "gzip") return bytes;
    // Pictures are decoded on another thread, while this one goes on.
    return gunzip(bytes, this.maxBytes, ["jpeg", "png"].includes(this.scale.encoding) ? undefined : reusedMemory);
  }

  private async readFile(chunk: Point): Promise<StoredChunk | undefined> {
    for (const ending of this.endings) {
      const file = `${this.scale.key}/${chunkFileOf(this.grid.voxelsOf(chunk))}${ending}`;
      const bytes = await this.folder.read(file);
      if (!bytes) continue;
      this.endings = [...new Set([ending, ...this.endings])];
      return { chunk, file, bytes };
    }
    return undefined;
  }
}
