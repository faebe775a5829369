// Plain voxels in memory, as files hold them.
import { viewAs } from "./bytes.js";
import { overlapOf, sizeOf, volumeOf, type Box, type Point } from "./geometry.js";

export const SAMPLE_ARRAYS = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  uint64: BigUint64Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

export type SampleType = keyof typeof SAMPLE_ARRAYS;
export type NumberArray = InstanceType<(typeof SAMPLE_ARRAYS)[Exclude<SampleType, "uint64" | "int64">]>;

export interface SampleFormat {
  readonly type: SampleType;
  readonly channels: number;
}

/** Little-endian, with x fastest, then y, z and the channel. */
export interface VoxelArray extends SampleFormat {
  readonly box: Box;
  /** Aligned for its samples. */
  readonly bytes: Uint8Array;
}

/** Samples in any order of axes. */
export interface StridedVoxels {
  readonly box: Box;
  readonly bytes: Uint8Array;
  /** In samples: the step along x, y, z and the channels. */
  readonly strides: readonly [number, number, number, number];
}

export function sampleBytesOf(type: SampleType): number {
  return SAMPLE_ARRAYS[type].BYTES_PER_ELEMENT;
}

export function isFloat(type: SampleType): boolean {
  return type.startsWith("float");
}

export function byteLengthOf({ type, channels }: SampleFormat, size: Point): number {
  return sampleBytesOf(type) * channels * volumeOf(size);
}

export function zeros({ type, channels }: SampleFormat, box: Box): VoxelArray {
  return { type, channels, box, bytes: new Uint8Array(byteLengthOf({ type, channels }, sizeOf(box))) };
}

/** Those of a `VoxelArray`. */
export function stridesOf(box: Box): StridedVoxels["strides"] {
  const [width, height, depth] = sizeOf(box);
  return [1, width, width * height, width * height * depth];
}

/** Samples with the channel fastest, and then x. */
export function interleavedIn(box: Box, bytes: Uint8Array, channels: number): StridedVoxels {
  const [x, y, z] = stridesOf(box).map((step) => step * channels);
  return { box, bytes, strides: [x, y, z, 1] };
}

/** The same memory: up to `count` channels, from `first` on. */
export function channelsOf(voxels: VoxelArray, first: number, count = 1): VoxelArray {
  const [channels, length] = [Math.min(count, voxels.channels - first), voxels.bytes.length / voxels.channels];
  return { ...voxels, channels, bytes: voxels.bytes.subarray(first * length, (first + channels) * length) };
}

/** The voxel that holds sample number `index` of a `VoxelArray`. */
export function pointOfSample(box: Box, index: number): Point {
  const [width, height, depth] = sizeOf(box);
  const row = Math.floor(index / width);
  return [box.min[0] + (index % width), box.min[1] + (row % height), box.min[2] + (Math.floor(row / height) % depth)];
}

/** The samples as unsigned words that can be copied and compared. A 64-bit sample is two. */
export function wordsIn(type: SampleType, bytes: Uint8Array): Uint8Array | Uint16Array | Uint32Array {
  const width = sampleBytesOf(type);
  return width === 1 ? bytes : width === 2 ? viewAs(Uint16Array, bytes) : viewAs(Uint32Array, bytes);
}

/** The same memory, for any type but the 64-bit integers. */
export function numbersIn({ type, bytes }: Pick<VoxelArray, "type" | "bytes">): NumberArray {
  if (type === "uint64" || type === "int64") throw new TypeError(`${type} does not fit numbers`);
  return viewAs<NumberArray>(SAMPLE_ARRAYS[type], bytes);
}

/** Below this, a loop copies a row faster than a call does. */
const SHORT_ROW_WORDS = 40;

