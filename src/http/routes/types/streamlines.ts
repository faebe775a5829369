import { INSTANCE_PREFIX, type Api } from "../../route.js";

export const streamlinesApi: Api = { name: "streamlines", summary: "", prefix: INSTANCE_PREFIX, endpoints: [] };
