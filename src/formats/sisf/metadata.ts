// What an SISF archive says about its whole image, and the scales that follow from it. See docs/formats/sisf.md.
import * as z from "zod";
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../bytes.js";
import { pointOf, type Point } from "../geometry.js";
import { parseInfoAs } from "../precomputed/volume-info.js";

const METADATA_BYTES = 60;
const MAX_CHANNELS = 1024;
const MAX_SIDE = 2 ** 31 - 1;

export type SisfType = "uint16" | "uint8";

export interface SisfImage {
  readonly type: SisfType;
  readonly channels: number;
  /** What each tile adds to the image. This and the next two are at full resolution. */
  readonly tileSize: Point;
  /** In nanometres. */
  readonly voxelSize: Point;
  readonly size: Point;
}

/** The numbers of a header. Each is refused with its name and its place. */
export class Header {
  private readonly bytes: Buffer;

  /** Both kinds of header begin with the version. */
  constructor(bytes: Uint8Array, length: number) {
    if (bytes.length < length)
      throw new InvalidInputError(`it is cut short: it ends at byte ${bytes.length} of a header of ${length}`);
    this.bytes = asBuffer(bytes);
    this.uint16("the version", 0, 1, 1);
  }

  get type(): SisfType {
    return this.uint16("the voxel type", 2, 1, 2) === 1 ? "uint16" : "uint8";
  }

  uint16(what: string, at: number, least: number, most = 0xffff): number {
    return within(this.bytes.readUInt16LE(at), what, at, least, most);
  }

  uint64(what: string, at: number, least: number, most = MAX_SIDE): number {
    return within(this.bytes.readBigUInt64LE(at), what, at, least, most);
  }
}

function within(value: number | bigint, what: string, at: number, least: number, most: number): number {
  if (value >= least && value <= most) return Number(value);
  const wanted = least === most ? least : `from ${least} to ${most}`;
  throw new InvalidInputError(`${what}, at byte ${at}, is ${value} and not ${wanted}`);
}

export function decodeMetadata(bytes: Uint8Array): SisfImage {
  const header = new Header(bytes, METADATA_BYTES);
  return {
    type: header.type,
    channels: header.uint16("the number of channels", 4, 1, MAX_CHANNELS),
    tileSize: pointOf((axis) => header.uint16("a side of a tile", 6 + 2 * axis, 1)),
    voxelSize: pointOf((axis) => header.uint64("a side of a voxel", 12 + 8 * axis, 0)),
    size: pointOf((axis) => header.uint64("a side of the image", 36 + 8 * axis, 1)),
  };
}

const [side, pitch] = [z.int32().min(1), z.number().min(0)];
const jsonSchema = z.object({
  channel_count: side.max(MAX_CHANNELS),
  ...{ xchunk: side, ychunk: side, zchunk: side },
  ...{ xres: pitch, yres: pitch, zres: pitch },
  ...{ xsize: side, ysize: side, zsize: side },
});

export function parseMetadataJson(bytes: Uint8Array): SisfImage {
  const json = parseInfoAs(jsonSchema, bytes);
  const triple = (name: "chunk" | "res" | "size"): Point => [json[`x${name}`], json[`y${name}`], json[`z${name}`]];
  const [tileSize, voxelSize, size] = [triple("chunk"), triple("res"), triple("size")];
  return { type: "uint16", channels: json.channel_count, tileSize, voxelSize, size };
}

export function tileCountsOf({ size, tileSize }: SisfImage): Point {
  return pointOf((axis) => Math.ceil(size[axis] / tileSize[axis]));
}

/** `scale` is the factor in a file's name: 1, 2, 4 and so on. */
export function tileSizeAt({ tileSize }: SisfImage, scale: number): Point {
  return pointOf((axis) => Math.max(1, Math.floor(tileSize[axis] / scale)));
}

/** Each tile is shrunk alone, and loses what the scale does not divide. */
export function sizeAt(image: SisfImage, scale: number): Point {
  const lost = (axis: number): number =>
    Math.ceil((tileCountsOf(image)[axis] * (image.tileSize[axis] % scale)) / scale);
  return pointOf((axis) => Math.max(1, Math.floor(image.size[axis] / scale) - lost(axis)));
}
