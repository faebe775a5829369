import { stringifyJson } from "../../../formats/json.js";
import type { VolumeInfo } from "../../../formats/precomputed/volume-info.js";
import type { Chunk } from "../../../precomputed/scales.js";
import { binary, JSON_TYPE } from "../../reply.js";
import type { Route } from "../../route.js";
import { cacheable, cacheableZipped } from "./caching.js";

/** The files that every precomputed volume has. */
export function volumeRoutes<Layer>(
  describe: (layer: Layer) => Promise<VolumeInfo>,
  findChunk: (layer: Layer, scale: string, name: string) => Promise<Chunk>,
): Route<Layer>[] {
  return [
    {
      method: "GET",
      path: "/info",
      summary: "The bounds, resolution and chunks of each scale.",
      async handle(layer, call) {
        const info = stringifyJson(await describe(layer));
        return cacheable(call, [info], () => ({ type: JSON_TYPE, content: info }));
      },
    },
    {
      method: "GET",
      path: "/scale_:scale/:chunk",
      summary: "The voxels of a box that is no larger than a chunk, named X0-X1_Y0-Y1_Z0-Z1.",
      async handle(layer, call) {
        const chunk = await findChunk(layer, call.param("scale"), call.param("chunk"));
        return cacheableZipped(call, chunk.identity, async (gzipped) => binary(await chunk.encode(gzipped)));
      },
    },
  ];
}
