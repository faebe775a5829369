import { INSTANCE_PREFIX, type Api } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

export const neuronjsonApi: Api = {
  name: "neuronjson",
  summary: "",
  prefix: INSTANCE_PREFIX,
  endpoints: instanceEndpoints,
};
