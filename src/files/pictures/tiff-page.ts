// One page of a TIFF, read strip by strip or tile by tile.
import { InvalidInputError, KnownError, messageOf } from "../../errors.js";
import { refuseLargeChunk } from "../../formats/arrays/axes.js";
import { codingOf } from "../../formats/arrays/samples.js";
import { blocksTouching, boxAt, overlapOf, pointsOf, sizeOf, type Box } from "../../formats/geometry.js";
import { decodeSegment, DECOMPRESSORS, rowBytesOf, type SegmentCoding } from "../../formats/tiff/segment.js";
import {
  FLOAT_DIFFERENCES,
  INTEGER_DIFFERENCES,
  JPEG,
  NO_PREDICTOR,
  UNCOMPRESSED,
} from "../../formats/tiff/segment.js";
import { channelsOf, copyVoxels, isFloat, type VoxelArray } from "../../formats/voxel-array.js";
import { readRanges, READS, type StoredFile } from "../stored-file.js";
import type { Picture, Plane } from "./picture.js";
import { cutShort, type Directory } from "./tiff-tags.js";

// Values of TIFF's tags.
const [BLACK_IS_ZERO, PALETTE, LUMA_AND_CHROMA] = [1, 3, 6];
const [SEPARATE_PLANES, LOWEST_BIT_FIRST] = [2, 2];
const SAMPLE_FORMATS = ["", "uint", "int", "float", "uint"];

export interface Page {
  readonly width: number;
  readonly height: number;
  /** In each pixel. */
  readonly samples: number;
  /** Whether each sample has strips or tiles of its own. */
  readonly isPlanar: boolean;
  readonly isIndexed: boolean;
  /** Whether it is gray with alpha, which is dropped. */
  readonly hasAlpha: boolean;
  readonly coding: SegmentCoding;
  readonly offsets: readonly number[];
  readonly lengths: readonly number[];
}

/** Rows of a strip or a tile. */
interface Piece {
  readonly offset: number;
  readonly length: number;
  /** It may reach past the page's right edge. */
  readonly box: Box;
  readonly channel: number;
}

export async function readPage(tags: Directory, bigEndian: boolean): Promise<Page> {
  const [width, height] = [await tags.number("ImageWidth", 0), await tags.number("ImageLength", 0)];
  const [samples, tileWidth] = [await tags.number("SamplesPerPixel", 1), await tags.number("TileWidth", 0)];
  const isPlanar = samples > 1 && (await tags.number("PlanarConfiguration", 1)) === SEPARATE_PLANES;
  const rows = tileWidth
    ? await tags.number("TileLength", 0)
    : Math.min(height, (await tags.number("RowsPerStrip", 0)) || height);
  if (![width, height, samples, rows].every((count) => Number.isInteger(count) && count > 0 && count < 2 ** 31))
    throw cutShort();
  const shape = { width: tileWidth || width, height: rows, samples: isPlanar ? 1 : samples };
  const coding = { ...(await readCoding(tags, bigEndian)), ...shape };
  const colours = await tags.number("PhotometricInterpretation", BLACK_IS_ZERO);
  if (colours > PALETTE && !(colours === LUMA_AND_CHROMA && coding.compression === JPEG))
    throw new InvalidInputError("its pixels are not gray or RGB");
  if ((await tags.number("ImageDepth", 1)) > 1)
    throw new InvalidInputError("its pages are three-dimensional; save it with a page for each slice");

  const offsets = await tags.numbers(tileWidth ? "TileOffsets" : "StripOffsets");
  const stated = await tags.numbers(tileWidth ? "TileByteCounts" : "StripByteCounts");
  // Some programs leave out the length of plain strips, or count it wrongly.
  const rowsIn = (strip: number): number => Math.min(rows, height - rows * (strip % Math.ceil(height / rows)));
  const isCounted = tileWidth || coding.compression !== UNCOMPRESSED;
  const lengths = isCounted ? stated : offsets.map((offset, at) => offset && rowsIn(at) * rowBytesOf(coding));
  const due = Math.ceil(width / coding.width) * Math.ceil(height / rows) * (samples / coding.samples);
  if (offsets.length < due || lengths.length < due) throw cutShort();
  const hasAlpha = samples === 2 && (await tags.number("ExtraSamples", 0)) !== 0;
  return { width, height, samples, isPlanar, isIndexed: colours === PALETTE, hasAlpha, coding, offsets, lengths };
}

