// What labelmaps and images have in common: a grid of voxels, kept in blocks.
import { InvalidInputError, quote } from "../../errors.js";
import type { Point } from "../../formats/geometry.js";
import type { Options } from "../options.js";

export interface Resolution {
  readonly voxelSize: Point;
  readonly voxelUnits: readonly [string, string, string];
}

export interface GridSettings extends Resolution {
  readonly blockSize: Point;
}

export const DEFAULT_RESOLUTION: Resolution = {
  voxelSize: [8, 8, 8],
  voxelUnits: ["nanometers", "nanometers", "nanometers"],
};

export function refuseGridStore(options: Options): void {
  if (options.text("GridStore"))
    throw new InvalidInputError("GridStore is not supported: an instance holds its own blocks");
}

/** What the options leave out stays as in `current`. */
export function parseResolution(options: Options, current: Resolution): Resolution {
  return {
    voxelSize: options.triple("VoxelSize", parseVoxelSide) ?? current.voxelSize,
    voxelUnits: options.triple("VoxelUnits", (unit) => unit) ?? current.voxelUnits,
  };
}

function parseVoxelSide(text: string): number {
  const side = Number(text);
  if (side > 0 && Number.isFinite(side)) return side;
  throw new InvalidInputError(`each number of VoxelSize must be above 0, not ${quote(text)}`);
}
