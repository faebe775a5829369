import { Image } from "../../../datatypes/image/blocks.js";
import { IMAGE_TYPES } from "../../../datatypes/image/type.js";
import { describeImage, findImageChunk, type ImageLayer } from "../../../precomputed/image-layer.js";
import type { Call } from "../../call.js";
import { LAYER_PREFIX, routesOn, type LayerApi } from "../../route.js";
import { volumeRoutes } from "./volume.js";

function layerOf(call: Call): ImageLayer {
  const { workers, memo } = call.services;
  return { image: new Image(call.at(), workers), memo, signal: call.signal };
}

export const imageLayerApi: LayerApi = {
  name: "precomputed-images",
  types: IMAGE_TYPES.map(({ name }) => name),
  summary: "An image as a precomputed source. Its lower scales are computed on demand.",
  prefix: LAYER_PREFIX,
  endpoints: routesOn(layerOf, volumeRoutes(describeImage, findImageChunk)),
};
