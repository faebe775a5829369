import { crc32 } from "@node-rs/crc32";
import type { Metadata, Sharp } from "sharp";
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import { sizeOf } from "../../formats/geometry.js";
import { imageLibrary } from "../../formats/images.js";
import { copyVoxels } from "../../formats/voxel-array.js";
import { refuseAbove } from "../../limits.js";
import { headOf, type StoredFile } from "../stored-file.js";
import { MAX_PICTURE_BYTES, type PaletteUse, type Picture } from "./picture.js";

/** For a remote file, and for the pixels of an interlaced one: these are held whole. */
const MAX_WHOLE_BYTES = 2 ** 27;
/** A larger picture is read in bands, each of which is decoded from the picture's top. */
const BAND_BYTES = 2 ** 26;
/** The header of nearly any file ends within this. */
const HEAD_BYTES = 2 ** 16;

/** Where a PNG's header has its bits and its colour type, and the type of RGB without alpha. */
const [BITS_AT, COLOUR_TYPE_AT, TRUE_COLOUR] = [24, 25, 2];

/** Gray of under 8 bits is stretched to 8, and loses its alpha. A table of grays gives those grays. */
export async function openPngOrJpeg(file: StoredFile, palette: PaletteUse): Promise<Picture> {
  const sharp = await imageLibrary();
  const decoderOf = (input: string | Uint8Array): Sharp => sharp(input, { ignoreIcc: true, limitInputPixels: false });
  const whole = async (): Promise<Buffer> => {
    refuseAbove(MAX_WHOLE_BYTES, file.size, "bytes in a picture that is remote or has a table of colours");
    return asBuffer(await file.read(0, file.size));
  };
  let head = asBuffer(await headOf(file, HEAD_BYTES));
  const metadata = await decoderOf(head)
    .metadata()
    .catch(async () => decoderOf(file.path ?? (await whole())).metadata());
  const { width, height, space, depth, isPalette } = metadata;
  if (space === "cmyk") throw new InvalidInputError("its colours are CMYK; save it as gray or RGB");
  if (isPalette && !paletteIn(head)) head = await whole();
  const table = isPalette ? paletteIn(head) : undefined;
  const isGray = table?.every((value, at) => value === table[at - (at % 3)]) ?? false;
  // A table that was never filled in is all black, and says nothing.
  const isIndexed = table !== undefined && palette === "indices" && !(isGray && table.some((value) => value > 0));
  const channels = isIndexed || isGray ? 1 : channelsOf(metadata, head);
  const rowBytes = width * channels * (depth === "ushort" ? 2 : 1);
  if (metadata.isProgressive) refuseAbove(MAX_WHOLE_BYTES, rowBytes * height, "bytes in an interlaced picture");
  refuseAbove(MAX_PICTURE_BYTES, rowBytes * height, "bytes in one picture");
  return {
    width,
    height,
    channels,
    type: depth === "ushort" ? "uint16" : "uint8",
    grain: [width, Math.ceil(height / Math.ceil((rowBytes * height) / BAND_BYTES))],
    isIndexed,
    async paint(box, target) {
      const [across, down] = sizeOf(box);
      const image = decoderOf(isIndexed ? withIndicesAsGrays(await whole()) : (file.path ?? (await whole())))
        .extract({ left: box.min[0], top: box.min[1], width: across, height: down })
        .toColourspace(space);
      if (channels < metadata.channels) void (table ? image.extractChannel(0) : image.removeAlpha());
      const bytes = await image.raw({ depth: depth === "ushort" ? "ushort" : "uchar" }).toBuffer();
      if (bytes.length !== (rowBytes / width) * across * down) throw new InvalidInputError("it has changed");
      copyVoxels({ box, bytes, strides: [channels, channels * across, 0, 1] }, target);
    },
  };
}

function channelsOf({ channels, format }: Metadata, head: Buffer): number {
  // A colour that is marked as transparent is still the value of its pixels.
  return channels === 2 ? 1 : format === "png" && head[COLOUR_TYPE_AT] === TRUE_COLOUR ? 3 : channels;
}

/** Three bytes for each colour of a PNG's table. A length and a name come before them, and a checksum after. */
function paletteIn(png: Buffer): Buffer | undefined {
  for (let at = 8; at + 8 <= png.length; at += 12 + png.readUInt32BE(at)) {
    const end = at + 8 + png.readUInt32BE(at);
    if (png.toString("latin1", at + 4, at + 8) === "PLTE")
      return end < png.length ? png.subarray(at + 8, end) : undefined;
  }
  return undefined;
}

/** The library gives only colours, so the table is replaced by one with the gray of each position. */
function withIndicesAsGrays(png: Buffer): Buffer {
  const table = paletteIn(png) ?? png;
  const [start, length] = [table.byteOffset - png.byteOffset, 3 * 2 ** png[BITS_AT]];
  const chunk = Buffer.alloc(12 + length);
  chunk.write("PLTE", chunk.writeUInt32BE(length));
  for (let at = 0; at < length; at++) chunk[8 + at] = at / 3;
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), 8 + length);
  return Buffer.concat([png.subarray(0, start - 8), chunk, png.subarray(start + table.length + 4)]);
}
