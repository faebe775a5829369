import { InvalidInputError, quote } from "../../errors.js";
import { volumeOf, type Point } from "../../formats/geometry.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { Options } from "../options.js";

export interface LabelmapSettings {
  readonly blockSize: Point;
  readonly voxelSize: Point;
  readonly voxelUnits: readonly [string, string, string];
  /** Whether voxel writes keep label indices, which edits and shapes need. */
  readonly indexed: boolean;
  /** The lowest scale. Scale 0 is full resolution, and each next one halves it. */
  readonly maxScale: number;
}

const DEFAULTS: LabelmapSettings = {
  blockSize: [64, 64, 64],
  voxelSize: [8, 8, 8],
  voxelUnits: ["nanometers", "nanometers", "nanometers"],
  indexed: true,
  maxScale: 0,
};

/** What the options leave out stays as in `current`. */
export function parseSettings(options: Options, current = DEFAULTS): LabelmapSettings {
  if (options.text("GridStore"))
    throw new InvalidInputError("GridStore is not supported: a labelmap holds its own blocks");
  const blockSize = options.point("BlockSize", 16, LIMITS.blockSide) ?? current.blockSize;
  if (blockSize.some((side) => side % 16 !== 0))
    throw new InvalidInputError(`BlockSize must be multiples of 16, not ${blockSize.join()}`);
  refuseAbove(LIMITS.voxelsInBlock, volumeOf(blockSize), "voxels in a block");
  return {
    blockSize,
    voxelSize: options.triple("VoxelSize", parseVoxelSide) ?? current.voxelSize,
    voxelUnits: options.triple("VoxelUnits", (unit) => unit) ?? current.voxelUnits,
    indexed: options.flag("IndexedLabels", current.indexed),
    maxScale: options.integer("MaxDownresLevel", 0, LIMITS.lowerScales) ?? current.maxScale,
  };
}

function parseVoxelSide(text: string): number {
  const side = Number(text);
  if (side > 0 && Number.isFinite(side)) return side;
  throw new InvalidInputError(`each number of VoxelSize must be above 0, not ${quote(text)}`);
}
