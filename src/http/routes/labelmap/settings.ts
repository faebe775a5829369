import { configure, describeAxes, describeMapping } from "../../../datatypes/labelmap/info.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { json } from "../../reply.js";
import type { Route } from "../../route.js";
import { gridRoutes } from "../types/grid.js";

export const settingRoutes: Route<Volume>[] = [
  ...gridRoutes<Volume>({
    fixed: "BlockSize and IndexedLabels",
    configure: ({ at }, options) => configure(at, options),
    describeAxes: ({ at }) => describeAxes(at),
  }),
  {
    method: "GET",
    path: "/map-stats",
    summary: "The size of the mapping, over all versions.",
    handle: async ({ at }) => json(await describeMapping(at)),
  },
];
