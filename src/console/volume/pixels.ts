// The voxels of a section as a picture, with a pixel for each.
import { viewAs } from "../../formats/bytes.js";
import { sizeOf } from "../../formats/geometry.js";
import { labelFromWords } from "../../formats/labels/label.js";
import { stridesOf, type VoxelArray } from "../../formats/voxel-array.js";
import { colourOfWords } from "../ui/colour.js";
import type { Camera } from "./camera.js";

/** Each opacity is from 0 to 255. */
export interface Emphasis {
  readonly bodies: ReadonlySet<bigint>;
  readonly picked: ReadonlySet<bigint>;
  readonly plainOpacity: number;
  readonly selectedOpacity: number;
}

const WHITE = -1;

/** As a little-endian word of ImageData. */
function packed(red: number, green: number, blue: number, opacity: number): number {
  return red | (green << 8) | (blue << 16) | (opacity << 24);
}

function layoutOf({ box }: VoxelArray, [right, down]: Camera["axes"]): [ImageData, Int32Array, number, number] {
  const picture = new ImageData(sizeOf(box)[right], sizeOf(box)[down]);
  return [picture, new Int32Array(picture.data.buffer), stridesOf(box)[right], stridesOf(box)[down]];
}

/** `white` is the sample that is shown brightest. */
export function imagePixels(voxels: VoxelArray, axes: Camera["axes"], white: number): ImageData {
  const [picture, pixels, rightStep, downStep] = layoutOf(voxels, axes);
  const samples = voxels.type === "uint16" ? viewAs(Uint16Array, voxels.bytes) : voxels.bytes;
  const [{ width, height }, gain] = [picture, 255 / white];
  const channel = voxels.channels >= 3 ? pixels.length : 0;
  for (let y = 0, to = 0; y < height; y++)
    for (let x = 0, at = y * downStep; x < width; x++, at += rightStep)
      pixels[to++] = packed(samples[at] * gain, samples[at + channel] * gain, samples[at + 2 * channel] * gain, 255);
  return picture;
}

/**
 * Colours `labels`, which are the `bodies` themselves or their supervoxels. A selected body has a solid rim, and a
 * picked supervoxel a white one.
 */
export function labelPixels(
  labels: VoxelArray,
  bodies: VoxelArray,
  axes: Camera["axes"],
  emphasis: Emphasis,
): ImageData {
  const [picture, pixels, rightStep, downStep] = layoutOf(labels, axes);
  const [words, bodyWords, { width, height }] = [
    viewAs(Int32Array, labels.bytes),
    viewAs(Int32Array, bodies.bytes),
    picture,
  ];
  const differs = (a: number, b: number): boolean =>
    words[2 * a] !== words[2 * b] || words[2 * a + 1] !== words[2 * b + 1];
  const paints = new Map<bigint, readonly [fill: number, rim: number]>([[0n, [0, 0]]]);

  function paintAt(at: number): readonly [fill: number, rim: number] {
    const label = labelFromWords(words[2 * at], words[2 * at + 1]);
    let paint = paints.get(label);
    if (paint) return paint;
    const colour = colourOfWords(words[2 * at], words[2 * at + 1]);
    const body = labelFromWords(bodyWords[2 * at], bodyWords[2 * at + 1]);
    const [plain, selected] = [packed(...colour, emphasis.plainOpacity), packed(...colour, emphasis.selectedOpacity)];
    if (labels !== bodies && emphasis.picked.has(label)) paint = [packed(...colour, 255), WHITE];
    else paint = emphasis.bodies.has(body) ? [selected, packed(...colour, 255)] : [plain, plain];
    paints.set(label, paint);
    return paint;
  }

  for (let y = 0, to = 0, fill = 0, rim = 0; y < height; y++)
    for (let x = 0, at = y * downStep; x < width; x++, at += rightStep) {
      const begins = x > 0 && differs(at, at - rightStep);
      if (x === 0 || begins) [fill, rim] = paintAt(at);
      const isRim =
        rim !== fill &&
        (begins ||
          (x + 1 < width && differs(at, at + rightStep)) ||
          (y > 0 && differs(at, at - downStep)) ||
          (y + 1 < height && differs(at, at + downStep)));
      pixels[to++] = isRim ? rim : fill;
    }
  return picture;
}
