import { INSTANCE_PREFIX, type Api } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

export const labelszApi: Api = { name: "labelsz", summary: "", prefix: INSTANCE_PREFIX, endpoints: instanceEndpoints };
