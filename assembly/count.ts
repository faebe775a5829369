import { gridX, gridY, gridZ, INDICES, labelCountOf, slotsOf, unpack } from "./block";

/** Up to this many labels, a vector pass for each is faster than one pass voxel by voxel. */
const FEW_LABELS = 8;
const TALLIES = memory.data(2 * 512, 16);

/** Adds the voxels of each palette position to the u32 at `counts`. Gives the first sub-block with a stray index, or -1. */
export function count(counts: usize): i32 {
  for (let s = 0; s < gridX * gridY * gridZ; s++) {
    const labelCount = labelCountOf(s);
    if (labelCount === 1) store<u16>(TALLIES, 512);
    else {
      unpack(s, 0, 64);
      if (labelCount <= FEW_LABELS) tallyByLabel(labelCount);
      else tallyByVoxel();
    }
    let counted = 0;
    for (let index = 0; index < labelCount; index++) {
      const to = counts + 4 * load<i32>(slotsOf(s) + 4 * index);
      const voxels = i32(load<u16>(2 * index, TALLIES));
      store<i32>(to, load<i32>(to) + voxels);
      counted += voxels;
    }
    if (counted < 512) return s;
  }
  return -1;
}

function tallyByLabel(labelCount: i32): void {
  for (let index = 0; index < labelCount; index++) {
    const wanted = i16x8.splat(i16(index));
    let tallies = i16x8.splat(0);
    // A lane that matches is -1.
    for (let at = 0; at < 1024; at += 32) {
      tallies = i16x8.sub(tallies, i16x8.eq(v128.load(at, INDICES), wanted));
      tallies = i16x8.sub(tallies, i16x8.eq(v128.load(at + 16, INDICES), wanted));
    }
    const halves = i64x2.extract_lane(tallies, 0) + i64x2.extract_lane(tallies, 1);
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
