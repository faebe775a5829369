// From plain voxels to the packed form.
import { asBuffer, viewAs } from "../formats/bytes.js";
import { volumeOf, type Point } from "../formats/geometry.js";
import { BlockBuilder } from "../formats/labels/block-builder.js";
import { bitsFor, laidOut, SUB_BLOCK_VOXELS, type LabelBlock } from "../formats/labels/label-block.js";
import { LabelTable } from "../formats/labels/label-table.js";
import { inWorkspace, type Address } from "../formats/simd.js";

/** The block whose sub-blocks the kernel that `packing` calls packs, in order. */
export function packedBy(grid: Point, packing: () => void): LabelBlock {
  return inWorkspace((space) => {
    const subBlocks = volumeOf(grid);
    const countsAt = space.zeros(2 * subBlocks);
    const labelsAt = space.reserve(8 * SUB_BLOCK_VOXELS * subBlocks);
    const packedAt = space.reserve(64 * bitsFor(SUB_BLOCK_VOXELS) * subBlocks);
    space.kernels.beginPacking(countsAt, labelsAt, packedAt);
    packing();

    const counts = new Uint16Array(space.copyOf(countsAt, 2 * subBlocks));
    let [slotCount, packedBytes] = [0, 0];
    for (const count of counts) {
      slotCount += count;
      packedBytes += 64 * bitsFor(count);
    }
    const palette = new LabelTable();
    const slots = viewAs(Uint32Array, palette.addAll(viewAs(BigUint64Array, space.bytesAt(labelsAt, 8 * slotCount))));
    return laidOut(grid, palette.labels().slice(), counts, slots, new Uint8Array(space.copyOf(packedAt, packedBytes)));
  });
}

/** Compressed segmentation of uint64 with cells of 8x8x8, as a block. Undefined if it is damaged or unusual. */
export function packSegmentation(file: Uint8Array, grid: Point): LabelBlock | undefined {
  const words = Math.floor(file.length / 4);
  const channel = words > 0 ? asBuffer(file).readUInt32LE() : 0;
  if (channel >= words) return undefined;
  return inWorkspace((space) => {
    const at = space.put(file) + 4 * channel;
    let isSound = false;
    const block = packedBy(grid, () => (isSound = space.kernels.packCells(at, words - channel, volumeOf(grid))));
    return isSound ? block : undefined;
  });
}

/** Packs `width` by `height` by eight of the plain voxels in the workspace, whose rows are `stride` voxels long. */
export function packSheetAt(voxels: Address, width: number, height: number, stride: number): LabelBlock {
  const [across, down] = [width / 8, height / 8];
  return inWorkspace(({ kernels }) =>
    packedBy([across, down, 1], () => kernels.pack(voxels, across, down, 8 * stride, 8 * stride * height)),
  );
}

/** Packs a sheet: plain voxels that are eight deep, one block high, and any number of blocks wide. Gives each block's part. */
export function packSheet(sheet: ArrayBufferView, [blockWidth, height]: Point): LabelBlock[] {
  const width = sheet.byteLength / (8 * 8 * height);
  return inWorkspace((space) => {
    const voxels = space.put(sheet);
    return Array.from({ length: width / blockWidth }, (_, block) =>
      packSheetAt(voxels + 8 * block * blockWidth, blockWidth, height, width),
    );
  });
}

/** One block from its parts of each sheet, in order of z. */
export function stackSheets(parts: readonly LabelBlock[]): LabelBlock {
  const builder = new BlockBuilder([parts[0].grid[0], parts[0].grid[1], parts.length]);
  for (const part of parts) {
    builder.addCopy(part, 0, builder.table.addAll(part.labels), volumeOf(part.grid));
  }
  return builder.finish();
}
