import type { LayerApi } from "../../route.js";
import { annotationLayerApi } from "./annotations.js";
import { imageLayerApi } from "./images.js";
import { labelLayerApi } from "./labels.js";
import { skeletonLayerApi } from "./skeletons.js";
import { streamlineLayerApi } from "./streamlines.js";

/** The data types that Neuroglancer can show. */
export const LAYER_APIS: readonly LayerApi[] = [
  labelLayerApi,
  imageLayerApi,
  skeletonLayerApi,
  annotationLayerApi,
  streamlineLayerApi,
];
