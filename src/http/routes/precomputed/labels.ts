import { describeLabels, findLabelChunk, type LabelLayer } from "../../../precomputed/label-layer.js";
import type { Call } from "../../call.js";
import { LAYER_PREFIX, routesOn, type LayerApi, type Route } from "../../route.js";
import { volumeOf } from "../labelmap/api.js";
import { meshRoutes } from "./meshes.js";
import { propertiesRoute } from "./properties.js";
import { syncedSkeletonEndpoints } from "./skeletons.js";
import { volumeRoutes } from "./volume.js";

/** Each is served both for bodies and, under `/supervoxels`, unmapped. */
const routes: Route<LabelLayer>[] = [...volumeRoutes(describeLabels, findLabelChunk), ...meshRoutes];

function layerOf(call: Call): LabelLayer {
  return { volume: volumeOf(call), supervoxels: call.path.split("/")[4] === "supervoxels" };
}

export const labelLayerApi: LayerApi = {
  name: "precomputed-labels",
  types: ["labelmap", "labelarray"],
  summary: "A labelmap as a precomputed source. With /supervoxels it shows supervoxels instead of bodies.",
  prefix: LAYER_PREFIX,
  endpoints: [
    ...routesOn(
      layerOf,
      routes.map((route) => ({ ...route, path: `{/supervoxels}${route.path}` })),
    ),
    ...routesOn(volumeOf, [propertiesRoute]),
    ...syncedSkeletonEndpoints,
  ],
};
