// The files of one tile: its header, its table of chunks, and a chunk. See docs/formats/sisf.md.
import { InvalidInputError } from "../../errors.js";
import { refuseLargeChunk } from "../arrays/axes.js";
import { unzstd } from "../arrays/decompress.js";
import { asBuffer, viewAs } from "../bytes.js";
import { pointOf, sizeOf, type Box, type Point } from "../geometry.js";
import { byteLengthOf, copyVoxels, zeros, type VoxelArray } from "../voxel-array.js";
import { Header, type SisfType } from "./metadata.js";

export const TILE_HEADER_BYTES = 86;
export const ENTRY_BYTES = 12;
const COMPRESSIONS = ["none", "zstd", "H.264", "AV1"];

export interface TileKey {
  readonly coord: Point;
  readonly channel: number;
  readonly scale: number;
}

export function tileNameOf({ coord, channel, scale }: TileKey): string {
  return `chunk_${coord.join("_")}.${channel}.${scale}X`;
}

/** Undefined unless it is the name of a tile's `.meta` file. */
export function tileKeyIn(name: string): TileKey | undefined {
  const numbers = /^chunk_(\d+)_(\d+)_(\d+)\.(\d+)\.([1-9]\d{0,8})X\.meta$/.exec(name)?.slice(1).map(Number);
  return numbers && { coord: pointOf((axis) => numbers[axis]), channel: numbers[3], scale: numbers[4] };
}

export interface TileHeader {
  readonly type: SisfType;
  readonly isZstd: boolean;
  readonly chunkSize: Point;
  /** Of what is stored, before any crop. */
  readonly size: Point;
  /** The first stored voxel that is part of the image. */
  readonly cropStart: Point;
}

export function decodeTileHeader(bytes: Uint8Array): TileHeader {
  const header = new Header(bytes, TILE_HEADER_BYTES);
  const { type } = header;
  header.uint16("the number of channels", 4, 1, 1);
  const compression = header.uint16("the compression", 6, 0, COMPRESSIONS.length - 1);
  if (compression > 1)
    throw new InvalidInputError(
      `its chunks are ${COMPRESSIONS[compression]} video, and only zstd and uncompressed ones can be read`,
    );
  const size = pointOf((axis) => header.uint64("a side of the tile", 14 + 8 * axis, 1));
  const chunkSize = pointOf((axis) => Math.min(size[axis], header.uint16("a side of a chunk", 8 + 2 * axis, 1)));
  refuseLargeChunk({ type, channels: 1 }, chunkSize);
  const cropStart = pointOf((axis) => header.uint64("the start of the crop", 38 + 16 * axis, 0, size[axis]));
  return { type, isZstd: compression === 1, chunkSize, size, cropStart };
}

/** Where a chunk lies in the `.data` file. One of no length is zeros. */
export function entryAt(table: Uint8Array, index: number): { offset: number; length: number } {
  const [bytes, at] = [asBuffer(table), ENTRY_BYTES * index];
  return { offset: bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4), length: bytes.readUInt32LE(at + 8) };
}

/** A chunk as it is stored, and where it goes. */
export interface StoredChunk extends Pick<TileHeader, "type" | "isZstd"> {
  readonly bytes: Uint8Array;
  readonly box: Box;
  /** The part of the box to give. */
  readonly wanted: Box;
  /** Its file and its place there, for a refusal. */
  readonly place: string;
}

/** Gives what is wanted of the chunk, with x fastest. */
export async function decodeChunk(chunk: StoredChunk, type: SisfType): Promise<VoxelArray> {
  try {
    const [{ box }, voxels] = [chunk, zeros({ type, channels: 1 }, chunk.wanted)];
    const [, height, depth] = sizeOf(box);
    const bytes = retyped(await samplesOf(chunk), chunk.type, type);
    copyVoxels({ box, bytes, strides: [height * depth, depth, 1, 0] }, voxels);
    return voxels;
  } catch (cause) {
    if (!(cause instanceof InvalidInputError)) throw cause;
    throw new InvalidInputError(`cannot read ${chunk.place}: ${cause.message}`, { cause });
  }
}

async function samplesOf({ bytes, isZstd, type, box }: StoredChunk): Promise<Uint8Array> {
  const wanted = byteLengthOf({ type, channels: 1 }, sizeOf(box));
  const samples = isZstd ? await unzstd(bytes, wanted) : bytes;
  if (samples.length === wanted) return samples;
  const size = sizeOf(box).join(" x ");
  throw new InvalidInputError(`it holds ${samples.length} bytes, and ${size} of ${type} are ${wanted}`);
}

function retyped(bytes: Uint8Array, from: SisfType, to: SisfType): Uint8Array {
  if (from === to) return bytes;
  if (to === "uint16") return asBuffer(new Uint16Array(bytes));
  const wide = viewAs(Uint16Array, bytes);
  const large = wide.find((value) => value > 255);
  if (large) throw new InvalidInputError(`it holds the value ${large}, and the archive is uint8`);
  return new Uint8Array(wide);
}
