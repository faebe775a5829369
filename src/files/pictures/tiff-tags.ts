// The directories of a TIFF or a BigTIFF. Each holds the tags of one page.
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import { refuseAbove } from "../../limits.js";
import type { StoredFile } from "../stored-file.js";

const TAGS = {
  NewSubfileType: 254,
  ImageWidth: 256,
  ImageLength: 257,
  BitsPerSample: 258,
  Compression: 259,
  PhotometricInterpretation: 262,
  FillOrder: 266,
  ImageDescription: 270,
  StripOffsets: 273,
  SamplesPerPixel: 277,
  RowsPerStrip: 278,
  StripByteCounts: 279,
  XResolution: 282,
  YResolution: 283,
  PlanarConfiguration: 284,
  Predictor: 317,
  TileWidth: 322,
  TileLength: 323,
  TileOffsets: 324,
  TileByteCounts: 325,
  ExtraSamples: 338,
  SampleFormat: 339,
  JPEGTables: 347,
  ImageDepth: 32997,
} as const;
export type Tag = keyof typeof TAGS;

/** By the number of a type. */
const VALUE_BYTES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const RATIONAL = 5;
const MAX_TAG_BYTES = 2 ** 25;
/** Tags and their values mostly lie together, so a read takes at least this. */
const WINDOW_BYTES = 2 ** 13;

export interface Directory {
  /** Where the next one lies, or 0. */
  readonly next: number;
  /** Empty if the tag is absent. */
  bytes(tag: Tag): Promise<Uint8Array>;
  /** Empty if the tag is absent. */
  numbers(tag: Tag): Promise<number[]>;
  number(tag: Tag, absent: number): Promise<number>;
}

export class TiffTags {
  readonly bigEndian: boolean;
  /** Where the first directory lies. */
  readonly first: number;
  /** Of an offset or a count: 4, or 8 in a BigTIFF. */
  private readonly wide: number;
  private window: { readonly offset: number; readonly bytes: Buffer } = { offset: 0, bytes: Buffer.alloc(0) };

  constructor(
    private readonly file: StoredFile,
    head: Buffer,
  ) {
    this.bigEndian = head[0] === 0x4d;
    this.wide = this.integerIn(head, 2, 2) === 43 ? 8 : 4;
    if (head.length < 2 * this.wide) throw cutShort();
    this.first = this.integerIn(head, this.wide, this.wide);
  }

  async directoryAt(offset: number): Promise<Directory> {
    const { wide } = this;
    const [countBytes, entryBytes] = [wide === 8 ? 8 : 2, 4 + 2 * wide];
    const length = entryBytes * this.integerIn(await this.read(offset, countBytes), 0, countBytes);
    const table = await this.read(offset + countBytes, length + wide);
    const places = new Map<number, number>();
    for (let at = length - entryBytes; at >= 0; at -= entryBytes) places.set(this.integerIn(table, at, 2), at);

    const valuesOf = async (tag: Tag): Promise<{ type: number; size: number; bytes: Buffer }> => {
      const at = places.get(TAGS[tag]);
      if (at === undefined) return { type: 0, size: 1, bytes: Buffer.alloc(0) };
      const [type, valueAt] = [this.integerIn(table, at + 2, 2), at + 4 + wide];
      const size = VALUE_BYTES.at(type) ?? 0;
      if (size === 0) throw cutShort();
      const total = size * this.integerIn(table, at + 4, wide);
      if (total <= wide) return { type, size, bytes: table.subarray(valueAt, valueAt + total) };
      return { type, size, bytes: await this.read(this.integerIn(table, valueAt, wide), total) };
    };
    const numbers = async (tag: Tag): Promise<number[]> => {
      const { type, size, bytes } = await valuesOf(tag);
      return Array.from({ length: bytes.length / size }, (_, index) =>
        type === RATIONAL
          ? this.integerIn(bytes, 8 * index, 4) / this.integerIn(bytes, 8 * index + 4, 4)
          : this.integerIn(bytes, size * index, size),
      );
    };
    return {
      next: this.integerIn(table, length, wide),
      bytes: async (tag) => (await valuesOf(tag)).bytes,
      numbers,
      number: async (tag, absent) => (await numbers(tag)).at(0) ?? absent,
    };
  }

  private integerIn(bytes: Buffer, at: number, size: number): number {
    if (size === 8) return Number(this.bigEndian ? bytes.readBigUInt64BE(at) : bytes.readBigUInt64LE(at));
    return this.bigEndian ? bytes.readUIntBE(at, size) : bytes.readUIntLE(at, size);
  }

  private async read(offset: number, length: number): Promise<Buffer> {
    if (offset + length > this.file.size) throw cutShort();
    refuseAbove(MAX_TAG_BYTES, length, "bytes in one tag");
    let { window } = this;
    if (offset < window.offset || offset + length > window.offset + window.bytes.length) {
      const ahead = Math.min(Math.max(length, WINDOW_BYTES), this.file.size - offset);
      window = this.window = { offset, bytes: asBuffer(await this.file.read(offset, ahead)) };
    }
    return window.bytes.subarray(offset - window.offset, offset - window.offset + length);
  }
}

export function cutShort(): InvalidInputError {
  return new InvalidInputError("it is cut short or damaged");
}
