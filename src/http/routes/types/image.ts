import type { Api } from "../../route.js";

export const imageApis: readonly Api[] = [];
