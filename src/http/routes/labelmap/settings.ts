import { z } from "zod";
import { configure, describeAxes, describeMapping, setExtents } from "../../../datatypes/labelmap/info.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { Options } from "../../../datatypes/options.js";
import { json } from "../../reply.js";
import type { Route } from "../../route.js";
import { fields, point, settings } from "../../schemas.js";

const extentsBody = fields({ MinPoint: point, MaxPoint: point });
const resolutionBody = z.array(z.number()).length(3);

export const settingRoutes: Route<Volume>[] = [
  {
    method: "POST",
    path: "/info",
    summary: "Changes settings, in all versions. BlockSize and IndexedLabels are fixed once there is data.",
    body: "A JSON object of settings. MinPoint and MaxPoint set this version's extents.",
    handle: async ({ at }, { body }) => configure(at, await body.json(settings)),
  },
  {
    method: "POST",
    path: "/extents",
    summary: "Sets this version's extents. Later writes only widen them.",
    body: '{"MinPoint": [x, y, z], "MaxPoint": [x, y, z]}',
    async handle({ at }, { body }) {
      const { MinPoint: min, MaxPoint: max } = await body.json(extentsBody);
      await setExtents(at, { min, max });
    },
  },
  {
    method: "POST",
    path: "/resolution",
    summary: "Sets the size of a voxel.",
    body: "[x, y, z]",
    handle: async ({ at }, { body }) => configure(at, Options.fromJson({ VoxelSize: await body.json(resolutionBody) })),
  },
  {
    method: "GET",
    path: "/metadata",
    summary: "The size, offset and resolution of each axis.",
    handle: async ({ at }) => ({ ...json(await describeAxes(at)), type: "application/vnd.dvid-nd-data+json" }),
  },
  {
    method: "GET",
    path: "/map-stats",
    summary: "The size of the mapping, over all versions.",
    handle: async ({ at }) => json(await describeMapping(at)),
  },
];
