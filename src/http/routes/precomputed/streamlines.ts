import { LAYER_PREFIX, type LayerApi } from "../../route.js";

export const streamlineLayerApi: LayerApi = {
  name: "precomputed-streamlines",
  types: ["streamlines"],
  summary: "",
  prefix: LAYER_PREFIX,
  endpoints: [],
};
