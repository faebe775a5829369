// A tie goes to the label of higher priority, which is 0 for the background, and otherwise higher for a smaller label.
// Voxels vote with their rank: that priority among the labels of their own sub-block, which fits a u16 beside a count.
import { gridX, gridY, gridZ, INDICES, labelCountOf, slotsOf, unpack } from "./block";
import { packNumbered } from "./pack";

/** A tally has the number of votes above the rank, so that the largest tally wins. */
const VOTES_SHIFT = 10;
const RANK_BITS: i16 = 0x3ff;
const PRIORITY_OF_INDEX = memory.data(4 * (512 + 4), 16);
const RANK_OF_INDEX = memory.data(2 * 512, 16);
const PRIORITY_OF_RANK = memory.data(4 * (512 + 1), 16);
/** The winning ranks of eight cells. */
const WINNERS = memory.data(16, 16);
/** The winning priorities of one new sub-block. */
const HALVED = memory.data(4 * 512, 16);
/** All ones if the background cannot win a cell that has a label. */
let sparseMask: i16 = 0;

/**
 * Packs the block at half the resolution along x and y, and along z too if `depth` is 2 and not 1.
 * `priorities` has a u32 by palette position, `labels` a u64 by priority, and `zeros` a u16 by priority.
 */
export function halve(priorities: usize, labels: usize, zeros: usize, depth: i32, sparse: bool): void {
  sparseMask = sparse ? -1 : 0;
  for (let z = 0; z < gridZ; z += depth)
    for (let y = 0; y < gridY; y += 2)
      for (let x = 0; x < gridX; x += 2) {
        for (let octant = 0; octant < 4 * depth; octant++) {
          const dx = octant & 1;
          const dy = (octant >> 1) & 1;
          const dz = octant >> 2;
          const s = ((z + dz) * gridY + y + dy) * gridX + x + dx;
          halveSubBlock(s, priorities, depth, HALVED + 16 * (dx + 8 * dy + 64 * dz));
        }
        packNumbered(HALVED, labels, zeros);
      }
}

/** Fills the part of `HALVED` that begins at `corner`, and is 4 wide and 4 high. */
function halveSubBlock(s: i32, priorities: usize, depth: i32, corner: usize): void {
  const labelCount = labelCountOf(s);
  for (let index = 0; index < labelCount; index++)
    store<i32>(4 * index, load<i32>(priorities + 4 * load<i32>(slotsOf(s) + 4 * index)), PRIORITY_OF_INDEX);
  if (labelCount === 1) {
    for (let line = 0; line < 64 >> depth; line++)
      v128.store(corner + 256 * (line >> 2) + 32 * (line & 3), v128.load32_splat(PRIORITY_OF_INDEX));
    return;
  }
  unpack(s, 0, 64);
  rankVoxels(labelCount);
  for (let pair = 0; pair < 32 >> depth; pair++) {
    const rows = INDICES + 128 * depth * (pair >> 1) + 64 * (pair & 1);
    const tallies = depth === 2 ? inline.always(voteOfEight(rows)) : inline.always(voteOfFour(rows));
    v128.store(WINNERS, v128.and(tallies, i16x8.splat(RANK_BITS)));
    const to = corner + 256 * (pair >> 1) + 64 * (pair & 1);
    v128.store(to, inline.always(prioritiesOf(WINNERS)));
    v128.store(to, inline.always(prioritiesOf(WINNERS + 8)), 32);
  }
}

/** Turns `INDICES` into ranks. Only the background has rank 0. */
function rankVoxels(labelCount: i32): void {
  v128.store(4 * labelCount, i32x4.splat(i32.MAX_VALUE), PRIORITY_OF_INDEX);
  for (let index = 0; index < labelCount; index++) {
    const priority = load<i32>(4 * index, PRIORITY_OF_INDEX);
    let lower = i32x4.splat(0);
    for (let other = 0; other < labelCount; other += 4)
      lower = i32x4.sub(lower, i32x4.lt_s(v128.load(4 * other, PRIORITY_OF_INDEX), i32x4.splat(priority)));
    lower = i32x4.add(lower, i64x2.shuffle(lower, lower, 1, 0));
    const rank = i32x4.extract_lane(lower, 0) + i32x4.extract_lane(lower, 1) + i32(priority > 0);
    store<u16>(2 * index, rank, RANK_OF_INDEX);
    store<i32>(4 * rank, priority, PRIORITY_OF_RANK);
  }
  if (labelCount > 16) {
    for (let at = 0; at < 1024; at += 2)
      store<u16>(at, load<u16>(2 * i32(load<u16>(at, INDICES)), RANK_OF_INDEX), INDICES);
    return;
  }
  const ranks = i8x16.narrow_i16x8_u(v128.load(RANK_OF_INDEX), v128.load(RANK_OF_INDEX, 16));
  for (let at = 0; at < 1024; at += 16)
    v128.store(at, v128.and(i8x16.swizzle(ranks, v128.load(at, INDICES)), i16x8.splat(255)), INDICES);
}

