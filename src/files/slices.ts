// Picture files as slices of voxels. docs/command.md says which pictures suit which data type.
import { open, readFile } from "node:fs/promises";
import { InvalidInputError } from "../errors.js";
import { asBuffer, viewAs } from "../formats/bytes.js";
import { fileFailure } from "./failures.js";
import { grayOf, type Picture, type Samples } from "./picture.js";

export type VoxelKind = "label" | "uint8" | "uint16" | "rgba8";

export const VOXEL_BYTES: Readonly<Record<VoxelKind, number>> = { label: 8, uint8: 1, uint16: 2, rgba8: 4 };

export interface Slice {
  /** The position of its file in the list. */
  readonly file: number;
  readonly width: number;
  readonly height: number;
  /** One little-endian unsigned integer for each pixel. It may have fewer bytes than a voxel. */
  readonly values: Uint8Array;
}

/** A slice for each file, and for each page of a TIFF. All must have one size. Only one is in memory at a time. */
export async function* readSlices(paths: readonly string[], kind: VoxelKind): AsyncGenerator<Slice> {
  let first: { path: string; size: string } | undefined;
  for (const [file, path] of paths.entries())
    try {
      for await (const picture of picturesIn(path)) {
        const { width, height } = picture;
        const size = `${width} x ${height}`;
        first ??= { path, size };
        if (size !== first.size)
          throw new InvalidInputError(`it has ${size} pixels, and ${JSON.stringify(first.path)} has ${first.size}`);
        yield { file, width, height, values: asBuffer(valuesOf(picture, kind)) };
      }
    } catch (cause) {
      throw fileFailure("load", path, cause);
    }
}

/** A file is known by its first bytes, whatever its name. */
async function* picturesIn(path: string): AsyncGenerator<Picture> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(4), 0, 4).finally(() => file.close());
  const start = buffer.toString("hex");
  if (/^(89504e47|ffd8ff)/.test(start)) yield (await import("./png-jpeg.js")).decodePngOrJpeg(await readFile(path));
  else if (/^(49492[ab]00|4d4d002[ab])/.test(start)) yield* (await import("./tiff.js")).readTiff(path);
  else throw new InvalidInputError(bytesRead === 0 ? "it is empty" : "it is not a PNG, JPEG or TIFF file");
}

function valuesOf(picture: Picture, kind: VoxelKind): ArrayBufferView {
  if (kind === "label") return labelsIn(picture);
  if (kind === "rgba8") return coloursIn(picture);
  const gray = grayOf(picture);
  if (!gray) throw new InvalidInputError("it is in colour, and the instance holds gray");
  return unsigned(gray.samples, kind === "uint8" ? Uint8Array : Uint16Array);
}

/** The two encodings in RGBA are DVID's. The wider one is also what GET raw gives for a slice. */
function labelsIn({ channels, samples }: Picture): ArrayBufferView {
  if (channels === 1) return unsigned(samples, Uint32Array);
  if (channels === 4 && samples instanceof Uint8Array) return asBuffer(samples).swap32();
  if (channels === 4 && samples instanceof Uint16Array) return asBuffer(samples).swap16();
  throw new InvalidInputError(
    "its colours could stand for labels in several ways; save it as gray, or as RGBA of 8 or 16 bits",
  );
}

function coloursIn({ channels, samples, indexed }: Picture): Uint8Array {
  if (indexed) throw new InvalidInputError("it has a table of colours; save it as RGB or RGBA");
  const values = viewAs(Uint8Array, unsigned(samples, Uint8Array));
  if (channels === 4) return values;
  const pixels = new Uint8Array((4 * values.length) / channels).fill(255);
  for (let to = 0, from = 0; to < pixels.length; to += 4, from += channels)
    for (let channel = 0; channel < 3; channel++) pixels[to + channel] = values[from + (channel % channels)];
  return pixels;
}

/** The same values, in an unsigned array no wider than `Widest`. Refuses one that it could not hold exactly. */
function unsigned(
  samples: Samples,
  Widest: Uint8ArrayConstructor | Uint16ArrayConstructor | Uint32ArrayConstructor,
): ArrayBufferView {
  const isUnsigned = [Uint8Array, Uint16Array, Uint32Array].some((kind) => samples instanceof kind);
  if (isUnsigned && samples.BYTES_PER_ELEMENT <= Widest.BYTES_PER_ELEMENT) return samples;
  const values = new Widest(samples.length);
  values.set(samples);
  const misfit = values.findIndex((value, at) => value !== samples[at]);
  if (misfit < 0) return values;
  const most = 2 ** (8 * Widest.BYTES_PER_ELEMENT) - 1;
  throw new InvalidInputError(`it has the value ${samples[misfit]}, which is not a whole number from 0 to ${most}`);
}
