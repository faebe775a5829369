import { LAYER_PREFIX, type LayerApi } from "../../route.js";

export const skeletonLayerApi: LayerApi = {
  name: "precomputed-skeletons",
  types: ["skeletons"],
  summary: "",
  prefix: LAYER_PREFIX,
  endpoints: [],
};