function prioritiesOf(ranks: usize): v128 {
  let lanes = v128.load32_splat(4 * i32(load<u16>(ranks)), PRIORITY_OF_RANK);
  lanes = i32x4.replace_lane(lanes, 1, load<i32>(4 * i32(load<u16>(ranks, 2)), PRIORITY_OF_RANK));
  lanes = i32x4.replace_lane(lanes, 2, load<i32>(4 * i32(load<u16>(ranks, 4)), PRIORITY_OF_RANK));
  return i32x4.replace_lane(lanes, 3, load<i32>(4 * i32(load<u16>(ranks, 6)), PRIORITY_OF_RANK));
}

/** The winning tally in each of the eight flat cells of four rows. A label's first voxel is the one that counts all its votes. */
function voteOfFour(rows: usize): v128 {
  const a = inline.always(evenVoxels(rows));
  const b = inline.always(oddVoxels(rows));
  const c = inline.always(evenVoxels(rows + 16));
  const d = inline.always(oddVoxels(rows + 16));
  const first = inline.always(withVotes(a, i16x8.add(i16x8.eq(a, b), i16x8.add(i16x8.eq(a, c), i16x8.eq(a, d)))));
  const second = inline.always(withVotes(b, i16x8.add(i16x8.eq(b, c), i16x8.eq(b, d))));
  const third = inline.always(withVotes(c, i16x8.eq(c, d)));
  return i16x8.max_u(i16x8.max_u(first, second), i16x8.max_u(third, d));
}

/** The same for cells that reach into the next plane. */
function voteOfEight(rows: usize): v128 {
  const a = inline.always(evenVoxels(rows));
  const b = inline.always(oddVoxels(rows));
  const c = inline.always(evenVoxels(rows + 16));
  const d = inline.always(oddVoxels(rows + 16));
  const e = inline.always(evenVoxels(rows + 128));
  const f = inline.always(oddVoxels(rows + 128));
  const g = inline.always(evenVoxels(rows + 144));
  const h = inline.always(oddVoxels(rows + 144));
  let best = inline.always(tally(a, b, c, d, e, f, g, h));
  best = i16x8.max_u(best, inline.always(tally(b, c, d, e, f, g, h, a)));
  best = i16x8.max_u(best, inline.always(tally(c, d, e, f, g, h, a, b)));
  best = i16x8.max_u(best, inline.always(tally(d, e, f, g, h, a, b, c)));
  best = i16x8.max_u(best, inline.always(tally(e, f, g, h, a, b, c, d)));
  best = i16x8.max_u(best, inline.always(tally(f, g, h, a, b, c, d, e)));
  best = i16x8.max_u(best, inline.always(tally(g, h, a, b, c, d, e, f)));
  return i16x8.max_u(best, inline.always(tally(h, a, b, c, d, e, f, g)));
}

/** Of a row and of the second after it. */
function evenVoxels(row: usize): v128 {
  return i16x8.shuffle(v128.load(row), v128.load(row, 32), 0, 2, 4, 6, 8, 10, 12, 14);
}

function oddVoxels(row: usize): v128 {
  return i16x8.shuffle(v128.load(row), v128.load(row, 32), 1, 3, 5, 7, 9, 11, 13, 15);
}

function tally(candidate: v128, a: v128, b: v128, c: v128, d: v128, e: v128, f: v128, g: v128): v128 {
  let agreeing = i16x8.add(i16x8.eq(candidate, a), i16x8.eq(candidate, b));
  agreeing = i16x8.add(agreeing, i16x8.add(i16x8.eq(candidate, c), i16x8.eq(candidate, d)));
  agreeing = i16x8.add(agreeing, i16x8.add(i16x8.eq(candidate, e), i16x8.eq(candidate, f)));
  agreeing = i16x8.add(agreeing, i16x8.eq(candidate, g));
  return inline.always(withVotes(candidate, agreeing));
}

/** The candidate's rank, below the number of other voxels that agree with it, each of which has added -1. */
function withVotes(candidate: v128, agreeing: v128): v128 {
  const barred = v128.and(i16x8.eq(candidate, i16x8.splat(0)), i16x8.splat(sparseMask));
  return v128.andnot(i16x8.sub(candidate, i16x8.shl(agreeing, VOTES_SHIFT)), barred);
}
