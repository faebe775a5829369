// Picture files as the slices that `load` stores. docs/command.md says which pictures suit which data type.
import { InvalidInputError } from "../errors.js";
import { boxAt } from "../formats/geometry.js";
import { byteLengthOf, channelsOf, sampleBytesOf, zeros, type VoxelArray } from "../formats/voxel-array.js";
import { refuseAbove } from "../limits.js";
import { cast } from "../voxels/arrays/cast.js";
import { openPictureFile } from "./pictures/open.js";
import { MAX_PICTURE_BYTES, type Picture } from "./pictures/picture.js";
import { atPage, canHoldPackedLabels, grayOf, interleaved, openSlice, packedLabelsIn } from "./pictures/slice.js";
import { openFile } from "./stored-file.js";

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
  for (const [file, path] of paths.entries()) {
    const stored = await openFile(path);
    const pictures = await atPage(path, undefined, () =>
      openPictureFile(stored, kind === "label" ? "indices" : "colours"),
    );
    const { slices } = await atPage(path, undefined, () => pictures.contents());
    for (const planes of slices)
      yield await atPage(path, slices.length > 1 ? planes[0].page : undefined, async () => {
        const picture = await openSlice(pictures, planes);
        const { width, height } = picture;
        const size = `${width} x ${height}`;
        first ??= { path, size };
        if (size !== first.size)
          throw new InvalidInputError(`it has ${size} pixels, and ${JSON.stringify(first.path)} has ${first.size}`);
        return { file, width, height, values: await valuesOf(picture, kind) };
      });
  }
}

async function valuesOf(picture: Picture, kind: VoxelKind): Promise<Uint8Array> {
  const { width, height, channels } = picture;
  if (![1, 3, 4].includes(channels)) throw new InvalidInputError(`it has ${channels} channels; save one at a time`);
  if (kind === "rgba8" && picture.isIndexed)
    throw new InvalidInputError("it has a table of colours; save it as RGB or RGBA");
  refuseAbove(MAX_PICTURE_BYTES, byteLengthOf(picture, [width, height, 1]), "bytes in one picture");
  const voxels = zeros(picture, boxAt([0, 0, 0], [width, height, 1]));
  await picture.paint(voxels.box, voxels);
  if (kind === "rgba8") return coloursIn(unsigned(voxels, "uint8"));
  if (kind === "label" && canHoldPackedLabels(picture)) return packedLabelsIn(voxels).bytes;
  return unsigned(grayOf(voxels, kind === "label"), kind === "label" ? "uint64" : kind).bytes;
}

function coloursIn(voxels: VoxelArray): Uint8Array {
  if (voxels.channels === 4) return interleaved(voxels);
  const rgba = zeros({ type: "uint8", channels: 4 }, voxels.box);
  for (const channel of [0, 1, 2])
    channelsOf(rgba, channel).bytes.set(channelsOf(voxels, channel % voxels.channels).bytes);
  channelsOf(rgba, 3).bytes.fill(255);
  return interleaved(rgba);
}

/** The same values, in an unsigned type no wider than `widest`. Refuses one that it could not hold exactly. */
function unsigned(voxels: VoxelArray, widest: "uint8" | "uint16" | "uint64"): VoxelArray {
  if (voxels.type.startsWith("uint") && sampleBytesOf(voxels.type) <= sampleBytesOf(widest)) return voxels;
  const type = widest === "uint64" && sampleBytesOf(voxels.type) < 8 ? "uint32" : widest;
  const values = zeros({ type, channels: voxels.channels }, voxels.box);
  cast(voxels, values, widest === "uint64");
  return values;
}
