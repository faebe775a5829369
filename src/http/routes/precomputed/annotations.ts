// An annotation's precomputed source. See docs/synapses.md.
import { NotFoundError, quote } from "../../../errors.js";
import { BY_ID_KEY, relationshipKey } from "../../../formats/annotations/info.js";
import { gzip } from "../../../formats/gzip.js";
import { MAX_LABEL } from "../../../formats/labels/label.js";
import {
  describePoints,
  encodeCell,
  encodePoint,
  encodeRelated,
  LEVEL_FOLDER,
  type PointLayer,
} from "../../../precomputed/points/layer.js";
import { POINT_SCHEMA, type Relation } from "../../../precomputed/points/schema.js";
import type { Call } from "../../call.js";
import { binary, json, type Reply } from "../../reply.js";
import { LAYER_PREFIX, routesOn, type LayerApi, type Route } from "../../route.js";
import { cacheable, cacheableZipped } from "./caching.js";

const RELATED: Record<Relation, string> = {
  body: "The points that lie in a body.",
  partner: "The points that those in a body link to.",
};

function idIn(call: Call): bigint {
  const name = call.param("id");
  if (/^\d{1,20}$/.test(name) && BigInt(name) <= MAX_LABEL) return BigInt(name);
  throw new NotFoundError(`there is no file ${quote(name)}; one is named by a uint64`);
}

/** Its ETag follows its bytes, so an edit elsewhere leaves it good. */
function fileReply(call: Call, bytes: Buffer): Promise<Reply> {
  return cacheableZipped(call, [bytes], (gzipped) => binary(gzipped ? gzip(bytes) : bytes));
}

const routes: Route<PointLayer>[] = [
  {
    method: "GET",
    path: "/info",
    summary: "The bounds, properties, relationships and levels of the points.",
    async handle(layer, call) {
      const info = await describePoints(layer);
      return cacheable(call, [JSON.stringify(info)], () => json(info));
    },
  },
  {
    method: "GET",
    path: `/${BY_ID_KEY}/:id`,
    summary: "One point, with its body and those of its partners.",
    handle: async (layer, call) => fileReply(call, await encodePoint(layer, idIn(call))),
  },
  ...POINT_SCHEMA.relationships.map((relation, at): Route<PointLayer> => ({
    method: "GET",
    path: `/${relationshipKey(POINT_SCHEMA.relationships, at)}/:id`,
    summary: RELATED[relation],
    handle: async (layer, call) => fileReply(call, await encodeRelated(layer, relation, idIn(call))),
  })),
  {
    method: "GET",
    path: `/${LEVEL_FOLDER}:level/:cell`,
    summary: "The points of one cell, named X_Y_Z, in a level that info names.",
    handle: async (layer, call) => fileReply(call, await encodeCell(layer, call.param("level"), call.param("cell"))),
  },
];

function layerOf(call: Call): PointLayer {
  const { workers, memo } = call.services;
  return { at: call.at(), workers, memo, signal: call.signal };
}

export const annotationLayerApi: LayerApi = {
  name: "precomputed-annotations",
  types: ["annotation"],
  summary: "An annotation as precomputed points, related to the bodies of its labelmap at that version.",
  prefix: LAYER_PREFIX,
  endpoints: routesOn(layerOf, routes),
};