/** Copies what the two boxes share. `from` has the type and the channels of `to`, and is little-endian. */
export function copyVoxels(from: StridedVoxels | VoxelArray, to: VoxelArray): void {
  const shared = overlapOf(from.box, to.box);
  if (!shared) return;
  const [width, [length, height, depth]] = [sampleBytesOf(to.type), sizeOf(shared)];
  // For each side, in bytes: where the shared box begins, and the steps along x, y, z and the channels.
  const [reads, writes] = [from, to].map((side) => {
    const steps = ("strides" in side ? side.strides : stridesOf(side.box)).map((step) => step * width);
    return [shared.min.reduce((sum, first, axis) => sum + (first - side.box.min[axis]) * steps[axis], 0), ...steps];
  });
  const isRun = reads[1] === width;
  const offsets = [
    length * width,
    from.bytes.byteOffset,
    to.bytes.byteOffset,
    ...reads.toSpliced(1, 1),
    ...writes.toSpliced(1, 1),
  ];
  // Narrow samples are copied four bytes at a time where their rows allow it.
  const unit = isRun && offsets.every((offset) => offset % 4 === 0) ? 4 : Math.min(width, 4);
  const kind = unit === 4 ? Int32Array : unit === 2 ? Uint16Array : Uint8Array;
  const [source, target] = [from, to].map(({ bytes }) => viewAs<Words>(kind, bytes));
  const [[read, fx, fy, fz, fc], [write, , ty, tz, tc]] = [reads, writes].map((side) =>
    Int32Array.from(side, (bytes) => bytes / unit),
  );
  for (let channel = 0; channel < to.channels; channel++)
    for (let z = 0; z < depth; z++) {
      const [first, into] = [read + channel * fc + z * fz, write + channel * tc + z * tz];
      if (isRun) copyRows(source, first, fy, target, into, ty, ((length * width) / unit) | 0, height | 0);
      else
        for (let y = 0; y < height; y++)
          for (let word = 0; word * unit < width; word++)
            copyStrided(
              source,
              first + y * fy + word,
              fx,
              target,
              into + y * ty + word,
              (width / unit) | 0,
              length | 0,
            );
    }
}

type Words = Uint8Array | Uint16Array | Int32Array;

function copyRows(
  source: Words,
  from: number,
  fromStep: number,
  target: Words,
  to: number,
  toStep: number,
  length: number,
  rows: number,
): void {
  if (fromStep === length && toStep === length) return target.set(source.subarray(from, from + length * rows), to);
  for (; rows > 0; rows--, from += fromStep, to += toStep)
    if (length > SHORT_ROW_WORDS) target.set(source.subarray(from, from + length), to);
    else for (let at = 0; at < length; at++) target[to + at] = source[from + at];
}

function copyStrided(
  source: Words,
  from: number,
  fromStep: number,
  target: Words,
  to: number,
  toStep: number,
  count: number,
): void {
  for (; count > 0; count--, from += fromStep, to += toStep) target[to] = source[from];
}

/** Turns big-endian samples into little-endian ones, or back, in place. */
export function swapBytes(type: SampleType, bytes: Uint8Array): void {
  const width = sampleBytesOf(type);
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (width > 1) buffer[width === 2 ? "swap16" : width === 4 ? "swap32" : "swap64"]();
}

export function isAllZero({ bytes }: VoxelArray): boolean {
  return bytes[0] === 0 && Buffer.compare(bytes.subarray(1), bytes.subarray(0, -1)) === 0;
}

/** Memory that has been lent before. Fresh memory costs a page fault for every 4 kB, which is dearer than clearing it. */
const spares: ArrayBuffer[] = [];
const MAX_SPARE_BYTES = 2 ** 24;

/** Lends `use` an array of zeros. */
export async function withZeros<T>(
  { type, channels }: SampleFormat,
  box: Box,
  use: (voxels: VoxelArray) => T | Promise<T>,
): Promise<T> {
  const length = byteLengthOf({ type, channels }, sizeOf(box));
  const spare = spares.pop();
  const bytes = spare && spare.byteLength >= length ? new Uint8Array(spare, 0, length).fill(0) : new Uint8Array(length);
  const result = await use({ type, channels, box, bytes });
  // After a failure, work that is still under way may write to it.
  if (bytes.buffer.byteLength <= MAX_SPARE_BYTES) spares.push(bytes.buffer);
  return result;
}
