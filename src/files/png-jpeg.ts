import sharp from "sharp";
import { InvalidInputError } from "../errors.js";
import { viewAs } from "../formats/bytes.js";
import { grayOf, refuseLargePicture, type Picture } from "./picture.js";

// Each file is read once in a pass, so a cache would only hold memory.
sharp.cache(false);

/** Where a PNG's header has its colour type, and the type of RGB without alpha. */
const [COLOUR_TYPE_AT, TRUE_COLOUR] = [25, 2];

/** A PNG with a palette gives its colours, and gray of under 8 bits is stretched to 8. Gray loses its alpha. */
export async function decodePngOrJpeg(file: Uint8Array): Promise<Picture> {
  let image = sharp(file, { ignoreIcc: true, limitInputPixels: false });
  const { width, height, channels, space, depth, format, isPalette } = await image.metadata();
  if (space === "cmyk") throw new InvalidInputError("its colours are CMYK; save it as gray or RGB");
  const wide = depth === "ushort";
  refuseLargePicture(width, height, channels * (wide ? 2 : 1));
  image = image.toColourspace(space);
  // A colour that is marked as transparent is still the value of its pixels.
  if (channels === 2 || (format === "png" && file[COLOUR_TYPE_AT] === TRUE_COLOUR)) image = image.removeAlpha();
  const bytes = await image.raw({ depth: wide ? "ushort" : "uchar" }).toBuffer();
  const samples = wide ? viewAs(Uint16Array, bytes) : bytes;
  const picture = { width, height, channels: (samples.length / (width * height)) as Picture["channels"], samples };
  return (isPalette && picture.channels === 3 && grayOf(picture)) || picture;
}
