// The pages of a TIFF as a stack. geotiff is not used: it has no 64-bit integers, and reaches a page only through all before it.
import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import { pageCountOf, pagesOfSlices, stackOf } from "../../formats/tiff/description.js";
import { refuseAbove } from "../../limits.js";
import type { StoredFile } from "../stored-file.js";
import { MAX_PAGES, type Contents, type PictureFile, type Plane } from "./picture.js";
import { isPlain, pictureOf, readPage, storedLengthOf } from "./tiff-page.js";
import { cutShort, TiffTags } from "./tiff-tags.js";

/** The bits of NewSubfileType for a preview or a lower level of a pyramid, and for a mask. */
const NO_SLICE = 1 | 4;

export function openTiff(file: StoredFile, head: Buffer): PictureFile {
  const tags = new TiffTags(file, head);
  return {
    contents: () => contentsOf(file, tags),
    open: async (plane) =>
      pictureOf(file, await readPage(await tags.directoryAt(plane.directory), tags.bigEndian), plane),
  };
}

async function listPages(tags: TiffTags): Promise<number[]> {
  const [seen, pages] = [new Set<number>(), [] as number[]];
  for (let offset = tags.first; offset !== 0;) {
    if (seen.has(offset)) throw new InvalidInputError("its list of pages runs in a circle");
    refuseAbove(MAX_PAGES, seen.add(offset).size, "pages");
    const directory = await tags.directoryAt(offset).catch((cause: unknown) => {
      if (!(cause instanceof InvalidInputError)) throw cause;
      throw new InvalidInputError(`page ${pages.length + 1}: ${cause.message}`, { cause });
    });
    if (!((await directory.number("NewSubfileType", 0)) & NO_SLICE)) pages.push(offset);
    offset = directory.next;
  }
  if (pages.length === 0) throw new InvalidInputError("it has no pages");
  return pages;
}

async function contentsOf(file: StoredFile, tags: TiffTags): Promise<Contents> {
  const pages = await listPages(tags);
  const directory = await tags.directoryAt(pages[0]);
  const first = await readPage(directory, tags.bigEndian);
  const description = asBuffer(await directory.bytes("ImageDescription")).toString();
  const resolution = [await directory.number("XResolution", NaN), await directory.number("YResolution", NaN)];
  const stack = stackOf({ ...first, description, resolution }, pages.length);
  const count = pageCountOf(stack);
  refuseAbove(MAX_PAGES, count, "pages");
  // Past 4 GB, ImageJ lists only the first page.
  const hasRoom = isPlain(first) && file.size >= first.offsets[0] + 2 * storedLengthOf(first);
  const isUnlisted = stack.isContiguous && pages.length === 1 && hasRoom;
  // Programs that split a stack often leave its description in each file.
  if (count > 1 && pages.length === 1 && !isUnlisted)
    return { slices: [[{ page: 0, directory: pages[0] }]], nanometres: stack.nanometres, isPart: true };
  if (count > pages.length && !isUnlisted)
    throw new InvalidInputError(`it is cut short: it has ${pages.length} of the ${count} pages that it describes`);
  const planeOf = (page: number): Plane => {
    if (!isUnlisted && pages[page] === undefined) throw cutShort();
    return isUnlisted ? { page, directory: pages[0], skip: page } : { page, directory: pages[page] };
  };
  const slices = stack.hasSlicesAsColours
    ? upTo(first.samples).map((sample) => [{ ...planeOf(0), sample }])
    : pagesOfSlices(stack).map((channels) => channels.map(planeOf));
  return { slices, nanometres: stack.nanometres, isPart: stack.isPart, isFirstOfSeveral: stack.isFirstOfSeveral };
}
