import { bitsFor, gridX, gridY, labelCountOf, packedOf, slotsOf } from "./block";

/** Writes the label at each of `count` points, which are x, y and z as i32, from the block's corner at `x`, `y`, `z`. */
export function probe(palette: usize, points: usize, count: i32, x: i32, y: i32, z: i32, labels: usize): void {
  for (let i = 0; i < count; i++, points += 12) {
    const slot = slotAt(load<i32>(points) - x, load<i32>(points, 4) - y, load<i32>(points, 8) - z);
    store<u64>(labels + 8 * i, load<u64>(palette + 8 * slot));
  }
}

function slotAt(x: i32, y: i32, z: i32): i32 {
  const s = ((z >> 3) * gridY + (y >> 3)) * gridX + (x >> 3);
  const bits = bitsFor(labelCountOf(s));
  if (bits === 0) return load<i32>(slotsOf(s));
  const firstBit = bits * (((z & 7) << 6) | ((y & 7) << 3) | (x & 7));
  const word = bswap<u32>(load<u32>(packedOf(s) + (firstBit >> 3)));
  return load<i32>(slotsOf(s) + 4 * i32((word << (firstBit & 7)) >> (32 - bits)));
}
