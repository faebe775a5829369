import { gridX, gridY, gridZ, INDICES, labelCountOf, slotsOf, unpack } from "./block";

/** Sets the voxels of the palette positions whose byte at `wanted` is 1, in the BlockMask at `to`, which begins empty. */
export function mask(wanted: usize, to: usize): void {
  for (let s = 0; s < gridX * gridY * gridZ; s++, to += 64) {
    const labelCount = labelCountOf(s);
    let wantedCount = 0;
    for (let index = 0; index < labelCount; index++)
      wantedCount += load<u8>(wanted + load<i32>(slotsOf(s) + 4 * index));
    if (wantedCount === labelCount) memory.fill(to, 255, 64);
    else if (wantedCount > 0) {
      unpack(s, 0, 64);
      for (let index = 0; index < labelCount; index++)
        if (load<u8>(wanted + load<i32>(slotsOf(s) + 4 * index))) markIndex(index, to);
    }
  }
}

function markIndex(index: i32, to: usize): void {
  const wanted = i16x8.splat(i16(index));
  for (let row = 0; row < 64; row += 2) {
    const first = i16x8.eq(v128.load(16 * row, INDICES), wanted);
    const second = i16x8.eq(v128.load(16 * row + 16, INDICES), wanted);
    store<u16>(to + row, load<u16>(to + row) | i8x16.bitmask(i8x16.narrow_i16x8_s(first, second)));
  }
}
