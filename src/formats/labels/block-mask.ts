// A set of voxels within one block, and its wire form. See "Binary blocks" in docs/formats/sparse-volume.md.
import { concatBytes } from "../bytes.js";
import type { Point } from "../geometry.js";

/** 64 bytes for each sub-block in turn. A byte is a row of eight voxels, with the lowest x in its lowest bit. */
export type BlockMask = Uint8Array;

export const SUB_BLOCK_MASK_BYTES = 64;
const [EMPTY, FULL, MIXED] = [0, 1, 2];

/** Where the row at y, z begins. Its next eight voxels are always `SUB_BLOCK_MASK_BYTES` further on. */
export function maskRowAt(grid: Point, y: number, z: number): number {
  return ((z >> 3) * grid[1] + (y >> 3)) * grid[0] * SUB_BLOCK_MASK_BYTES + ((z & 7) << 3) + (y & 7);
}

export function encodeBinaryBlocksHeader(grid: Point, label: bigint): Buffer {
  return concatBytes([Uint32Array.of(...grid), BigUint64Array.of(label)]);
}

/** No bytes at all if the mask is empty. */
export function encodeBinaryBlock(origin: Point, mask: BlockMask): Uint8Array {
  const whole = contentOf(mask);
  if (whole === EMPTY) return new Uint8Array(0);
  const parts = [Int32Array.from(origin), Uint8Array.of(whole)];
  if (whole === FULL) return concatBytes(parts);
  const bytes = new Uint8Array(mask.length + mask.length / SUB_BLOCK_MASK_BYTES);
  let length = 0;
  for (let at = 0; at < mask.length; at += SUB_BLOCK_MASK_BYTES) {
    const subBlock = mask.subarray(at, at + SUB_BLOCK_MASK_BYTES);
    if ((bytes[length++] = contentOf(subBlock)) !== MIXED) continue;
    bytes.set(subBlock, length);
    length += SUB_BLOCK_MASK_BYTES;
  }
  return concatBytes([...parts, bytes.subarray(0, length)]);
}

function contentOf(mask: BlockMask): number {
  for (let at = 1; at < mask.length; at++) if (mask[at] !== mask[0]) return MIXED;
  return mask[0] === 0 ? EMPTY : mask[0] === 255 ? FULL : MIXED;
}
