import { INSTANCE_PREFIX, type Api } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

export const annotationApi: Api = {
  name: "annotation",
  summary: "",
  prefix: INSTANCE_PREFIX,
  endpoints: instanceEndpoints,
};
