import sharp from "sharp";
import { viewAs } from "../../src/formats/bytes.js";

/** A picture file's samples, unconverted. */
export async function decodePicture(file: Uint8Array) {
  const { width, height, channels, depth, space } = await sharp(file).metadata();
  const bytes = new Uint8Array(await sharp(file).toColourspace(space).raw({ depth }).toBuffer());
  return { width, height, channels, samples: depth === "ushort" ? viewAs(Uint16Array, bytes) : bytes };
}
