import { stat } from "node:fs/promises";
import { fromFile, getDecoder, type GeoTIFFImage, type Pool } from "geotiff";
import { InvalidInputError } from "../errors.js";
import { refuseLargePicture, type Picture } from "./picture.js";
import { decodeLzw } from "./tiff-lzw.js";

// Values of TIFF's tags.
const [UNCOMPRESSED, LZW] = [1, 5];
const [WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE] = [0, 1, 2, 3];
const [INTEGER_DIFFERENCES, FLOAT_DIFFERENCES] = [2, 3];
const FLOAT = 3;
const REDUCED_RESOLUTION = 1;
/** A tag that the library has no name for. */
const IMAGE_DEPTH = 32997;

/** Each page but previews and the lower levels of a pyramid. */
export async function* readTiff(path: string): AsyncGenerator<Picture> {
  const { size } = await stat(path);
  const tiff = await fromFile(path);
  try {
    const seen = new Set<number>();
    let [pages, promised] = [0, 1];
    for (let next = tiff.firstIFDOffset; next !== 0;) {
      if (next >= size) throw cutShort();
      if (seen.has(next)) throw new InvalidInputError("its list of pages runs in a circle");
      const page = await tiff.getImage(seen.size);
      const { fileDirectory: tags } = page;
      seen.add(next);
      next = tags.nextIFDByteOffset;
      if (Number(tags.getValue("NewSubfileType") ?? 0) & REDUCED_RESOLUTION) continue;
      if (pages++ === 0) promised = pagesPromised(String(await tags.loadValue("ImageDescription")));
      yield await readPage(page, size);
    }
    if (pages < promised)
      throw new InvalidInputError(
        `it lists ${pages} of its ${promised} pages; save it as BigTIFF, or a file to a slice`,
      );
  } finally {
    await tiff.close();
  }
}

/** Past 4 GB, ImageJ lists only the first page of a stack, and gives their number in its description. */
function pagesPromised(description: string): number {
  if (description.includes('"truncated": true')) throw new InvalidInputError("tifffile has left out its list of pages");
  if (!description.startsWith("ImageJ=")) return 1;
  const count = (name: string): number => Number(new RegExp(`^${name}=(\\d+)`, "m").exec(description)?.[1] ?? 1);
  if (["channels", "slices", "frames"].filter((axis) => count(axis) > 1).length > 1)
    throw new InvalidInputError("it is a hyperstack; save one channel at one time");
  return count("images");
}

async function readPage(page: GeoTIFFImage, fileSize: number): Promise<Picture> {
  const { fileDirectory: tags } = page;
  const [width, height, channels] = [page.getWidth(), page.getHeight(), page.getSamplesPerPixel()];
  const [offsets, lengths] = page.isTiled
    ? [await tags.loadValue("TileOffsets"), await tags.loadValue("TileByteCounts")]
    : [await tags.loadValue("StripOffsets"), await tags.loadValue("StripByteCounts")];
  // The library reads what lies past the end as zeros.
  if (!width || !height || !offsets || !lengths) throw cutShort();
  if (Array.from(offsets).some((offset, at) => Number(offset) + Number(lengths[at]) > fileSize)) throw cutShort();

  const colours = tags.getValue("PhotometricInterpretation") ?? BLACK_IS_ZERO;
  if (
    ![WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE].includes(colours) ||
    (channels !== 1 && channels !== 3 && channels !== 4)
  )
    throw new InvalidInputError("its pixels are not gray, RGB or RGBA");
  const bits = page.getBitsPerSample() || 1;
  if (![8, 16, 32].includes(bits) && page.getSampleFormat() !== FLOAT)
    throw new InvalidInputError(`it has ${bits}-bit samples; save it with 8, 16 or 32 bits`);
  if (Number((await tags.loadValue(IMAGE_DEPTH)) ?? 1) > 1)
    throw new InvalidInputError("its tiles are three-dimensional; save it with a page for each slice");
  refuseLargePicture(
    Math.max(width, page.getTileWidth()),
    Math.max(height, page.getTileHeight()),
    (channels * bits) / 8,
  );
  const samples = await page.readRasters({ interleave: true, pool: decodersFor(page) });
  return { width, height, channels, samples, indexed: colours === PALETTE };
}

/** The library undoes a predictor as if every file were little-endian, so a big-endian one is turned for that step. */
function decodersFor(page: GeoTIFFImage): Pool {
  const bits = page.getBitsPerSample();
  const stripBytes = page.getTileWidth() * page.getTileHeight() * page.getBytesPerPixel();
  const turned = (buffer: ArrayBufferLike): ArrayBufferLike => {
    if (!page.littleEndian && bits > 8)
      Buffer.from(buffer)[bits === 16 ? "swap16" : bits === 32 ? "swap32" : "swap64"]();
    return buffer;
  };
  const decoders: Pick<Pool, "bindParameters"> = {
    bindParameters: (compression, parameters) => ({
      async decode(buffer) {
        const { predictor } = parameters;
        const bytes =
          compression === LZW
            ? decodeLzw(new Uint8Array(buffer), stripBytes)
            : await (await getDecoder(compression, parameters)).decodeBlock(buffer);
        if (predictor !== INTEGER_DIFFERENCES && predictor !== FLOAT_DIFFERENCES) return bytes;
        const summing = await getDecoder(UNCOMPRESSED, parameters);
        return turned(await summing.decode(predictor === INTEGER_DIFFERENCES ? turned(bytes) : bytes));
      },
    }),
  };
  return decoders as Pool;
}

function cutShort(): InvalidInputError {
  return new InvalidInputError("it is cut short or damaged");
}
