import { configure, deleteRegion, replaceRegion, type Roi } from "../../../datatypes/roi/edits.js";
import { listSpans, readMask, readPartition, testPoints } from "../../../datatypes/roi/queries.js";
import { InvalidInputError } from "../../../errors.js";
import { sizeOf, volumeOf } from "../../../formats/geometry.js";
import { joinJson } from "../../../formats/json.js";
import { LIMITS } from "../../../limits.js";
import { boxIn, shapeIn } from "../../parse.js";
import { binary, JSON_TYPE, jsonList } from "../../reply.js";
import { INSTANCE_PREFIX, routesOn, type Api, type Route } from "../../route.js";
import { settings } from "../../schemas.js";
import { admitVolume } from "../../limits/volume-turns.js";
import { instanceEndpoints } from "../instances.js";

const routes: Route<Roi>[] = [
  {
    method: "POST",
    path: "/info",
    summary: "Changes BlockSize, in all versions, as long as no version has held spans.",
    body: "A JSON object of settings.",
    handle: async (at, { body }) => configure(at, await body.json(settings)),
  },
  {
    method: "GET",
    path: "/roi",
    summary: "The region as spans of blocks, [[z, y, x0, x1], ...], in ascending order.",
    handle: (at) => binary(joinJson(listSpans(at)), JSON_TYPE),
  },
  {
    method: "POST",
    path: "/roi",
    summary: "Replaces the region.",
    body: "[[z, y, x0, x1], ...] in blocks, both ends included. Spans may overlap, and come in any order.",
    async handle(at, { body, services }) {
      at.checkWritable();
      await replaceRegion(at, services.workers, await body.list());
    },
  },
  {
    method: "DELETE",
    path: "/roi",
    summary: "Empties the region.",
    handle: (at, { services }) => deleteRegion(at, services.workers),
  },
  {
    method: "GET",
    path: "/mask/:shape/:size/:offset",
    summary: "A byte for each voxel of a box (shape 0_1_2), x fastest: 1 inside the region and 0 outside.",
    async handle(at, call) {
      if (shapeIn(call) !== "volume") throw new InvalidInputError("a mask is a volume, with the shape 0_1_2");
      const box = boxIn(call);
      await admitVolume(call, box, { voxelBytes: 1 });
      const mask = await readMask(at, call.services.workers, box);
      return { ...binary(mask), headers: { "Content-Length": volumeOf(sizeOf(box)) } };
    },
  },
  ...(["POST", "GET"] as const).map((method): Route<Roi> => ({
    method,
    path: "/ptquery",
    summary: "Whether each voxel is inside the region, as a list of true and false. It changes nothing.",
    body: "[[x, y, z], ...]",
    reads: true,
    handle: async (at, { body }) => jsonList(testPoints(at, await body.points())),
  })),
  {
    method: "GET",
    path: "/partition",
    summary: "Boxes that cover the region and do not overlap, each with its number of blocks inside.",
    query: {
      batchsize: "The blocks along each side of a box. The default is 8.",
      optimized: "true lets the boxes vary in size, so that they hold fewer blocks outside the region.",
    },
    async handle(at, { query, services }) {
      const batch = query.integer("batchsize", 1, LIMITS.batchSide) ?? 8;
      return binary(await readPartition(at, services.workers, batch, query.flag("optimized")), JSON_TYPE);
    },
  },
];

export const roiApi: Api = {
  name: "roi",
  summary: "A region of interest: a set of blocks, which masks other instances through ?roi=. Settings: BlockSize.",
  prefix: INSTANCE_PREFIX,
  endpoints: [...instanceEndpoints, ...routesOn((call): Roi => call.at(), routes)],
};
