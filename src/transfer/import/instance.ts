// What kind of instance a source needs, and whether one that exists will do.
import type { VolumeInfo } from "../../client/answers.js";
import type { Settings } from "../../client/repo.js";
import { InvalidInputError, quote } from "../../errors.js";
import type { VolumeKind } from "../../files/volumes/source.js";
import { samePoint, sizeOf, type Point } from "../../formats/geometry.js";
import type { Input, InputOptions } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import { voxelSizeIn } from "../engine/server-source.js";

export type InstanceType = "labelmap" | "uint8blk" | "uint16blk" | "rgba8blk";

/** By the type and the channels of a voxel. */
const IMAGE_TYPES: Readonly<Record<string, InstanceType | undefined>> = {
  "uint8 1": "uint8blk",
  "uint16 1": "uint16blk",
  "uint8 3": "rgba8blk",
  "uint8 4": "rgba8blk",
};

function typeOf({ Base: { TypeName } }: VolumeInfo): string {
  return TypeName === "labelarray" ? "labelmap" : TypeName;
}

/** Whether no type of instance holds all of its channels, so that each needs one of its own. */
export function isSplit({ source: { type, channels } }: Input): boolean {
  return channels > 1 && !IMAGE_TYPES[`${type} ${channels}`];
}

/** An instance that exists says more about a source than a guess does. `stated` is what the user has said. */
export function typeFor(input: Input, stated: VolumeKind | undefined, standing: VolumeInfo | undefined): InstanceType {
  const { type, channels } = input.source;
  const image = IMAGE_TYPES[`${type} ${channels}`];
  const wanted = standing && !stated && !input.source.kind ? typeOf(standing) : undefined;
  if (image && wanted === image) return image;
  if (input.kind === "labels" || (wanted === "labelmap" && channels === 1)) return "labelmap";
  if (image) return image;
  throw new InvalidInputError(
    `an image on a server is uint8 or uint16, and this one is ${type}; ` +
      'first run "dvid precomputed convert" with --data-type and --range, or give --type labels',
  );
}

export function blockSizeFor(type: InstanceType, standing: VolumeInfo | undefined): Point {
  return standing?.Extended.BlockSize ?? (type === "labelmap" ? [64, 64, 64] : [32, 32, 32]);
}

/** Labels get lower scales until the volume is no larger than a block. */
export function settingsFor(type: InstanceType, { source, voxelSize }: Input, blockSize: Point): Settings {
  const levels = Math.max(0, ...sizeOf(source.box).map((side, axis) => Math.ceil(Math.log2(side / blockSize[axis]))));
  return {
    BlockSize: blockSize.join(),
    VoxelSize: voxelSize.join(),
    ...(type === "labelmap" && { MaxDownresLevel: String(levels) }),
  };
}

export function refuseMisfit(
  job: Job,
  info: VolumeInfo,
  type: InstanceType,
  { source }: Input,
  options: InputOptions,
  blockSize?: Point,
): void {
  const refuse = (problem: string): never => {
    throw new InvalidInputError(`${quote(info.Base.Name)} exists and ${problem}; choose another --name`);
  };
  if (typeOf(info) !== type) refuse(`is a ${info.Base.TypeName}, not a ${type}`);
  if (blockSize && !samePoint(blockSize, info.Extended.BlockSize)) refuse("has just been made with other blocks");
  const [has, given] = [voxelSizeIn(info), options.voxelSize ?? source.voxelSize];
  // DVID keeps them in 32 bits.
  if (!given || given.every((side, axis) => Math.abs(side / has[axis] - 1) < 1e-6)) return;
  const problem = `has voxels of ${has.join()} nm, not ${given.join()}`;
  if (options.voxelSize) refuse(problem);
  if (blockSize) job.warn(`${quote(info.Base.Name)} ${problem} as the source says, and keeps them`);
}
