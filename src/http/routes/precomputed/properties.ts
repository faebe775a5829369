import { Readable } from "node:stream";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { gunzipStream } from "../../../formats/gzip.js";
import { findProperties, type LiveProperties } from "../../../precomputed/properties/live.js";
import type { Call } from "../../call.js";
import { JSON_TYPE, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { cacheableZipped } from "./caching.js";

export function propertiesReply(call: Call, properties: LiveProperties): Promise<Reply> {
  return cacheableZipped(call, [properties.identity], async (gzipped) => {
    const bytes = await properties.gzipped();
    return { type: JSON_TYPE, content: gzipped ? bytes : gunzipStream(Readable.from([bytes])) };
  });
}

export const propertiesRoute: Route<Volume> = {
  method: "GET",
  // Neuroglancer undoes the escape of a slash, so a division may cut the choices into several segments.
  path: "/segment_properties{/*choices}/info",
  summary:
    "The size, synapse counts and neuronjson fields of the annotated and the largest bodies. " +
    "Choices are separated by semicolons, as in size,type;label={type} ({class});tags=status;tag:big=size>1e6.",
  async handle(volume, call) {
    const { tables, memo } = call.services;
    const request = { volume, named: call.named(), choices: call.param("choices"), tables, memo, signal: call.signal };
    return propertiesReply(call, await findProperties(request));
  },
};
