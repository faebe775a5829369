// What the commands that move volumes have in common: their flags, and how they run.
import { InvalidInputError, quote } from "../../errors.js";
import { pointOf, type Box, type Point } from "../../formats/geometry.js";
import type { InputOptions } from "../../transfer/engine/input.js";
import type { Job, Part } from "../../transfer/engine/job.js";
import type { Invocation } from "../command.js";
import { OPTIONS, spellingOf, type FlagName, type Flags } from "../flags.js";
import { exitingOnSignals } from "./shared.js";

export const JOB_FLAGS = ["part", "threads"] as const;
export const SOURCE =
  "A precomputed, Zarr or SISF volume, HDF5 (FILE:DATASET), TIFF, .npy, .blocks, Arrow shards, or a folder or glob of slices. " +
  "A path, or an http(s):// or s3:// URL.";

const INT32 = 2 ** 31 - 1;

export async function runJob<T>({ flags, terminal }: Invocation, work: (job: Job) => Promise<T>): Promise<T> {
  const options = { threads: integerIn(flags, "threads", 1, 256), part: partIn(flags) };
  const { withJob } = await import("../../transfer/engine/job.js");
  return exitingOnSignals(() => withJob(options, terminal, work));
}

export function refuseFlag(flags: Flags, name: FlagName, wanted: string): never {
  throw new InvalidInputError(`${spellingOf(name)} takes ${wanted}, not ${quote(String(flags[name]))}`);
}

/** The numbers of a flag, of which there must be one of the `counts`. Undefined if it is not given. */
export function numbersIn(
  flags: Flags,
  name: FlagName,
  counts: readonly number[],
  fits: (value: number) => boolean,
  each: string,
): number[] | undefined {
  const numbers = flags[name]
    ?.toString()
    .split(/[,:/_]|(?<=[1-9]\d*)x/)
    .map((part) => (part.trim() === "" ? NaN : Number(part)));
  if (!numbers || (counts.includes(numbers.length) && numbers.every(fits))) return numbers;
  const form = /<(.*)>/.exec(OPTIONS[name].flags)?.[1] ?? "";
  return refuseFlag(flags, name, counts[0] === 1 ? each : `${form}, each ${each}`);
}

function integersIn(flags: Flags, name: FlagName, count: number, least: number, most: number): number[] | undefined {
  const fits = (value: number): boolean => Number.isInteger(value) && value >= least && value <= most;
  const range = most < INT32 ? ` from ${least} to ${most}` : least > -INT32 ? ` from ${least}` : " of 32 bits";
  return numbersIn(flags, name, [count], fits, `a whole number${range}`);
}

export function integerIn(flags: Flags, name: FlagName, least: number, most = INT32): number | undefined {
  return integersIn(flags, name, 1, least, most)?.[0];
}

export function pointIn(flags: Flags, name: FlagName, least = -INT32, most = INT32): Point | undefined {
  const values = integersIn(flags, name, 3, least, most);
  return values && pointOf((axis) => values[axis]);
}

export function choiceIn<Choice extends string>(
  flags: Flags,
  name: FlagName,
  choices: readonly Choice[],
): Choice | undefined {
  const typed = flags[name]?.toString().toLowerCase();
  if (typed === undefined) return undefined;
  const wanted = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(choices);
  return choices.find((choice) => choice === typed) ?? refuseFlag(flags, name, wanted);
}

export function boundsIn(flags: Flags): Box | undefined {
  const corners = integersIn(flags, "bounds", 6, -INT32, INT32);
  if (!corners) return undefined;
  const box = { min: pointOf((axis) => corners[axis]), max: pointOf((axis) => corners[3 + axis] - 1) };
  if (box.min.every((first, axis) => first <= box.max[axis])) return box;
  return refuseFlag(flags, "bounds", "two corners, of which the second is greater on every axis");
}

function partIn(flags: Flags): Part | undefined {
  const [index, count] = integersIn(flags, "part", 2, 0, INT32) ?? [];
  if (flags.part === undefined) return undefined;
  return index < count ? { index, count } : refuseFlag(flags, "part", "I/N with I from 0 to N - 1");
}

export function inputOptionsIn(flags: Flags): InputOptions {
  const sides = numbersIn(flags, "voxelSize", [3], (side) => side > 0 && side < Infinity, "a number above 0");
  return {
    kind: choiceIn(flags, "type", ["labels", "image"]),
    voxelSize: sides && pointOf((axis) => sides[axis]),
    offset: pointIn(flags, "offset"),
    supervoxels: flags.supervoxels,
    channel: integerIn(flags, "channel", 0),
  };
}
