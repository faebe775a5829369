// Blocks as the kernels read them.
import { asBuffer } from "../bytes.js";
import { pointOf, volumeOf, type Point } from "../geometry.js";
import { beginInflating, gunzip, gzip } from "../gzip.js";
import type { Workspace } from "../simd.js";
import { decodeBlock, encodeBlock, HEADER_BYTES, maxBlockBytes, type LabelBlock } from "./label-block.js";

/** A block that was checked when it was stored. A kernel inflates only as much of it as it reads. */
export interface ZippedBlock extends Pick<LabelBlock, "grid" | "labels"> {
  readonly gzip: Uint8Array;
}

export type AnyBlock = LabelBlock | ZippedBlock;

const scratch = Buffer.allocUnsafeSlow(2 ** 20);

/** Gives `gunzip` the same memory each time, which spares the collector. */
export function reusedMemory(length: number): Buffer {
  return length <= scratch.length ? scratch.subarray(0, length) : Buffer.allocUnsafe(length);
}

function sizeOfBlock({ grid }: AnyBlock): Point {
  return pointOf((axis) => 8 * grid[axis]);
}

/** The block's serialization with its `labels` in place of the stored palette, gzipped. */
export function withNewPalette(block: ZippedBlock): Uint8Array {
  const bytes = gunzip(block.gzip, maxBlockBytes(sizeOfBlock(block)), reusedMemory);
  // Decoding adds a label to a block that has sub-blocks without any.
  if (bytes.readUInt32LE(HEADER_BYTES - 4) !== block.labels.length) return gzip(encodeBlock(unzipped(block)));
  bytes.set(asBuffer(block.labels), HEADER_BYTES);
  return gzip(bytes);
}

/** The result keeps the block's `labels`, so a caller that has mapped those gets bodies. */
export function unzipped(block: AnyBlock): LabelBlock {
  if (!("gzip" in block)) return block;
  const size = sizeOfBlock(block);
  return { ...decodeBlock(gunzip(block.gzip, maxBlockBytes(size)), size), labels: block.labels };
}

/** Makes this the block that the kernels read, until anything else is selected or inflated. */
export function select(space: Workspace, block: AnyBlock): void {
  const content = "gzip" in block && beginInflating(space, block.gzip);
  if (
    content &&
    space.kernels.selectInflating(content.at, content.length, space.reserve(8 * (volumeOf(block.grid) + 1)))
  )
    return;
  const { grid, slotStarts, slots, packedStarts, packed } = unzipped(block);
  space.kernels.selectBlock(
    ...grid,
    space.put(slotStarts),
    space.put(slots),
    space.put(packedStarts),
    space.put(packed),
  );
}
