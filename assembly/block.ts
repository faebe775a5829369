// The block that the kernels read: a LabelBlock, with each array given by its address. See docs/formats/label-block.md.
import { inflateUpTo } from "./deflate/inflate";

export let gridX = 0;
export let gridY = 0;
export let gridZ = 0;
let slotStarts: usize = 0;
let slots: usize = 0;
let packedStarts: usize = 0;
let packed: usize = 0;
/** The packed indices from here on may not have been inflated yet. */
let inflatedEnd: usize = 0;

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
  inflatedEnd = usize.MAX_VALUE;
}

/**
 * Selects a sound block in DVID's serialization, which is being inflated to `at`. `starts` is room for two u32 for each
 * sub-block and one more. False for the rare forms that the caller has to decode: solid, or with a sub-block without labels.
 */
export function selectInflating(at: usize, length: usize, starts: usize): bool {
  if (!inflateUpTo(at + 16) || load<i32>(at, 12) === 1) return false;
  const subBlocks = load<i32>(at) * load<i32>(at, 4) * load<i32>(at, 8);
  const counts = at + 16 + 8 * load<i32>(at, 12);
  const slotsAt = counts + 2 * subBlocks;
  if (!inflateUpTo(slotsAt)) return false;
  const packedStartsAt = starts + 4 * (subBlocks + 1);
  let slotCount = 0;
  let packedBytes = 0;
  for (let s = 0; ; s++) {
    store<i32>(starts + 4 * s, slotCount);
    store<i32>(packedStartsAt + 4 * s, packedBytes);
    if (s === subBlocks) break;
    const labelCount = i32(load<u16>(counts + 2 * s));
    if (labelCount === 0) return false;
    slotCount += labelCount;
    packedBytes += 64 * bitsFor(labelCount);
  }
  selectBlock(
    load<i32>(at),
    load<i32>(at, 4),
    load<i32>(at, 8),
    starts,
    slotsAt,
    packedStartsAt,
    slotsAt + 4 * slotCount,
  );
  inflatedEnd = packed;
  // A gzip file of several members states only the length of its last.
  return packed + packedBytes === at + length && inflateUpTo(packed);
}

/** The address of the sub-block's packed indices. */
export function packedOf(s: i32): usize {
  const end = packed + load<i32>(packedStarts + 4 * s, 4);
  if (end > inflatedEnd && !inflateUpTo((inflatedEnd = end))) unreachable();
  return packed + load<i32>(packedStarts + 4 * s);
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
  let from = packedOf(s) + bits * firstRow;
  for (let row = firstRow; row < endRow; row++, from += bits)
    v128.store(16 * row, i16x8.shr_u(i16x8.mul(i8x16.swizzle(v128.load(from), bytes), lift), 16 - bits), INDICES);
}
