// From plain voxels to packed sub-blocks.
import { bitsFor } from "./block";

/** Where the next sub-block's number of labels (u16), labels (u64) and packed indices go. */
let nextCount: usize = 0;
let nextLabel: usize = 0;
let nextPacked: usize = 0;

/** Open addressing for the labels of one sub-block: an index plus one, as u16, or 0 where the bucket is free. */
const BUCKETS = memory.data(2 * 1024, 16);
const BUCKET_OF_INDEX = memory.data(2 * 512, 16);
const ID_OF_INDEX = memory.data(4 * 512, 16);
export const NEW_INDICES = memory.data(2 * 512, 16);
let labelCount = 0;

export function beginPacking(counts: usize, labels: usize, packed: usize): void {
  nextCount = counts;
  nextLabel = labels;
  nextPacked = packed;
}

/** Packs the sub-blocks, x fastest, of a box of u64 voxels that is one sub-block deep. */
export function pack(voxels: usize, across: i32, down: i32, rowBytes: i32, planeBytes: i32): void {
  for (let y = 0; y < down; y++)
    for (let x = 0; x < across; x++) packSubBlock(voxels + 8 * y * rowBytes + 64 * x, rowBytes, planeBytes);
}

function packSubBlock(voxels: usize, rowBytes: i32, planeBytes: i32): void {
  labelCount = 0;
  // Neighbours mostly agree, so the table is asked only where the label changes.
  let label = load<u64>(voxels);
  let index = indexOf(label);
  for (let row = 0; row < 64; row++) {
    const from = voxels + (row >> 3) * planeBytes + (row & 7) * rowBytes;
    const same = i64x2.splat(label);
    const left = v128.or(v128.xor(v128.load(from), same), v128.xor(v128.load(from, 16), same));
    const right = v128.or(v128.xor(v128.load(from, 32), same), v128.xor(v128.load(from, 48), same));
    if (!v128.any_true(v128.or(left, right))) v128.store(16 * row, i16x8.splat(i16(index)), NEW_INDICES);
    else
      for (let x = 0; x < 8; x++) {
        const voxel = load<u64>(from + 8 * x);
        if (voxel !== label) index = inline.always(indexOf((label = voxel)));
        store<u16>(16 * row + 2 * x, index, NEW_INDICES);
      }
  }
  for (let i = 0; i < labelCount; i++) store<u16>(2 * i32(load<u16>(2 * i, BUCKET_OF_INDEX)), 0, BUCKETS);
  finishSubBlock(labelCount);
}

/**
 * Packs a sub-block whose 512 voxels are u32 positions in `labels`. `indexOfId` has a u16 for each position, which is 0
 * before and after.
 */
export function packNumbered(ids: usize, labels: usize, indexOfId: usize): void {
  let count = 0;
  let last = i32x4.splat(-1);
  let index = 0;
  for (let row = 0; row < 64; row++, ids += 32) {
    if (!v128.any_true(v128.or(v128.xor(v128.load(ids), last), v128.xor(v128.load(ids, 16), last)))) {
      v128.store(16 * row, i16x8.splat(i16(index)), NEW_INDICES);
      continue;
    }
    for (let x = 0; x < 8; x++) {
      const id = load<i32>(ids + 4 * x);
      index = i32(load<u16>(indexOfId + 2 * id)) - 1;
      if (index < 0) {
        store<i32>(4 * (index = count++), id, ID_OF_INDEX);
        store<u16>(indexOfId + 2 * id, count);
      }
      store<u16>(16 * row + 2 * x, index, NEW_INDICES);
    }
    last = v128.load32_splat(ids, 28);
  }
  for (let i = 0; i < count; i++) {
    const id = load<i32>(4 * i, ID_OF_INDEX);
    store<u16>(indexOfId + 2 * id, 0);
    store<u64>(nextLabel + 8 * i, load<u64>(labels + 8 * id));
  }
  finishSubBlock(count);
}

/** Packs the sub-block whose indices are in `NEW_INDICES`, and whose `count` labels are at `table`. */
export function packIndexed(table: usize, count: i32): void {
  for (let index = 0; index < count; index++) store<u64>(nextLabel + 8 * index, load<u64>(table + 8 * index));
  finishSubBlock(count);
}

/** Its labels are in their place, and its indices in `NEW_INDICES`. */
function finishSubBlock(count: i32): void {
  store<u16>(nextCount, count);
  nextCount += 2;
  nextLabel += 8 * count;
  if (count > 1) writeIndices(bitsFor(count));
}

function indexOf(label: u64): i32 {
  let bucket = i32((u32(label ^ (label >> 29)) * u32(0x9e3779b1) + u32(label >> 32)) >> 22);
  for (; load<u16>(2 * bucket, BUCKETS) !== 0; bucket = (bucket + 1) & 1023) {
    const index = i32(load<u16>(2 * bucket, BUCKETS)) - 1;
    if (load<u64>(nextLabel + 8 * index) === label) return index;
  }
  store<u64>(nextLabel + 8 * labelCount, label);
  store<u16>(2 * labelCount, bucket, BUCKET_OF_INDEX);
  store<u16>(2 * bucket, labelCount + 1, BUCKETS);
  return labelCount++;
}

/** By width: where the bytes of two rows lie, each row a u64, in the order in which they are written. */
const BYTES_OF_ROWS = memory.data(16 * 9, 16);
for (let bits = 1; bits <= 8; bits++)
  for (let at = 0; at < 2 * bits; at++)
    store<u8>(BYTES_OF_ROWS + 16 * bits + at, 8 * (at / bits) + bits - 1 - (at % bits));

/** Highest bit first. It may write up to sixteen bytes past the end. */
function writeIndices(bits: i32): void {
  const order = v128.load(BYTES_OF_ROWS + 16 * min(bits, 8));
  for (let row = 0, to = nextPacked; row < 64; row += 2, to += 2 * bits) {
    const first = inline.always(halvesOf(row, bits));
    const second = inline.always(halvesOf(row + 1, bits));
    if (bits > 8) {
      writeWideRow(to, first);
      writeWideRow(to + 9, second);
    } else {
      const rows = v128.or(i64x2.shl(i64x2.shuffle(first, second, 0, 2), 4 * bits), i64x2.shuffle(first, second, 1, 3));
      v128.store(to, i8x16.swizzle(rows, order));
    }
  }
  nextPacked += 64 * bits;
}

/** The first four indices of a row as one u64, and the last four as another. */
function halvesOf(row: i32, bits: i32): v128 {
  const pairs = i32x4.dot_i16x8_s(v128.load(16 * row, NEW_INDICES), i32x4.splat((1 << 16) | (1 << bits)));
  return v128.or(i64x2.shr_u(i64x2.shl(pairs, 32), 32 - 2 * bits), i64x2.shr_u(pairs, 32));
}

/** A row of 9-bit indices has more than 64 bits. */
function writeWideRow(to: usize, halves: v128): void {
  const right = u64(i64x2.extract_lane(halves, 1));
  store<u64>(to, bswap<u64>((u64(i64x2.extract_lane(halves, 0)) << 28) | (right >> 8)));
  store<u8>(to, right, 8);
}
