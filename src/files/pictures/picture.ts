import type { Box } from "../../formats/geometry.js";
import type { SampleFormat, VoxelArray } from "../../formats/voxel-array.js";

/** For one that has to be decoded from its top. */
export const MAX_PICTURE_BYTES = 2 ** 31 - 1;
/** In one file, and in one stack. Every thread has a list of them. */
export const MAX_PAGES = 2 ** 17;

/** A PNG, a JPEG or a page of a TIFF, with the values that the file holds and no colour profile applied. */
export interface Picture extends SampleFormat {
  readonly width: number;
  readonly height: number;
  /** The width and height of what has to be decoded as one. */
  readonly grain: readonly [number, number];
  /** Whether the values are positions in a table of colours. */
  readonly isIndexed: boolean;
  /** Writes a box of pixels into the target. The box is one voxel deep, at any z, and lies within both. */
  paint(box: Box, target: VoxelArray): Promise<void>;
}

/** Which picture of a file. One that holds only one ignores it. */
export interface Plane {
  /** From 0, among the pages that are not previews. */
  readonly page: number;
  /** Where the page's tags lie. */
  readonly directory: number;
  /** The pixels lie so many pictures further on than the tags say. */
  readonly skip?: number;
  /** It is only this sample of the page. */
  readonly sample?: number;
}

export interface Contents {
  /** For each slice, its planes. Their channels together are the slice's. */
  readonly slices: readonly (readonly Plane[])[];
  /** Along x, y and z, as far as the file says. */
  readonly nanometres?: readonly (number | undefined)[];
  /** Whether other files hold the rest of the stack. */
  readonly isPart?: boolean;
  /** Whether the file has other images, which are not among the slices. */
  readonly isFirstOfSeveral?: boolean;
}

export interface PictureFile {
  contents(): Promise<Contents>;
  /** Checks all that can be checked without decoding it. */
  open(plane: Plane): Promise<Picture>;
}

/** How a PNG with a table of colours is read. */
export type PaletteUse = "indices" | "colours";
