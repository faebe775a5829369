import { refuseAbove } from "../limits.js";

export type Samples =
  Uint8Array | Uint16Array | Uint32Array | Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;

/** The values that a file holds, row by row, with no colour profile applied. */
export interface Picture {
  readonly width: number;
  readonly height: number;
  /** Gray, RGB or RGBA. */
  readonly channels: 1 | 3 | 4;
  readonly samples: Samples;
  /** Whether the samples are positions in a table of colours. */
  readonly indexed?: boolean;
}

/** One picture is decoded whole. */
const MAX_PICTURE_BYTES = 2 ** 31 - 1;

export function refuseLargePicture(width: number, height: number, bytesInPixel: number): void {
  refuseAbove(MAX_PICTURE_BYTES, width * height * bytesInPixel, "bytes in one picture");
}

/** The picture with one channel, or undefined if a pixel has a colour. Alpha is dropped. */
export function grayOf(picture: Picture): Picture | undefined {
  const { width, height, channels, samples } = picture;
  if (channels === 1) return picture;
  const gray = samples.slice(0, width * height);
  for (let pixel = 0, at = 0; pixel < gray.length; pixel++, at += channels) {
    if (samples[at] !== samples[at + 1] || samples[at] !== samples[at + 2]) return undefined;
    gray[pixel] = samples[at];
  }
  return { width, height, channels: 1, samples: gray };
}
