// An image as a precomputed volume. See docs/live-layer.md.
import type { Image } from "../datatypes/image/blocks.js";
import { extentsOf } from "../datatypes/image/info.js";
import { pointOf, sizeOf, volumeOf, type Point } from "../formats/geometry.js";
import { sampleFormatOf } from "../formats/image-block.js";
import { isWorthLowering, times, towardsCubes } from "../formats/precomputed/lower-scales.js";
import type { VolumeInfo } from "../formats/precomputed/volume-info.js";
import { LIMITS } from "../limits.js";
import { ImagePyramid } from "./image-pyramid.js";
import type { Memo } from "./memo.js";
import {
  CHUNK,
  chunkNamed,
  describeScale,
  firstScale,
  scaleBelow,
  scaleNamed,
  type Chunk,
  type Scale,
} from "./scales.js";

/** An image at one version, for one request. */
export interface ImageLayer {
  readonly image: Image;
  readonly memo: Memo;
  readonly signal: AbortSignal;
}

/** Every scale whose chunks stand for no more than the limits allow. */
async function affordableScales({ at, settings }: Image): Promise<Scale[]> {
  const scales = [firstScale(settings, await extentsOf(at.view, settings))];
  const whole = sizeOf(scales[0].box);
  for (let reach: Point = CHUNK; scales.length <= LIMITS.lowerScales;) {
    const above = scales[scales.length - 1];
    const factor = towardsCubes(above.resolution);
    reach = times(reach, factor);
    const voxels = pointOf((axis) => Math.min(reach[axis], whole[axis]));
    const blocks = pointOf((axis) => Math.ceil(voxels[axis] / settings.blockSize[axis]));
    if (volumeOf(voxels) > LIMITS.voxelsUnderChunk || volumeOf(blocks) > LIMITS.blocksUnderChunk) break;
    scales.push(scaleBelow(above, factor));
  }
  return scales;
}

export async function describeImage({ image }: ImageLayer): Promise<VolumeInfo> {
  const scales = await affordableScales(image);
  const last = scales.findIndex((scale) => !isWorthLowering(scale, towardsCubes(scale.resolution), CHUNK));
  const { type, channels } = sampleFormatOf(image.settings);
  return {
    "@type": "neuroglancer_multiscale_volume",
    type: "image",
    data_type: type,
    num_channels: channels,
    scales: scales.slice(0, last + 1 || undefined).map((scale) => describeScale(scale, CHUNK, "raw")),
  };
}

export async function findImageChunk({ image, memo, signal }: ImageLayer, scale: string, name: string): Promise<Chunk> {
  const scales = await affordableScales(image);
  const [index, box] = [scaleNamed(scale, scales.length), chunkNamed(name, CHUNK)];
  const pyramid = new ImagePyramid(image, scales, memo, signal);
  return {
    identity: [await pyramid.fingerprintOf(index, box)],
    encode: async (gzipped) =>
      image.workers.run("encodeImageChunk", { ...(await pyramid.read(index, box)), box, gzipped }),
  };
}
