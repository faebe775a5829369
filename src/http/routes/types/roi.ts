import { INSTANCE_PREFIX, type Api } from "../../route.js";
import { instanceEndpoints } from "../instances.js";

export const roiApi: Api = { name: "roi", summary: "", prefix: INSTANCE_PREFIX, endpoints: instanceEndpoints };
