// The block that the kernels read: a LabelBlock, with each array given by its address. See docs/formats/label-block.md.

export let gridX = 0;
export let gridY = 0;
export let gridZ = 0;
let slotStarts: usize = 0;
let slots: usize = 0;
let packedStarts: usize = 0;
let packed: usize = 0;

/** Sixteen bytes after the end of `packed` must be readable. */
export function selectBlock(
  x: i32,
  y: i32,
  z: i32,
  slotStartsAt: usize,
  slotsAt: usize,
  packedStartsAt: usize,
  packedAt: usize,
): void {
  gridX = x;
  gridY = y;
  gridZ = z;
  slotStarts = slotStartsAt;
  slots = slotsAt;
  packedStarts = packedStartsAt;
  packed = packedAt;
}

export function labelCountOf(s: i32): i32 {
  return load<i32>(slotStarts + 4 * s, 4) - load<i32>(slotStarts + 4 * s);
}

/** The address of the sub-block's palette positions, which are u32. */
export function slotsOf(s: i32): usize {
  return slots + 4 * load<i32>(slotStarts + 4 * s);
}

export function bitsFor(labelCount: i32): i32 {
  return 32 - clz(labelCount - 1);
}

/** By width: the two bytes that hold each index of a row, and the factor that lifts the index to the top of those. */
const BYTES_OF_INDEX = memory.data(16 * 10, 16);
const LIFT_OF_INDEX = memory.data(16 * 10, 16);
for (let bits = 1; bits <= 9; bits++)
  for (let x = 0; x < 8; x++) {
    const byte = (bits * x) >> 3;
    store<u16>(BYTES_OF_INDEX + 16 * bits + 2 * x, (byte << 8) | (byte + 1));
    store<u16>(LIFT_OF_INDEX + 16 * bits + 2 * x, i32(1) << ((bits * x) & 7));
  }

/** What `unpack` leaves: each voxel's index among its sub-block's labels, as u16. A row of eight is one vector. */
export const INDICES = memory.data(2 * 512, 16);

/** Unpacks the rows `firstRow` up to `endRow - 1` of a sub-block that has two labels or more. */
export function unpack(s: i32, firstRow: i32, endRow: i32): void {
  const bits = bitsFor(labelCountOf(s));
  const bytes = v128.load(BYTES_OF_INDEX + 16 * bits);
  const lift = v128.load(LIFT_OF_INDEX + 16 * bits);
  let from = packed + load<i32>(packedStarts + 4 * s) + bits * firstRow;
  for (let row = firstRow; row < endRow; row++, from += bits)
    v128.store(16 * row, i16x8.shr_u(i16x8.mul(i8x16.swizzle(v128.load(from), bytes), lift), 16 - bits), INDICES);
}
