// The routes for settings and extents that labelmaps and images share.
import * as z from "zod";
import { setExtents } from "../../../datatypes/grid/extents.js";
import { Options } from "../../../datatypes/options.js";
import { json } from "../../reply.js";
import type { Route } from "../../route.js";
import { fields, point, settings } from "../../schemas.js";

const extentsBody = fields({ MinPoint: point, MaxPoint: point });
const resolutionBody = z.array(z.number()).length(3);

interface GridType<Target> {
  /** The settings that cannot change once there is data. */
  readonly fixed: string;
  configure(target: Target, options: Options): Promise<void>;
  describeAxes(target: Target): Promise<object>;
}

export function gridRoutes<Target>(type: GridType<Target>): Route<Target>[] {
  return [
    {
      method: "POST",
      path: "/info",
      summary: `Changes settings, in all versions. ${type.fixed} are fixed once there is data.`,
      body: "A JSON object of settings. MinPoint and MaxPoint set this version's extents.",
      handle: async (target, { body }) => type.configure(target, await body.json(settings)),
    },
    {
      method: "POST",
      path: "/extents",
      summary: "Sets this version's extents. Later writes only widen them.",
      body: '{"MinPoint": [x, y, z], "MaxPoint": [x, y, z]}',
      async handle(_, call) {
        const { MinPoint: min, MaxPoint: max } = await call.body.json(extentsBody);
        await setExtents(call.at(), { min, max });
      },
    },
    {
      method: "POST",
      path: "/resolution",
      summary: "Sets the size of a voxel.",
      body: "[x, y, z]",
      handle: async (target, { body }) =>
        type.configure(target, Options.fromJson({ VoxelSize: await body.json(resolutionBody) })),
    },
    {
      method: "GET",
      path: "/metadata",
      summary: "The size, offset and resolution of each axis.",
      handle: async (target) => ({
        ...json(await type.describeAxes(target)),
        type: "application/vnd.dvid-nd-data+json",
      }),
    },
  ];
}
