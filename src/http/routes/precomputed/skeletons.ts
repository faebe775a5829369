import { skeletonsOf } from "../../../datatypes/skeletons/bodies.js";
import type { Skeletons } from "../../../datatypes/skeletons/settings.js";
import { NotFoundError, quote } from "../../../errors.js";
import {
  describeSkeletons,
  findSkeleton,
  findSkeletonProperties,
  type SkeletonLayer,
} from "../../../precomputed/skeleton-layer.js";
import type { Call } from "../../call.js";
import { binary, json } from "../../reply.js";
import { LAYER_PREFIX, routesOn, type LayerApi, type Route } from "../../route.js";
import { cacheable, cacheableZipped } from "./caching.js";
import { propertiesReply } from "./properties.js";

const routes: Route<SkeletonLayer>[] = [
  {
    method: "GET",
    path: "/info",
    summary: "Describes the skeletons: their unit, and that they have radii.",
    handle(layer, call) {
      const info = describeSkeletons(layer);
      return cacheable(call, [JSON.stringify(info)], () => json(info));
    },
  },
  {
    method: "GET",
    path: "/segment_properties/info",
    summary: "The name, nodes and cable length of each skeleton.",
    handle: async (layer, call) => propertiesReply(call, await findSkeletonProperties(layer)),
  },
  {
    method: "GET",
    path: "/:id",
    summary: "A skeleton's vertices, edges and radii, or 404.",
    async handle(layer, call) {
      const skeleton = await findSkeleton(layer, call.param("id"));
      return cacheableZipped(call, skeleton.identity, async (gzipped) => binary(await skeleton.encode(gzipped)));
    },
  },
];

function layerOf({ services: { workers, memo } }: Call, at: Skeletons): SkeletonLayer {
  return { at, workers, memo };
}

function syncedTo(call: Call): SkeletonLayer {
  const skeletons = skeletonsOf(call.named(), call.at());
  if (!skeletons) throw new NotFoundError(`no skeletons are synced to ${quote(call.at().instance.name)}`);
  return layerOf(call, skeletons);
}

/** The same files, as a folder of a labelmap's source. */
export const syncedSkeletonEndpoints = routesOn(
  syncedTo,
  routes.map((route) => ({ ...route, path: `/skeletons${route.path}` })),
);

export const skeletonLayerApi: LayerApi = {
  name: "precomputed-skeletons",
  types: ["skeletons"],
  summary: "Skeletons as a precomputed source, with radii and segment properties.",
  prefix: LAYER_PREFIX,
  endpoints: routesOn((call) => layerOf(call, call.at()), routes),
};
