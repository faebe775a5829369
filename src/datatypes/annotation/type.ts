import type { DataType } from "../data-type.js";
import { DEFAULT_RESOLUTION, parseResolution, type Resolution } from "../grid/settings.js";
import { ELEMENT_ACTIONS } from "./commits.js";
import { judgeMerge } from "./version-merge.js";

export interface AnnotationSettings {
  /** Its live layer shows this while it is not synced. */
  readonly resolution?: Resolution;
}

export const annotation: DataType<AnnotationSettings> = {
  name: "annotation",
  version: "0.1",
  compression: () => "No compression, level -1",
  listedActions: new Map(ELEMENT_ACTIONS.map((action) => [action, action])),
  parseSettings: (options) =>
    options.text("VoxelSize") ? { resolution: parseResolution(options, DEFAULT_RESOLUTION) } : {},
  describe: ({
    instance: {
      settings: { resolution },
    },
  }) =>
    Promise.resolve({
      Extended: resolution ? { VoxelSize: resolution.voxelSize, VoxelUnits: resolution.voxelUnits } : {},
    }),
  judgeMerge,
};
