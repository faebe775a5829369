// From one type of sample to another. Both arrays have the same box and channels.
import { InvalidInputError } from "../../errors.js";
import { viewAs } from "../../formats/bytes.js";
import {
  isFloat,
  numbersIn,
  pointOfSample,
  sampleBytesOf,
  type SampleType,
  type VoxelArray,
} from "../../formats/voxel-array.js";

export type Range = readonly [low: number, high: number];

/** Of an integer type. That of a 64-bit type ends where a float no longer holds every integer. */
export function rangeOf(type: SampleType): Range {
  const bits = 8 * sampleBytesOf(type);
  const signed = type.startsWith("int");
  const most = Math.min(2 ** (signed ? bits - 1 : bits) - 1, Number.MAX_SAFE_INTEGER);
  return [signed ? -most - 1 : 0, most];
}

function isWide({ type }: VoxelArray): boolean {
  return type === "uint64" || type === "int64";
}

/** 64-bit integers are rounded. */
export function valuesOf(voxels: VoxelArray): ArrayLike<number> {
  if (!isWide(voxels)) return numbersIn(voxels);
  const lows = viewAs(Uint32Array, voxels.bytes);
  const highs = voxels.type === "int64" ? viewAs(Int32Array, voxels.bytes) : lows;
  const values = new Float64Array(lows.length / 2);
  for (let at = 0; at < values.length; at++) values[at] = highs[2 * at + 1] * 2 ** 32 + lows[2 * at];
  return values;
}

/** Keeps each value. One that an integer type cannot hold is refused, naming its voxel. */
export function cast(source: VoxelArray, target: VoxelArray, areLabels: boolean): void {
  const refuse = (at: number): never => {
    const kind = source.type === "int64" ? BigInt64Array : BigUint64Array;
    const value = isWide(source) ? viewAs<ArrayLike<bigint>>(kind, source.bytes)[at] : numbersIn(source)[at];
    const reason = !areLabels
      ? `which ${target.type} cannot hold`
      : value < 0
        ? "and a label cannot be negative"
        : !Number.isInteger(Number(value))
          ? "and a label is a whole number"
          : isFloat(source.type)
            ? `which ${source.type} may have rounded`
            : `which ${target.type} cannot hold`;
    throw new InvalidInputError(`voxel ${pointOfSample(source.box, at).join()} is ${value}, ${reason}`);
  };
  if (isWide(source) && isWide(target)) {
    const words = viewAs(Int32Array, source.bytes);
    for (let at = 1; source.type !== target.type && at < words.length; at += 2) if (words[at] < 0) refuse(at >> 1);
    return target.bytes.set(source.bytes);
  }
  const values = valuesOf(source);
  if (isFloat(target.type)) return numbersIn(target).set(values);
  const [least, greatest] = rangeOf(target.type);
  const most = areLabels && source.type === "float32" ? Math.min(greatest, 2 ** 24) : greatest;
  for (let at = 0; at < values.length; at++)
    if (!(values[at] >= least && values[at] <= most) || Math.floor(values[at]) !== values[at]) refuse(at);
  if (!isWide(target)) return numbersIn(target).set(values);
  const words = viewAs(Int32Array, target.bytes);
  for (let at = 0; at < values.length; at++) {
    words[2 * at] = values[at];
    words[2 * at + 1] = Math.floor(values[at] / 2 ** 32);
  }
}

/** Spreads a range of values over all of an integer type of up to 32 bits. What lies outside saturates, and NaN is 0. */
export function quantize(source: VoxelArray, target: VoxelArray, [low, high]: Range): void {
  const [values, samples, [least, most]] = [valuesOf(source), numbersIn(target), rangeOf(target.type)];
  const gain = (most - least) / (high - low);
  for (let at = 0; at < values.length; at++)
    samples[at] = Math.min(most, Math.max(least, Math.round(least + (values[at] - low) * gain)));
}
