// A slice is one picture, or one for each channel.
import { InvalidInputError, KnownError } from "../../errors.js";
import { viewAs } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import {
  pointOfSample,
  channelsOf,
  sampleBytesOf,
  swapBytes,
  wordsIn,
  type VoxelArray,
} from "../../formats/voxel-array.js";
import { fileFailure } from "../failures.js";
import type { Picture, PictureFile, Plane } from "./picture.js";

/** The planes as one picture. */
export async function openSlice(file: PictureFile, planes: readonly Plane[]): Promise<Picture> {
  const pictures: Picture[] = [];
  for (const plane of planes) pictures.push(await file.open(plane));
  const [first] = pictures;
  if (pictures.some((picture) => describePicture(picture) !== describePicture(first)))
    throw new InvalidInputError("its channels differ in size or type");
  return {
    ...first,
    channels: first.channels * pictures.length,
    async paint(box, target) {
      for (const [at, picture] of pictures.entries())
        await picture.paint(box, channelsOf(target, at * first.channels, first.channels));
    },
  };
}

export function describePicture({ width, height, type, channels }: Picture): string {
  return `${width} x ${height} pixels of ${channels === 1 ? "" : `${channels} channels of `}${type}`;
}

/** Runs `work`, and puts the file and the page on a failure. The libraries' failures are the file's too. */
export async function atPage<T>(address: string, page: number | undefined, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof KnownError && cause.message.startsWith(`cannot read ${JSON.stringify(address)}`)) throw cause;
    throw fileFailure(page === undefined ? "read" : `read page ${page + 1} of`, address, cause);
  }
}

/** The first pixel of RGB or RGBA that is not gray. */
export function colourIn(voxels: VoxelArray): Point | undefined {
  const [red, ...others] = [0, 1, 2].map((channel) => channelsOf(voxels, channel).bytes);
  const differing = others.find((bytes) => Buffer.compare(bytes, red) !== 0)?.findIndex((byte, at) => byte !== red[at]);
  if (differing === undefined) return undefined;
  return pointOfSample(voxels.box, Math.floor(differing / sampleBytesOf(voxels.type)));
}

/** One channel of gray, RGB or RGBA. Refuses a pixel that has a colour. Alpha is dropped. */
export function grayOf(voxels: VoxelArray, areLabels: boolean): VoxelArray {
  const colour = voxels.channels > 1 && colourIn(voxels);
  if (!colour) return channelsOf(voxels, 0);
  const reason = areLabels
    ? "which could stand for a label in several ways; save it as gray, or as RGBA of 8 or 16 bits"
    : "and the volume is gray";
  throw new InvalidInputError(`pixel ${colour.slice(0, 2).join()} is in colour, ${reason}`);
}

export function canHoldPackedLabels({ type, channels }: Pick<Picture, "type" | "channels">): boolean {
  return channels === 4 && (type === "uint8" || type === "uint16");
}

/** The two ways in which DVID keeps a label in RGBA. The wider one is also what GET raw gives for a slice. */
export function packedLabelsIn(rgba: VoxelArray): VoxelArray {
  const bytes = interleaved(rgba);
  swapBytes(rgba.type === "uint8" ? "uint32" : "uint16", bytes);
  return { type: rgba.type === "uint8" ? "uint32" : "uint64", channels: 1, box: rgba.box, bytes };
}

/** A copy with the channel fastest, for samples of up to 32 bits. */
export function interleaved({ type, channels, bytes }: VoxelArray): Uint8Array {
  const [from, to] = [wordsIn(type, bytes), wordsIn(type, new Uint8Array(bytes.length))];
  for (let channel = 0, read = 0; channel < channels; channel++)
    for (let at = channel; at < to.length; at += channels) to[at] = from[read++];
  return viewAs(Uint8Array, to);
}
