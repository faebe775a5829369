// Jobs on regions of interest.
import { createHash } from "node:crypto";
import { asBuffer } from "../../formats/bytes.js";
import { sizeOf, volumeOf, voxelsOfBlocks, type Box, type Point } from "../../formats/geometry.js";
import { decodeSpans, SPAN, type Layer } from "../../formats/spans.js";
import { blankRaster, fillBox } from "../images/raster.js";
import { partition } from "../partition.js";

/** The digest tells whether two regions are the same. */
export function decodeRegion(bytes: Uint8Array): { layers: Layer[]; digest: Uint8Array } {
  const layers = decodeSpans(bytes);
  const hash = createHash("sha256");
  for (const [z, spans] of layers) hash.update(asBuffer(Int32Array.of(z, spans.length))).update(asBuffer(spans));
  return { layers, digest: new Uint8Array(hash.digest()) };
}

/** A byte for each voxel of the box: 1 within the parts. */
export function paintMask({ box, parts }: { box: Box; parts: Box[] }): Uint8Array {
  const mask = blankRaster(box, 1);
  for (const part of parts) fillBox(mask, part, 1);
  return mask.bytes;
}

/** The answer to GET partition, as JSON. */
export function partitionRegion(input: {
  layers: Layer[];
  blockSize: Point;
  batch: number;
  optimized: boolean;
}): string {
  const { layers, blockSize, batch, optimized } = input;
  const { subvolumes, emptyBlocks } = partition(layers, batch, optimized);
  const Subvolumes = subvolumes.map(({ blocks, active }) => {
    const { min: MinPoint, max: MaxPoint } = voxelsOfBlocks(blocks, blockSize);
    const [MinChunk, MaxChunk, TotalBlocks] = [blocks.min, blocks.max, volumeOf(sizeOf(blocks))];
    return { MinPoint, MaxPoint, MinChunk, MaxChunk, TotalBlocks, ActiveBlocks: active };
  });
  // As in DVID, these bounds always reach x = 0 and y = 0, and those of an empty region are inside out.
  const MinChunk = [0, 0, layers.at(0)?.[0] ?? 2 ** 31 - 1];
  const MaxChunk = [0, 0, layers.at(-1)?.[0] ?? -(2 ** 31)];
  for (const [, spans] of layers)
    for (let at = 0; at < spans.length; at++) {
      const axis = at % SPAN === 0 ? 1 : 0;
      MinChunk[axis] = Math.min(MinChunk[axis], spans[at]);
      MaxChunk[axis] = Math.max(MaxChunk[axis], spans[at]);
    }
  return JSON.stringify({
    NumTotalBlocks: Subvolumes.reduce((sum, { TotalBlocks }) => sum + TotalBlocks, emptyBlocks),
    NumActiveBlocks: Subvolumes.reduce((sum, { ActiveBlocks }) => sum + ActiveBlocks, 0),
    NumSubvolumes: Subvolumes.length,
    ROI: { MinChunk, MaxChunk },
    Subvolumes,
  });
}
