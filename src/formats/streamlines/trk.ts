// TrackVis files, as streams. See docs/formats/streamlines.md.
import { InvalidInputError, refusingAt } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import { ChunkReader, viewAs } from "../bytes.js";
import { pointOf, unionOf, type Box } from "../geometry.js";
import { gunzipStream, type InflationCheck } from "../gzip.js";
import { invert, transform } from "./affine.js";
import { STREAMLINE_LIMITS } from "./limits.js";
import { HEAD, Stretches, type Packed } from "./stretches.js";
import { decodeHeader, HEADER_BYTES, storedToRas, valuesIn, type TrkHeader } from "./trk-header.js";

const BATCH_BYTES = 2 ** 22;
const PIECE_BYTES = 2 ** 16;

/** Whole streamlines as the file has them, but little-endian. */
export interface TrkBatch {
  readonly header: TrkHeader;
  readonly words: Int32Array;
  /** The number of the first in the file, from 0, which is its id. */
  readonly first: number;
  readonly count: number;
  /** Where the first begins in the file, after gunzipping. */
  readonly byte: number;
}

export interface Totals {
  readonly streamlines: number;
  readonly points: number;
  readonly segments: number;
  /** Of all together, and of the longest, in millimetres. */
  readonly length: number;
  readonly longest: number;
  /** Undefined if there is no point. */
  readonly bounds?: Box;
}

export const NO_TOTALS: Totals = { streamlines: 0, points: 0, segments: 0, length: 0, longest: 0 };

export function addTotals(a: Totals, b: Totals): Totals {
  return {
    streamlines: a.streamlines + b.streamlines,
    points: a.points + b.points,
    segments: a.segments + b.segments,
    length: a.length + b.length,
    longest: Math.max(a.longest, b.longest),
    bounds: a.bounds && b.bounds ? unionOf(a.bounds, b.bounds) : (a.bounds ?? b.bounds),
  };
}

/** A file's content, whether or not it is gzipped. */
async function* contentOf(chunks: AsyncIterable<Uint8Array>, check?: InflationCheck): AsyncGenerator<Uint8Array> {
  const file = new ChunkReader(chunks);
  let taken = 0;
  async function* from(start: Buffer): AsyncGenerator<Uint8Array> {
    for (let piece = start; piece.length > 0; piece = await file.read(PIECE_BYTES)) {
      taken += piece.length;
      yield piece;
    }
  }
  try {
    const start = await file.read(2);
    const isGzipped = start[0] === 0x1f && start[1] === 0x8b;
    yield* isGzipped ? gunzipStream(from(start), check) : from(start);
  } catch (error) {
    refusingAt(`within its first ${taken} bytes`, () => {
      throw error;
    });
  } finally {
    await file.close();
  }
}

function placeOf(streamline: number, byte: number): string {
  return `streamline ${streamline}, at byte ${byte}`;
}

/** There is at least one batch, which may be empty. The file is known to be whole only once they have ended. */
export async function* readTrk(chunks: AsyncIterable<Uint8Array>, check?: InflationCheck): AsyncGenerator<TrkBatch> {
  const content = new ChunkReader(contentOf(chunks, check));
  try {
    yield* batchesIn(content, decodeHeader(await content.read(HEADER_BYTES)));
  } finally {
    await content.close();
  }
}

async function* batchesIn(content: ChunkReader, header: TrkHeader): AsyncGenerator<TrkBatch> {
  const wanted = header.count || Infinity;
  let [first, byte, rest] = [0, HEADER_BYTES, Buffer.alloc(0)];
  for (let ended = false; !ended && first < wanted;) {
    const bytes = Buffer.allocUnsafeSlow(rest.length + BATCH_BYTES);
    const filled = rest.copy(bytes) + (await content.fill(bytes.subarray(rest.length)));
    ended = filled < bytes.length;
    const { count, end } = frame(bytes.subarray(0, filled), { header, first, byte }, wanted - first);
    refuseAbove(STREAMLINE_LIMITS.streamlines, first + count, "streamlines");
    rest = Buffer.from(bytes.subarray(end, filled));
    const whole = bytes.subarray(0, end);
    yield { header, words: viewAs(Int32Array, header.bigEndian ? whole.swap32() : whole), first, count, byte };
    [first, byte] = [first + count, byte + end];
  }
  // Padding with zeros is harmless. Anything else there means that the count, or one of a streamline, is wrong.
  if (first === wanted)
    do {
      if (rest.some(Boolean))
        throw new InvalidInputError(
          `more follows byte ${byte}, where the last of the ${wanted} streamlines that the header counts has ended`,
        );
    } while ((rest = Buffer.from(await content.read(BATCH_BYTES))).length > 0);
  if (rest.length > 0 || first < header.count) {
    const counted = header.count > 0 ? `, and the header counts ${header.count}` : "";
    throw new InvalidInputError(
      `${placeOf(first, byte)}: the file is cut short at byte ${byte + rest.length}${counted}`,
    );
  }
}

