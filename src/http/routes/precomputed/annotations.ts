import { LAYER_PREFIX, type LayerApi } from "../../route.js";

export const annotationLayerApi: LayerApi = {
  name: "precomputed-annotations",
  types: ["annotation"],
  summary: "",
  prefix: LAYER_PREFIX,
  endpoints: [],
};
