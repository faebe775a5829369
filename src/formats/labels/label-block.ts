// DVID's serialization of a block of labels. See docs/formats/label-block.md.
import { InvalidInputError } from "../../errors.js";
import { concatAs, concatBytes, viewAs } from "../bytes.js";
import { pointOf, samePoint, volumeOf, type Point } from "../geometry.js";

export const SUB_BLOCK_VOXELS = 512;
export const HEADER_BYTES = 16;

/** A block in its packed form. Sub-blocks are numbered x fastest, and each has one label or more. */
export interface LabelBlock {
  /** Sub-blocks along each axis. */
  readonly grid: Point;
  /** The palette. A label may stand in it twice, or go unused. */
  readonly labels: BigUint64Array;
  /** Sub-block `s` has the labels at the palette positions `slots[slotStarts[s]]` up to `slots[slotStarts[s + 1] - 1]`. */
  readonly slotStarts: Uint32Array;
  readonly slots: Uint32Array;
  /** Each voxel's index among its sub-block's slots. Those of sub-block `s` begin at byte `packedStarts[s]`. */
  readonly packedStarts: Uint32Array;
  readonly packed: Uint8Array;
}

/** The bits of an index among `labelCount` labels. */
export function bitsFor(labelCount: number): number {
  return labelCount < 2 ? 0 : 32 - Math.clz32(labelCount - 1);
}

export function gridOf(size: Point): Point {
  return pointOf((axis) => Math.ceil(size[axis] / 8));
}

/** The length of a block in which every voxel has a label of its own. */
export function maxBlockBytes(size: Point): number {
  return HEADER_BYTES + 14 * volumeOf(size);
}

/**
 * Checks everything but the packed indices, which `countVoxels` checks as it reads them.
 * The result shares the memory of `bytes`.
 */
export function decodeBlock(bytes: Uint8Array, size: Point): LabelBlock {
  let at = 0;
  const take = (length: number, part: string): Uint8Array => {
    if (length > bytes.length - at)
      throw new InvalidInputError(`its ${part} needs ${length} bytes, and only ${bytes.length - at} are left`);
    return bytes.subarray(at, (at += length));
  };
  const [gx, gy, gz, labelCount] = viewAs(Uint32Array, take(HEADER_BYTES, "header"));
  const grid: Point = [gx, gy, gz];
  if (!samePoint(grid, gridOf(size)))
    throw new InvalidInputError(`its size is ${8 * gx},${8 * gy},${8 * gz}, and this instance's is ${size.join()}`);
  if (labelCount === 0) throw new InvalidInputError("its label table is empty");
  const labels = viewAs(BigUint64Array, take(8 * labelCount, "label table"));
  const subBlocks = volumeOf(grid);
  if (labelCount === 1)
    return laidOut(grid, labels, new Uint16Array(subBlocks).fill(1), new Uint32Array(subBlocks), new Uint8Array(0));

  const counts = viewAs(Uint16Array, take(2 * subBlocks, "list of sub-blocks"));
  let slotCount = 0;
  let packedBytes = 0;
  for (let s = 0; s < subBlocks; s++) {
    if (counts[s] > SUB_BLOCK_VOXELS) throw new InvalidInputError(`sub-block ${s} claims ${counts[s]} labels`);
    slotCount += counts[s];
    packedBytes += 64 * bitsFor(counts[s]);
  }
  const slots = viewAs(Uint32Array, take(4 * slotCount, "list of sub-block labels"));
  for (let i = 0; i < slotCount; i++)
    if (slots[i] >= labelCount)
      throw new InvalidInputError(`a sub-block points to entry ${slots[i]} of a table of ${labelCount} labels`);
  const packed = take(packedBytes, "voxel data");
  if (at < bytes.length) throw new InvalidInputError(`${bytes.length - at} bytes follow its end`);
  return (counts.includes(0) ? withBackground : laidOut)(grid, labels, counts, slots, packed);
}

export function encodeBlock({ grid, labels, slotStarts, slots, packed }: LabelBlock): Buffer {
  const header = Uint32Array.of(...grid, labels.length);
  if (labels.length === 1) return concatBytes([header, labels]);
  const counts = new Uint16Array(volumeOf(grid));
  for (let s = 0; s < counts.length; s++) counts[s] = slotStarts[s + 1] - slotStarts[s];
  return concatBytes([header, labels, counts, slots, packed]);
}

/** A block from the number of labels in each sub-block. */
export function laidOut(
  grid: Point,
  labels: BigUint64Array,
  counts: Uint16Array,
  slots: Uint32Array,
  packed: Uint8Array,
): LabelBlock {
  const slotStarts = new Uint32Array(counts.length + 1);
  const packedStarts = new Uint32Array(counts.length + 1);
  for (let s = 0; s < counts.length; s++) {
    slotStarts[s + 1] = slotStarts[s] + counts[s];
    packedStarts[s + 1] = packedStarts[s] + 64 * bitsFor(counts[s]);
  }
  return { grid, labels, slotStarts, slots, packedStarts, packed };
}

/** A sub-block without labels is background. Giving it label 0 spares every kernel that case. */
function withBackground(
  grid: Point,
  labels: BigUint64Array,
  counts: Uint16Array,
  slots: Uint32Array,
  packed: Uint8Array,
): LabelBlock {
  const allSlots = new Uint32Array(slots.length + counts.filter((count) => count === 0).length).fill(labels.length);
  for (let s = 0, from = 0, to = 0; s < counts.length; to += counts[s++] || 1)
    allSlots.set(slots.subarray(from, (from += counts[s])), to);
  const allLabels = concatAs(BigUint64Array, [labels, BigUint64Array.of(0n)]);
  const allCounts = counts.map((count) => count || 1);
  return laidOut(grid, allLabels, allCounts, allSlots, packed);
}

/** Writes each voxel's index among the slots of sub-block `s` to `indices`, x fastest. */
export function unpackSubBlock(block: LabelBlock, s: number, indices: Uint16Array): void {
  const { packed } = block;
  let at = block.packedStarts[s];
  const bits = (block.packedStarts[s + 1] - at) >> 6;
  const mask = (1 << bits) - 1;
  if (bits <= 4) {
    // A row of eight voxels fits one word.
    for (let i = 0; i < SUB_BLOCK_VOXELS; i += 8) {
      let row = 0;
      for (let byte = 0; byte < bits; byte++) row = (row << 8) | packed[at++];
      indices[i + 7] = row & mask;
      indices[i + 6] = (row >>>= bits) & mask;
      indices[i + 5] = (row >>>= bits) & mask;
      indices[i + 4] = (row >>>= bits) & mask;
      indices[i + 3] = (row >>>= bits) & mask;
      indices[i + 2] = (row >>>= bits) & mask;
      indices[i + 1] = (row >>>= bits) & mask;
      indices[i] = (row >>> bits) & mask;
    }
    return;
  }
  for (let i = 0, held = 0, heldBits = 0; i < SUB_BLOCK_VOXELS; i++) {
    for (; heldBits < bits; heldBits += 8) held = (held << 8) | packed[at++];
    heldBits -= bits;
    indices[i] = (held >>> heldBits) & mask;
  }
}
