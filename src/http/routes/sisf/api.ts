import type { Api } from "../../route.js";

export const sisfApi: Api = { name: "sisf", summary: "", prefix: "/sisf", endpoints: [] };
