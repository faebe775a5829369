// The strips and tiles of a TIFF.
import { InvalidInputError } from "../../errors.js";
import { unshuffle, unzlib, unzstd } from "../arrays/decompress.js";
import { decodeSamples, storedBytesOf, sumDifferences, type SampleCoding } from "../arrays/samples.js";
import { concatBytes, viewAs } from "../bytes.js";
import { imageLibrary } from "../images.js";
import { decodeLzw } from "./lzw.js";

export const [UNCOMPRESSED, JPEG] = [1, 7];
export const [NO_PREDICTOR, INTEGER_DIFFERENCES, FLOAT_DIFFERENCES] = [1, 2, 3];

export interface SegmentCoding extends SampleCoding {
  readonly compression: number;
  readonly predictor: number;
  readonly bits: number;
  /** Of a whole one, in pixels. */
  readonly width: number;
  readonly height: number;
  /** In each pixel. */
  readonly samples: number;
  readonly jpegTables?: Uint8Array;
}

type Decompressor = (bytes: Uint8Array, maxLength: number, coding: SegmentCoding) => Uint8Array | Promise<Uint8Array>;

export const DECOMPRESSORS = new Map<number, Decompressor>([
  [UNCOMPRESSED, (bytes) => bytes],
  [5, decodeLzw],
  [JPEG, decodeJpeg],
  [8, unzlib],
  [32773, decodePackBits],
  [32946, unzlib],
  [34926, unzstd],
  [50000, unzstd],
]);

export function rowBytesOf({ width, samples, bits }: SegmentCoding): number {
  return Math.ceil((width * samples * bits) / 8);
}

/** Its first rows, as little-endian samples. It may change `stored`. */
export async function decodeSegment(coding: SegmentCoding, stored: Uint8Array, rows: number): Promise<Uint8Array> {
  const { compression, predictor, bits, width, samples, type } = coding;
  const rowBytes = rowBytesOf(coding);
  const whole = await (DECOMPRESSORS.get(compression) as Decompressor)(stored, coding.height * rowBytes, coding);
  if (whole.length < rows * rowBytes)
    throw new InvalidInputError(`it is cut short or damaged: it has ${whole.length} of ${rows * rowBytes} bytes`);
  const bytes = whole.subarray(0, rows * rowBytes);
  if (bits % 8 !== 0) return unpackBits(bytes, bits, width * samples, rowBytes);
  if (predictor === FLOAT_DIFFERENCES) {
    // Each row has the highest bytes of its samples first, whatever the file's byte order.
    sumDifferences("uint8", bytes, rowBytes, samples);
    for (let at = 0; at < bytes.length; at += rowBytes)
      bytes.set(unshuffle(bytes.subarray(at, at + rowBytes), storedBytesOf(coding)), at);
    return decodeSamples({ ...coding, bigEndian: true }, bytes);
  }
  const values = decodeSamples(coding, bytes);
  return predictor === INTEGER_DIFFERENCES ? sumDifferences(type, values, width * samples, samples) : values;
}

/** Each row begins a byte, and the highest bits come first. */
function unpackBits(bytes: Uint8Array, bits: number, rowLength: number, rowBytes: number): Uint8Array {
  const values = new (bits < 8 ? Uint8Array : Uint16Array)((bytes.length / rowBytes) * rowLength);
  for (let to = 0, row = 0; row < bytes.length; row += rowBytes)
    for (let from = row, held = 0, count = 0, end = to + rowLength; to < end; to++) {
      for (; count < bits; count += 8) held = (held << 8) | bytes[from++];
      values[to] = (held >>> (count -= bits)) & ((1 << bits) - 1);
    }
  return viewAs(Uint8Array, values);
}

function decodePackBits(input: Uint8Array, maxLength: number): Uint8Array {
  const output = new Uint8Array(maxLength);
  let written = 0;
  for (let at = 0; at + 1 < input.length && written < maxLength;) {
    const code = input[at++];
    if (code > 128) output.fill(input[at++], written, (written += 257 - code));
    else if (code < 128)
      for (const end = Math.min(at + code + 1, input.length); at < end;) output[written++] = input[at++];
  }
  return output.subarray(0, written);
}

/** The tables are a JPEG without a picture. Two bytes begin and end each. */
async function decodeJpeg(bytes: Uint8Array, _: number, coding: SegmentCoding): Promise<Uint8Array> {
  const { jpegTables: tables, width, height, samples } = coding;
  const file = tables ? concatBytes([tables.subarray(0, -2), bytes.subarray(2)]) : bytes;
  const image = (await imageLibrary())(file, { ignoreIcc: true, limitInputPixels: width * (height + 16) });
  const decoding = image.toColourspace(samples === 1 ? "b-w" : "srgb").raw();
  const { data, info } = await decoding.toBuffer({ resolveWithObject: true });
  if (info.width !== width || info.channels !== samples) throw new InvalidInputError("its JPEG has another size");
  return data;
}
