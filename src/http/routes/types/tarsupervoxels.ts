import { INSTANCE_PREFIX, type Api } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

export const tarsupervoxelsApi: Api = {
  name: "tarsupervoxels",
  summary: "",
  prefix: INSTANCE_PREFIX,
  endpoints: instanceEndpoints,
};
