import type { Api } from "../../route.js";
import { datasetRoutes } from "./datasets.js";
import { INFO_ROUTES, VOXEL_ROUTES } from "./images.js";
import { PAGES } from "./pages.js";
import { TRACE_ROUTES } from "./traces.js";

export const sisfApi: Api = {
  name: "sisf",
  summary: "The routes of SISF_CDN, for the archives in the folder that root under [sisf] names.",
  prefix: "/sisf",
  endpoints: [
    ...PAGES,
    ...datasetRoutes(false, [...INFO_ROUTES, ...TRACE_ROUTES]),
    ...datasetRoutes(true, VOXEL_ROUTES),
  ],
};
