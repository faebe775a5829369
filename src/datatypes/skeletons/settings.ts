import { InvalidInputError, quote } from "../../errors.js";
import { inNanometres, nanometresIn } from "../../formats/arrays/placement.js";
import type { Point } from "../../formats/geometry.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { DEFAULT_RESOLUTION, parseResolution, type Resolution } from "../grid/settings.js";
import type { Options } from "../options.js";
import { leaderIn } from "../syncs.js";

export interface SkeletonSettings {
  /** What one step in a file's coordinates measures, if that has been said. */
  readonly unit?: Resolution;
}

export type Skeletons = InstanceVersion<SkeletonSettings>;

const NANOMETRE: Resolution = { ...DEFAULT_RESOLUTION, voxelSize: [1, 1, 1] };

/** What the options leave out stays as in `current`. */
export function parseSettings(options: Options, current: SkeletonSettings = {}): SkeletonSettings {
  if (!options.text("VoxelSize") && !options.text("VoxelUnits")) return current;
  const unit = parseResolution(options, current.unit ?? NANOMETRE);
  const unknown = unit.voxelUnits.find((name) => !nanometresIn(name));
  if (unknown === undefined) return { unit };
  throw new InvalidInputError(`VoxelUnits must be such as nanometers or micrometers, not ${quote(unknown)}`);
}

/** Unless the instance says otherwise, coordinates are the voxels of its labelmap, or without one nanometres. */
export function unitOf({ instance, snapshot }: Skeletons): Resolution {
  return instance.settings.unit ?? leaderIn<Resolution>(snapshot.state, instance)?.settings ?? NANOMETRE;
}

export function nanometresOf(at: Skeletons): Point {
  const { voxelSize, voxelUnits } = unitOf(at);
  return inNanometres(voxelSize, voxelUnits);
}
