// From Neuroglancer's compressed segmentation. See docs/formats/compressed-segmentation.md.
import { NEW_INDICES, packIndexed } from "./pack";

/** By width: the byte that holds each index of a row, and the factor that lifts the index to the top of a lane. */
const BYTE_OF_INDEX = memory.data(16 * 9, 16);
const LIFT_OF_INDEX = memory.data(16 * 9, 16);
for (let bits = 1; bits <= 8; bits *= 2)
  for (let x = 0; x < 8; x++) {
    store<u16>(BYTE_OF_INDEX + 16 * bits + 2 * x, 0xff00 | ((bits * x) >> 3));
    store<u16>(LIFT_OF_INDEX + 16 * bits + 2 * x, i32(1) << (16 - bits - ((bits * x) & 7)));
  }

/**
 * Packs the cells of a channel of u64 that has so many words, each cell of 8x8x8 as a sub-block.
 * False if the channel is damaged, or if an index is one that no sub-block can have.
 */
export function packCells(channel: usize, words: u32, cells: u32): bool {
  if (words < 2 * cells) return false;
  for (let cell: u32 = 0; cell < cells; cell++) {
    const header = load<u32>(channel + 8 * cell);
    const values = load<u32>(channel + 8 * cell, 4);
    const table = header & 0xffffff;
    const bits = header >> 24;
    if (bits > 16 || popcnt(bits) > 1 || (bits > 0 && u64(values) + 16 * bits > words)) return false;
    const count = bits === 0 ? 1 : widenIndices(channel + 4 * values, bits) + 1;
    if (count > 512 || table + 2 * count > words) return false;
    packIndexed(channel + 4 * table, count);
  }
  return true;
}

/** Fills `NEW_INDICES`, and gives the largest, since the format does not say how long a table is. */
function widenIndices(from: usize, bits: u32): u32 {
  const bytes = v128.load(BYTE_OF_INDEX + 16 * min(bits, 8));
  const lift = v128.load(LIFT_OF_INDEX + 16 * min(bits, 8));
  let most = i16x8.splat(0);
  for (let row = 0; row < 64; row++, from += bits) {
    const stored = v128.load(from);
    const indices = bits === 16 ? stored : i16x8.shr_u(i16x8.mul(i8x16.swizzle(stored, bytes), lift), 16 - bits);
    v128.store(16 * row, indices, NEW_INDICES);
    most = i16x8.max_u(most, indices);
  }
  most = i16x8.max_u(most, i64x2.shuffle(most, most, 1, 0));
  most = i16x8.max_u(most, i64x2.shr_u(most, 32));
  return i16x8.extract_lane_u(i16x8.max_u(most, i32x4.shr_u(most, 16)), 0);
}
