import type { LayerApi } from "../../route.js";
import { imageLayerApi } from "./images.js";
import { labelLayerApi } from "./labels.js";

/** The data types that Neuroglancer can show. */
export const LAYER_APIS: readonly LayerApi[] = [labelLayerApi, imageLayerApi];
