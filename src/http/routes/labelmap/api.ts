import { annotationsFollowing } from "../../../datatypes/annotation/follower.js";
import type { LabelmapSettings } from "../../../datatypes/labelmap/settings.js";
import { Volume } from "../../../datatypes/labelmap/volume.js";
import type { Call } from "../../call.js";
import { INSTANCE_PREFIX, routesOn, type Api } from "../../route.js";
import { instanceEndpoints, syncEndpoint } from "../instances.js";
import { bodyRoutes } from "./bodies.js";
import { editRoutes } from "./edits.js";
import { historyRoutes } from "./history.js";
import { meshRoute } from "./meshes.js";
import { settingRoutes } from "./settings.js";
import { shapeRoutes } from "./shapes.js";
import { uploadRoutes } from "./uploads.js";
import { verifyRoutes } from "./verify.js";
import { voxelRoutes } from "./voxels.js";

export function volumeOf(call: Call, at = call.at<LabelmapSettings>()): Volume {
  return new Volume(at, call.services.workers, call.services.compactor, annotationsFollowing);
}

export const labelmapApi: Api = {
  name: "labelmap",
  summary:
    "A volume of 64-bit supervoxels, and the bodies that they are grouped into. " +
    "Settings: BlockSize, VoxelSize, VoxelUnits, MaxDownresLevel, IndexedLabels, " +
    "SegmentAnnotations, SegmentSynapses, SegmentLabel, SegmentTags, LargestSegments.",
  prefix: INSTANCE_PREFIX,
  endpoints: [
    ...instanceEndpoints.filter(({ path }) => path !== "/verify"),
    syncEndpoint([]),
    ...routesOn(volumeOf, [
      ...settingRoutes,
      ...uploadRoutes,
      ...voxelRoutes,
      ...bodyRoutes,
      ...shapeRoutes,
      meshRoute,
      ...editRoutes,
      ...historyRoutes,
      ...verifyRoutes,
    ]),
  ],
};
