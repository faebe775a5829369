// The chunks of one Zarr array, sharded or not.
import { LRUCache } from "lru-cache";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { along, byDimension, productOf, spatial, type Axes } from "../../formats/arrays/axes.js";
import { viewAs } from "../../formats/bytes.js";
import { blocksTouching, boxAt, overlapOf, pointOf, pointsOf, shifted } from "../../formats/geometry.js";
import type { Box, Point } from "../../formats/geometry.js";
import { channelsOf, copyVoxels, type VoxelArray } from "../../formats/voxel-array.js";
import { chunkOf, type Cell, type ZarrArray } from "../../formats/zarr/array.js";
import { CHECKSUM_BYTES, decodeChunk, maxStoredLengthOf, plainLengthOf } from "../../formats/zarr/chunk.js";
import type { ChunkCoding } from "../../formats/zarr/chunk.js";
import { fileFailure, readingFile } from "../failures.js";
import { readRequired, type ByteRange, type Folder } from "../folders/folder.js";

/** Reads that are under way at once. */
const AHEAD = { reads: 16, bytes: 2 ** 23 };
const INDEX_CACHE_BYTES = 2 ** 24 + 2 ** 12;
const ABSENT = 2n ** 64n - 1n;

/** Where a chunk or a shard lies. */
interface Place {
  readonly file: string;
  /** Within a shard. */
  readonly range?: ByteRange;
}

export class ZarrArrayReader {
  private readonly chunk: ChunkCoding;
  private readonly indices: LRUCache<string, Promise<BigUint64Array | undefined>>;
  private separators: readonly string[];

  constructor(
    private readonly folder: Folder,
    private readonly array: ZarrArray,
    private readonly axes: Axes,
    private readonly box: Box,
  ) {
    this.chunk = chunkOf(array.file);
    this.separators = array.separators;
    const indexBytes = "index" in array.file ? plainLengthOf(array.file.index) : 0;
    this.indices = new LRUCache({ max: Math.max(2, Math.min(256, Math.floor(INDEX_CACHE_BYTES / indexBytes))) });
  }

  async paint(target: VoxelArray): Promise<void> {
    const { array, axes, box, chunk } = this;
    const width = Math.max(1, Math.min(AHEAD.reads, Math.floor(AHEAD.bytes / plainLengthOf(chunk))));
    const sides = along(axes, chunk.shape, 1);
    const reading = mapAhead(this.cornersIn(target), width, async (corner) => ({
      corner,
      stored: await this.read(byDimension(axes, array.shape.length, corner, 0)),
    }));
    for await (const { corner, stored } of reading) {
      const first = pointOf((axis) => box.min[axis] + corner[axis]);
      copyVoxels(
        {
          // A chunk at the edge is stored whole.
          box: overlapOf(boxAt(first, spatial(sides)), box) as Box,
          bytes: stored ? await this.decode(chunk, stored.bytes, stored, "chunk") : Uint8Array.from(array.fill),
          strides: stored ? along(axes, chunk.strides, 0) : [0, 0, 0, 0],
        },
        channelsOf(target, corner[3], sides[3]),
      );
    }
  }

  /** The first x, y, z and channel of each chunk that the target touches. */
  private *cornersIn(target: VoxelArray): Generator<number[]> {
    const sides = along(this.axes, this.chunk.shape, 1);
    const inside = overlapOf(target.box, this.box);
    const back: Point = pointOf((axis) => -this.box.min[axis]);
    for (const coord of inside ? pointsOf(blocksTouching(shifted(inside, back), spatial(sides))) : [])
      for (let channel = 0; channel < target.channels; channel += sides[3])
        yield [...coord.map((step, axis) => step * sides[axis]), channel];
  }

  /** The stored bytes of the chunk that begins at an index of the array, or undefined if it is absent. */
  private async read(corner: readonly number[]): Promise<(Place & { bytes: Uint8Array }) | undefined> {
    const { file: cell, keyStart } = this.array;
    const key = [...keyStart, ...corner.map((at, dimension) => Math.floor(at / cell.shape[dimension]))];
    for (const separator of this.separators) {
      const place = await this.locate(cell, { file: key.join(separator) }, corner);
      const bytes = place?.range
        ? await readRequired(this.folder, place.file, place.range)
        : place && (await this.folder.read(place.file));
      if (!place || !bytes) continue;
      this.separators = [separator];
      return { ...place, bytes };
    }
    return undefined;
  }

  private async locate(cell: Cell, place: Place, corner: readonly number[]): Promise<Place | undefined> {
    if ("chunk" in cell) return place;
    const key = `${place.range?.offset} ${cell.shape.join()} ${place.file}`;
    const loading = this.indices.get(key) ?? this.readIndex(cell.index, cell.indexAtEnd, place);
    this.indices.set(key, loading);
    const [index, { strides }] = [await loading, cell.index];
    if (!index) return undefined;
    const at = corner.reduce(
      (sum, first, axis) => sum + strides[axis] * Math.floor((first % cell.shape[axis]) / cell.inner.shape[axis]),
      0,
    );
    const [offset, length] = [index[at], index[at + strides[corner.length]]];
    if (offset === ABSENT && length === ABSENT) return undefined;
    const most = "chunk" in cell.inner ? maxStoredLengthOf(cell.inner.chunk) : Number.MAX_SAFE_INTEGER;
    if (length === 0n || length > most || offset > Number.MAX_SAFE_INTEGER)
      throw fileFailure("read", this.folder.addressOf(place.file), new InvalidInputError("its index is damaged"));
    const range = { offset: (place.range?.offset ?? 0) + Number(offset), length: Number(length) };
    return this.locate(cell.inner, { file: place.file, range }, corner);
  }

  private async readIndex(coding: ChunkCoding, atEnd: boolean, shard: Place): Promise<BigUint64Array | undefined> {
    const size = shard.range?.length ?? (await this.folder.status(shard.file))?.size;
    if (size === undefined) return undefined;
    const length = 8 * productOf(coding.shape) + CHECKSUM_BYTES * coding.codecs.length;
    const range = { offset: (shard.range?.offset ?? 0) + (atEnd ? Math.max(0, size - length) : 0), length };
    const bytes = await readRequired(this.folder, shard.file, range);
    return viewAs(BigUint64Array, await this.decode(coding, bytes, { ...shard, range }, "index"));
  }

  private decode(coding: ChunkCoding, bytes: Uint8Array, { file, range }: Place, what: string): Promise<Uint8Array> {
    const address = this.folder.addressOf(file);
    if (!range) return readingFile(address, () => decodeChunk(coding, bytes));
    return decodeChunk(coding, bytes).catch((cause: unknown) => {
      throw fileFailure(`read the ${what} at byte ${range.offset} of`, address, cause);
    });
  }
}
