import { bitsFor, gridX, gridY, gridZ, INDICES, labelCountOf, packedOf, slotsOf, unpack } from "./block";

/** Up to this many labels, a vector pass for each is faster than one pass voxel by voxel. */
const FEW_LABELS = 12;
const TALLIES = memory.data(2 * 512, 16);
const LOW_BITS: u64 = 0x5555555555555555;

/** The first sub-block in which a voxel points past the labels, or -1. */
export function findStray(): i32 {
  for (let s = 0; s < gridX * gridY * gridZ; s++) {
    const labelCount = labelCountOf(s);
    // With a power of two of labels, every index is one of them.
    if (popcnt(labelCount) > 1 && (labelCount === 3 ? hasThree(packedOf(s)) : highestIndex(s) >= labelCount)) return s;
  }
  return -1;
}

function hasThree(packed: usize): bool {
  let both: u64 = 0;
  for (let at = packed; at < packed + 128; at += 8) both |= load<u64>(at) & (load<u64>(at) >> 1);
  return (both & LOW_BITS) !== 0;
}

function highestIndex(s: i32): i32 {
  unpack(s, 0, 64);
  let highest = i16x8.splat(0);
  for (let at = 0; at < 1024; at += 32)
    highest = i16x8.max_u(highest, i16x8.max_u(v128.load(at, INDICES), v128.load(at + 16, INDICES)));
  v128.store(TALLIES, highest);
  let result = 0;
  for (let lane = 0; lane < 8; lane++) result = max(result, i32(load<u16>(2 * lane, TALLIES)));
  return result;
}

/** Adds the voxels of each palette position to the u32 at `counts`. Gives what `findStray` would. */
export function count(counts: usize): i32 {
  for (let s = 0; s < gridX * gridY * gridZ; s++) {
    const labelCount = labelCountOf(s);
    const bits = bitsFor(labelCount);
    if (bits === 0) store<u16>(TALLIES, 512);
    else if (bits === 1) tallyOneBit(packedOf(s));
    else if (bits === 2) tallyTwoBits(packedOf(s));
    else {
      unpack(s, 0, 64);
      if (labelCount <= FEW_LABELS) tallyByLabel(labelCount);
      else tallyByVoxel();
    }
    let counted = 0;
    for (let index = 0, slots = slotsOf(s); index < labelCount; index++) {
      const to = counts + 4 * load<i32>(slots + 4 * index);
      const voxels = i32(load<u16>(2 * index, TALLIES));
      store<i32>(to, load<i32>(to) + voxels);
      counted += voxels;
    }
    if (counted < 512) return s;
  }
  return -1;
}

function tallyOneBit(packed: usize): void {
  let ones: u64 = 0;
  for (let at = packed; at < packed + 64; at += 8) ones += popcnt(load<u64>(at));
  store<u16>(TALLIES, 512 - ones);
  store<u16>(TALLIES, ones, 2);
}

function tallyTwoBits(packed: usize): void {
  let odd: u64 = 0;
  let upper: u64 = 0;
  let both: u64 = 0;
  for (let at = packed; at < packed + 128; at += 8) {
    const low = load<u64>(at) & LOW_BITS;
    const high = (load<u64>(at) >> 1) & LOW_BITS;
    odd += popcnt(low);
    upper += popcnt(high);
    both += popcnt(low & high);
  }
  store<u16>(TALLIES, 512 - odd - upper + both);
  store<u16>(TALLIES, odd - both, 2);
  store<u16>(TALLIES, upper - both, 4);
  store<u16>(TALLIES, both, 6);
}

function tallyByLabel(labelCount: i32): void {
  for (let at = 0; at < 512; at += 16)
    v128.store(at, i8x16.narrow_i16x8_u(v128.load(2 * at, INDICES), v128.load(2 * at + 16, INDICES)), INDICES);
  for (let index = 0; index < labelCount; index++) {
    const wanted = i8x16.splat(i8(index));
    let tallies = i8x16.splat(0);
    // A lane that matches is -1.
    for (let at = 0; at < 512; at += 64) {
      const near = i8x16.add(i8x16.eq(v128.load(at, INDICES), wanted), i8x16.eq(v128.load(at, INDICES + 16), wanted));
      const far = i8x16.add(
        i8x16.eq(v128.load(at, INDICES + 32), wanted),
        i8x16.eq(v128.load(at, INDICES + 48), wanted),
      );
      tallies = i8x16.sub(tallies, i8x16.add(near, far));
    }
    const pairs = i16x8.extadd_pairwise_i8x16_u(tallies);
    const halves = i64x2.extract_lane(pairs, 0) + i64x2.extract_lane(pairs, 1);
    store<u16>(2 * index, halves + (halves >> 16) + (halves >> 32) + (halves >> 48), TALLIES);
  }
}

function tallyByVoxel(): void {
  memory.fill(TALLIES, 0, 1024);
  for (let at = 0; at < 1024; at += 2) {
    const tally = 2 * i32(load<u16>(at, INDICES));
    store<u16>(tally, load<u16>(tally, TALLIES) + 1, TALLIES);
  }
}
