import { InvalidInputError } from "../../errors.js";
import { volumeOf } from "../../formats/geometry.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import { DEFAULT_RESOLUTION, parseResolution, refuseGridStore, type GridSettings } from "../grid/settings.js";
import type { Options } from "../options.js";
import { parseSegmentSettings, type SegmentSettings } from "./segment-settings.js";

export interface LabelmapSettings extends GridSettings {
  /** Whether voxel writes keep label indices, which edits and shapes need. */
  readonly indexed: boolean;
  /** The lowest scale. Scale 0 is full resolution, and each next one halves it. */
  readonly maxScale: number;
  readonly segments?: SegmentSettings;
}

const DEFAULTS: LabelmapSettings = {
  blockSize: [64, 64, 64],
  ...DEFAULT_RESOLUTION,
  indexed: true,
  maxScale: 0,
};

/** What the options leave out stays as in `current`. */
export function parseSettings(options: Options, current = DEFAULTS): LabelmapSettings {
  refuseGridStore(options);
  const blockSize = options.point("BlockSize", 16, LIMITS.blockSide) ?? current.blockSize;
  if (blockSize.some((side) => side % 16 !== 0))
    throw new InvalidInputError(`BlockSize must be multiples of 16, not ${blockSize.join()}`);
  refuseAbove(LIMITS.voxelsInBlock, volumeOf(blockSize), "voxels in a block");
  return {
    blockSize,
    ...parseResolution(options, current),
    indexed: options.flag("IndexedLabels", current.indexed),
    maxScale: options.integer("MaxDownresLevel", 0, LIMITS.lowerScales) ?? current.maxScale,
    segments: parseSegmentSettings(options, current.segments),
  };
}
