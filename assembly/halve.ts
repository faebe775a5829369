// Voxels vote with their label's priority: 0 for the background, and otherwise higher for a smaller label.
import { gridX, gridY, gridZ, INDICES, labelCountOf, slotsOf, unpack } from "./block";
import { packNumbered } from "./pack";

/** A tally has the number of votes above the priority, so that the largest tally wins. */
const VOTES_SHIFT = 29;
const PRIORITY_OF_INDEX = memory.data(4 * 512, 16);
/** The winning priorities of one new sub-block. */
const HALVED = memory.data(4 * 512, 16);
/** All ones if the background cannot win a cell that has a label. */
let sparseMask = 0;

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
  if (labelCount > 1) unpack(s, 0, 64);
  for (let line = 0, lines = 64 >> depth; line < lines; line++) {
    const from = INDICES + 128 * depth * (line >> 2) + 32 * (line & 3);
    const to = corner + 256 * (line >> 2) + 32 * (line & 3);
    const index = labelCount > 1 ? i32(load<u16>(from)) : 0;
    if (labelCount === 1 || inline.always(allAre(from, from + 128 * (depth - 1), index)))
      v128.store(to, v128.load32_splat(4 * index, PRIORITY_OF_INDEX));
    else
      v128.store(to, v128.and(depth === 2 ? voteOfEight(from) : voteOfFour(from), i32x4.splat((1 << VOTES_SHIFT) - 1)));
  }
}

/** Whether the two pairs of rows that make a line of four cells hold only this index. */
function allAre(nearRows: usize, farRows: usize, index: i32): bool {
  const same = i16x8.splat(i16(index));
  const near = v128.or(v128.xor(v128.load(nearRows), same), v128.xor(v128.load(nearRows, 16), same));
  const far = v128.or(v128.xor(v128.load(farRows), same), v128.xor(v128.load(farRows, 16), same));
  return !v128.any_true(v128.or(near, far));
}

/** The winning tally in each of a line's four flat cells. A label's first voxel is the one that counts all its votes. */
function voteOfFour(rows: usize): v128 {
  const a = inline.always(ballots(rows));
  const b = inline.always(ballots(rows + 2));
  const c = inline.always(ballots(rows + 16));
  const d = inline.always(ballots(rows + 18));
  const first = inline.always(withVotes(a, i32x4.add(i32x4.eq(a, b), i32x4.add(i32x4.eq(a, c), i32x4.eq(a, d)))));
  const second = inline.always(withVotes(b, i32x4.add(i32x4.eq(b, c), i32x4.eq(b, d))));
  const third = inline.always(withVotes(c, i32x4.eq(c, d)));
  return i32x4.max_u(i32x4.max_u(first, second), i32x4.max_u(third, d));
}

/** The winning tally in each of a line's four cells. */
function voteOfEight(rows: usize): v128 {
  const a = inline.always(ballots(rows));
  const b = inline.always(ballots(rows + 2));
  const c = inline.always(ballots(rows + 16));
  const d = inline.always(ballots(rows + 18));
  const e = inline.always(ballots(rows + 128));
  const f = inline.always(ballots(rows + 130));
  const g = inline.always(ballots(rows + 144));
  const h = inline.always(ballots(rows + 146));
  let best = inline.always(tally(a, b, c, d, e, f, g, h));
  best = i32x4.max_u(best, inline.always(tally(b, c, d, e, f, g, h, a)));
  best = i32x4.max_u(best, inline.always(tally(c, d, e, f, g, h, a, b)));
  best = i32x4.max_u(best, inline.always(tally(d, e, f, g, h, a, b, c)));
  best = i32x4.max_u(best, inline.always(tally(e, f, g, h, a, b, c, d)));
  best = i32x4.max_u(best, inline.always(tally(f, g, h, a, b, c, d, e)));
  best = i32x4.max_u(best, inline.always(tally(g, h, a, b, c, d, e, f)));
  return i32x4.max_u(best, inline.always(tally(h, a, b, c, d, e, f, g)));
}

/** The priorities of every second voxel of a row. */
function ballots(from: usize): v128 {
  let lanes = v128.load32_splat(4 * i32(load<u16>(from)), PRIORITY_OF_INDEX);
  lanes = i32x4.replace_lane(lanes, 1, load<i32>(4 * i32(load<u16>(from, 4)), PRIORITY_OF_INDEX));
  lanes = i32x4.replace_lane(lanes, 2, load<i32>(4 * i32(load<u16>(from, 8)), PRIORITY_OF_INDEX));
  return i32x4.replace_lane(lanes, 3, load<i32>(4 * i32(load<u16>(from, 12)), PRIORITY_OF_INDEX));
}

function tally(candidate: v128, a: v128, b: v128, c: v128, d: v128, e: v128, f: v128, g: v128): v128 {
  let agreeing = i32x4.add(i32x4.eq(candidate, a), i32x4.eq(candidate, b));
  agreeing = i32x4.add(agreeing, i32x4.add(i32x4.eq(candidate, c), i32x4.eq(candidate, d)));
  agreeing = i32x4.add(agreeing, i32x4.add(i32x4.eq(candidate, e), i32x4.eq(candidate, f)));
  agreeing = i32x4.add(agreeing, i32x4.eq(candidate, g));
  return inline.always(withVotes(candidate, agreeing));
}

/** The candidate's priority, below the number of other voxels that agree with it, each of which has added -1. */
function withVotes(candidate: v128, agreeing: v128): v128 {
  const barred = v128.and(i32x4.eq(candidate, i32x4.splat(0)), i32x4.splat(sparseMask));
  return v128.andnot(i32x4.sub(candidate, i32x4.shl(agreeing, VOTES_SHIFT)), barred);
}