/** How many whole streamlines there are, up to `most`, and where they end. */
function frame(
  bytes: Buffer,
  { header, first, byte }: Pick<TrkBatch, "header" | "first" | "byte">,
  most: number,
): { count: number; end: number } {
  const [stride, properties] = [3 + valuesIn(header.scalars), valuesIn(header.properties)];
  const mostPoints = Math.floor(STREAMLINE_LIMITS.valuesInStreamline / stride);
  let [count, end] = [0, 0];
  for (; count < most && end + 4 <= bytes.length; count++) {
    const points = header.bigEndian ? bytes.readInt32BE(end) : bytes.readInt32LE(end);
    if (points < 0 || points > mostPoints)
      refusingAt(placeOf(first + count, byte + end), () => {
        refuseAbove(mostPoints, points, "points");
        throw new InvalidInputError(`it cannot have ${points} points`);
      });
    const next = end + 4 * (1 + points * stride + properties);
    if (next > bytes.length) break;
    end = next;
  }
  return { count, end };
}

/** Gives whole tracts in RAS millimetres. */
export function decodeBatch({ header, words, first, count, byte }: TrkBatch): { tracts: Packed; totals: Totals } {
  const [toRas, properties] = [storedToRas(header), valuesIn(header.properties)];
  const tracts = { fields: header, bytes: new Uint8Array(4 * (words.length + (HEAD.words - 1) * count)) };
  const tract = new Stretches(tracts);
  const { values, stride } = tract;
  const [min, max] = [Infinity, -Infinity].map((start) => new Float64Array(3).fill(start));
  const totals = { ...NO_TOTALS, streamlines: count };
  for (let id = first, from = 0; from < words.length; id++) {
    const points = words[from];
    const pointsEnd = from + 1 + points * stride;
    tract.words[tract.end + HEAD.tract] = id;
    tract.words[tract.end + HEAD.count] = points;
    tract.next();
    if (properties > 0) tract.words.set(words.subarray(pointsEnd, pointsEnd + properties), tract.at + HEAD.words);
    tract.words.set(words.subarray(from + 1, pointsEnd), tract.points);
    transform(toRas, values, tract.points, points, stride);

    let length = 0;
    for (let at = tract.points; at < tract.end; at += stride) {
      let square = 0;
      for (let axis = 0; axis < 3; axis++) {
        const value = values[at + axis];
        if (!(Math.abs(value) <= STREAMLINE_LIMITS.millimetres)) {
          const place = placeOf(id, byte + 4 * (from + 1 + at - tract.points));
          throw new InvalidInputError(`${place}: a point cannot lie at ${values.subarray(at, at + 3).join(", ")} mm`);
        }
        if (value < min[axis]) min[axis] = value;
        if (value > max[axis]) max[axis] = value;
        const step = at > tract.points ? value - values[at + axis - stride] : 0;
        square += step * step;
      }
      length += Math.sqrt(square);
    }
    values[tract.at + HEAD.length] = length;
    totals.points += points;
    totals.segments += Math.max(points - 1, 0);
    totals.length += length;
    totals.longest = Math.max(totals.longest, Math.fround(length));
    from = pointsEnd + properties;
  }
  const bounds =
    totals.points > 0 ? { min: pointOf((axis) => min[axis]), max: pointOf((axis) => max[axis]) } : undefined;
  return { tracts, totals: { ...totals, bounds } };
}

/** What follows the header: a streamline for each stretch. */
export function encodeStreamlines(header: TrkHeader, packed: Packed): Uint8Array {
  const [stretch, toStored] = [new Stretches(packed), invert(storedToRas(header))];
  const words = new Int32Array(stretch.words.length);
  const values = viewAs(Float32Array, words);
  let to = 0;
  while (stretch.next()) {
    words[to++] = stretch.count;
    words.set(stretch.words.subarray(stretch.points, stretch.end), to);
    transform(toStored, values, to, stretch.count, stretch.stride);
    to += stretch.end - stretch.points;
    for (let at = stretch.at + HEAD.words; at < stretch.points; at++) words[to++] = stretch.words[at];
  }
  return viewAs(Uint8Array, words.subarray(0, to));
}