async function readCoding(
  tags: Directory,
  bigEndian: boolean,
): Promise<Omit<SegmentCoding, "width" | "height" | "samples">> {
  const [bits = 1, ...otherBits] = await tags.numbers("BitsPerSample");
  const kind = SAMPLE_FORMATS[await tags.number("SampleFormat", 1)] ?? "complex";
  const isPacked = kind === "uint" && bits > 0 && bits < 16;
  const coding = codingOf(`${kind}${isPacked ? 8 * Math.ceil(bits / 8) : bits}`, bigEndian);
  const compression = await tags.number("Compression", UNCOMPRESSED);
  const predictor = await tags.number("Predictor", NO_PREDICTOR);
  const predictors = [NO_PREDICTOR, isFloat(coding.type) && FLOAT_DIFFERENCES, !coding.isHalf && INTEGER_DIFFERENCES];
  const refuse = (what: string): never => {
    throw new InvalidInputError(`it has ${what}, which cannot be read; save it plain, or with LZW or deflate`);
  };
  if (!DECOMPRESSORS.has(compression) || (compression === JPEG && bits !== 8)) refuse(`the compression ${compression}`);
  if (!predictors.includes(predictor) || (predictor !== NO_PREDICTOR && bits % 8 !== 0))
    refuse(`the predictor ${predictor}`);
  if (otherBits.some((each) => each !== bits)) refuse("samples of several sizes");
  if ((await tags.number("FillOrder", 1)) === LOWEST_BIT_FIRST) refuse("its bits in reverse");
  const tables = await tags.bytes("JPEGTables");
  return { ...coding, bits, compression, predictor, jpegTables: tables.length > 0 ? tables : undefined };
}

/** Whether any of its rows can be read alone. */
export function isPlain({ coding }: Page): boolean {
  return coding.compression === UNCOMPRESSED;
}

export function storedLengthOf({ lengths }: Page): number {
  return lengths.reduce((sum, length) => sum + length);
}

export function pictureOf(file: StoredFile, page: Page, { skip = 0, sample }: Plane): Picture {
  const { width, height, coding, offsets, lengths } = page;
  const shift = skip && skip * storedLengthOf(page);
  if (offsets.some((offset, at) => offset + shift + lengths[at] > file.size)) throw cutShort();
  const format = { type: coding.type, channels: sample !== undefined || page.hasAlpha ? 1 : page.samples };
  const grain = [coding.width, isPlain(page) ? 1 : coding.height] as const;
  refuseLargeChunk(format, [...grain, 1]);

  async function paint(box: Box, target: VoxelArray): Promise<void> {
    const pieces = piecesOf(page, box, sample ?? 0, format.channels);
    for await (const [piece, stored] of readRanges(file, pieces, shift)) {
      const bytes = await decodeSegment(coding, stored, sizeOf(piece.box)[1]).catch((cause: unknown) => {
        const reason = cause instanceof KnownError ? cause.message : `it is damaged (${messageOf(cause).trim()})`;
        throw new InvalidInputError(`at row ${piece.box.min[1]}: ${reason}`, { cause });
      });
      const shared = overlapOf(piece.box, { min: piece.box.min, max: box.max }) as Box;
      const strides = [coding.samples, coding.samples * coding.width, 0, 1] as const;
      copyVoxels({ box: shared, bytes, strides }, channelsOf(target, piece.channel, coding.samples));
    }
  }
  return { ...format, width, height, grain, isIndexed: page.isIndexed, paint };
}

/** A strip or a tile of no length is zeros. */
function* piecesOf(page: Page, box: Box, firstSample: number, channels: number): Generator<Piece> {
  const { width, height } = page.coding;
  const [across, down, rowBytes] = [
    Math.ceil(page.width / width),
    Math.ceil(page.height / height),
    rowBytesOf(page.coding),
  ];
  const step = Math.max(1, Math.floor(READS.local.mostBytes / rowBytes));
  for (let channel = 0; channel < channels; channel += page.coding.samples)
    for (const [column, row, z] of pointsOf(blocksTouching(box, [width, height, 1]))) {
      const at = ((firstSample + channel) * down + row) * across + column;
      const [offset, length, top] = [page.offsets[at], page.lengths[at], row * height];
      const end = Math.min(top + height, box.max[1] + 1);
      const rowsFrom = (y: number, rows: number): Box => boxAt([column * width, y, z], [width, rows, 1]);
      if (length === 0 && offset !== 0) throw cutShort();
      if (length === 0) continue;
      if (!isPlain(page)) yield { offset, length, box: rowsFrom(top, end - top), channel };
      else
        for (let y = Math.max(top, box.min[1]); y < end; y += step) {
          const rows = Math.min(step, end - y);
          yield { offset: offset + (y - top) * rowBytes, length: rows * rowBytes, box: rowsFrom(y, rows), channel };
        }
    }
}
