import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import { headOf, type StoredFile } from "../stored-file.js";
import type { PaletteUse, PictureFile } from "./picture.js";
import { openPngOrJpeg } from "./png-jpeg.js";
import { openTiff } from "./tiff.js";

/** A file is known by its first bytes, whatever its name. */
export async function openPictureFile(file: StoredFile, palette: PaletteUse): Promise<PictureFile> {
  const head = asBuffer(await headOf(file, 16));
  const start = head.toString("hex");
  if (/^(49492[ab]00|4d4d002[ab])/.test(start)) return openTiff(file, head);
  if (!/^(89504e47|ffd8ff)/.test(start))
    throw new InvalidInputError(start === "" ? "it is empty" : "it is not a PNG, JPEG or TIFF file");
  const picture = await openPngOrJpeg(file, palette);
  return {
    contents: () => Promise.resolve({ slices: [[{ page: 0, directory: 0 }]] }),
    open: () => Promise.resolve(picture),
  };
}
