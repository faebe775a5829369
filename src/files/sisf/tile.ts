// One tile of an SISF archive, whose table and chunks are read by range.
import { InvalidInputError } from "../../errors.js";
import {
  blocksTouching,
  boxAt,
  originOfBlock,
  overlapOf,
  pointOf,
  shifted,
  sizeOf,
  volumeOf,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import {
  decodeTileHeader,
  ENTRY_BYTES,
  entryAt,
  TILE_HEADER_BYTES,
  tileNameOf,
  type StoredChunk,
  type TileHeader,
  type TileKey,
} from "../../formats/sisf/tile.js";
import { byteLengthOf } from "../../formats/voxel-array.js";
import { readingFile } from "../failures.js";
import type { ByteRange, Folder } from "../folders/folder.js";
import { fileIn, headOf, readRanges, type StoredFile } from "../stored-file.js";

interface Entry extends ByteRange {
  readonly number: number;
  readonly coord: Point;
}

export class Tile {
  /** Of what is stored. */
  readonly box: Box;
  private readonly counts: Point;
  /** zstd adds little to what it cannot compress. */
  private readonly longestChunk: number;

  private constructor(
    readonly header: TileHeader,
    private readonly meta: StoredFile,
    private readonly data: StoredFile,
  ) {
    const { type, size, chunkSize } = header;
    this.box = boxAt([0, 0, 0], size);
    this.counts = sizeOf(blocksTouching(this.box, chunkSize));
    this.longestChunk = 1024 + 1.01 * byteLengthOf({ type, channels: 1 }, chunkSize);
    const entries = Math.floor((meta.size - TILE_HEADER_BYTES) / ENTRY_BYTES);
    if (entries < volumeOf(this.counts))
      throw new InvalidInputError(
        `it is cut short: it ends at byte ${meta.size}, at chunk ${entries} of a table of ${volumeOf(this.counts)}`,
      );
  }

  /** Undefined if it has no `.meta` file, which a writer makes last. */
  static async open(folder: Folder, key: TileKey): Promise<Tile | undefined> {
    const [metaName, dataName] = ["meta", "data"].map((part) => `${part}/${tileNameOf(key)}.${part}`);
    const meta = await fileIn(folder, metaName);
    if (!meta) return undefined;
    const data = await fileIn(folder, dataName);
    if (!data)
      throw new InvalidInputError(
        `${JSON.stringify(folder.addressOf(dataName))} does not exist, though its .meta does`,
      );
    return readingFile(
      meta.address,
      async () => new Tile(decodeTileHeader(await headOf(meta, TILE_HEADER_BYTES)), meta, data),
    );
  }

  /** The chunks that have voxels in a box, where the tile's first stored voxel lies at `origin`. */
  async *chunksIn(box: Box, origin: Point): AsyncGenerator<StoredChunk> {
    const { type, isZstd, chunkSize } = this.header;
    const back = pointOf((axis) => -origin[axis]);
    const own = overlapOf(shifted(box, back), this.box);
    if (!own) return;
    const { min, max } = blocksTouching(own, chunkSize);
    for (let x = min[0]; x <= max[0]; x++) {
      const entries = await this.entriesIn(x, min, max);
      for await (const [entry, bytes] of readRanges(this.data, entries, 0)) {
        const stored = overlapOf(boxAt(originOfBlock(entry.coord, chunkSize), chunkSize), this.box) as Box;
        const placed = shifted(stored, origin);
        yield { type, isZstd, bytes, box: placed, wanted: overlapOf(placed, box) as Box, place: this.placeOf(entry) };
      }
    }
  }

  /** Those of one layer of chunks that hold anything, in the order of the table. */
  private async entriesIn(x: number, min: Point, max: Point): Promise<Entry[]> {
    const [rows, entries, depth] = [[] as (ByteRange & { y: number })[], [] as Entry[], max[2] - min[2] + 1];
    const numberOf = (y: number, z: number): number => (x * this.counts[1] + y) * this.counts[2] + z;
    for (let y = min[1]; y <= max[1]; y++)
      rows.push({ y, offset: ENTRY_BYTES * numberOf(y, min[2]), length: ENTRY_BYTES * depth });
    for await (const [{ y }, table] of readRanges(this.meta, rows, TILE_HEADER_BYTES))
      for (let z = min[2]; z <= max[2]; z++) {
        const entry = { ...entryAt(table, z - min[2]), number: numberOf(y, z), coord: [x, y, z] as const };
        if (entry.length > 0) entries.push(this.checked(entry));
      }
    return entries;
  }

  private checked(entry: Entry): Entry {
    const { offset, length, number } = entry;
    if (length > this.longestChunk)
      throw new InvalidInputError(
        `cannot read ${JSON.stringify(this.meta.address)}: chunk ${number} of its table has ${length} bytes, which is more than its voxels take`,
      );
    if (offset + length > this.data.size)
      throw new InvalidInputError(
        `cannot read ${this.placeOf(entry)}: the file is cut short, and ends at byte ${this.data.size}`,
      );
    return entry;
  }

  private placeOf({ number, offset }: Entry): string {
    return `${JSON.stringify(this.data.address)}, chunk ${number} at byte ${offset}`;
  }
}
