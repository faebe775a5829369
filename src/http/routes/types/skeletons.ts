import { INSTANCE_PREFIX, type Api } from "../../route.js";

export const skeletonsApi: Api = { name: "skeletons", summary: "", prefix: INSTANCE_PREFIX, endpoints: [] };
