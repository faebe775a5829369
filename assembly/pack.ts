// From plain voxels to packed sub-blocks.
import { bitsFor } from "./block";

/** Where the next sub-block's number of labels (u16), labels (u64) and packed indices go. */
let nextCount: usize = 0;
let nextLabel: usize = 0;
let nextPacked: usize = 0;

/** Open addressing for the labels of one sub-block: an index plus one, as u16, or 0 where the bucket is free. */
const BUCKETS = memory.data(2 * 1024, 16);
const BUCKET_OF_INDEX = memory.data(2 * 512, 16);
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

export function packSubBlock(voxels: usize, rowBytes: i32, planeBytes: i32): void {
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
  store<u16>(nextCount, labelCount);
  nextCount += 2;
  nextLabel += 8 * labelCount;
  if (labelCount > 1) writeIndices(bitsFor(labelCount));
}

/** Packs the sub-block whose indices are in `NEW_INDICES`, and whose `count` labels are at `table`. */
export function packIndexed(table: usize, count: i32): void {
  store<u16>(nextCount, count);
  nextCount += 2;
  for (let index = 0; index < count; index++, nextLabel += 8) store<u64>(nextLabel, load<u64>(table + 8 * index));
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

/** Highest bit first. It may write up to eight bytes past the end. */
function writeIndices(bits: i32): void {
  const pairFactors = i32x4.splat((1 << 16) | (1 << bits));
  const width = u64(bits);
  let to = nextPacked;
  for (let row = 0; row < 64; row++, to += bits) {
    const pairs = i32x4.dot_i16x8_s(v128.load(16 * row, NEW_INDICES), pairFactors);
    const left = (u64(i32x4.extract_lane(pairs, 0)) << (2 * width)) | u64(i32x4.extract_lane(pairs, 1));
    const right = (u64(i32x4.extract_lane(pairs, 2)) << (2 * width)) | u64(i32x4.extract_lane(pairs, 3));
    // The row's first 64 bits. Only a row of 9-bit indices has more.
    store<u64>(to, bswap<u64>((left << (64 - 4 * width)) | ((right << (64 - 4 * width)) >> (4 * width))));
    store<u8>(to, right, 8);
  }
  nextPacked = to;
}
