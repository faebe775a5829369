// See docs/types/streamlines.md.
import { readTractogram, type Tractogram } from "../../../datatypes/streamlines/tractogram.js";
import { NotFoundError, quote } from "../../../errors.js";
import { cellIn, layerInfo, readLine, readLines } from "../../../precomputed/streamline-layer.js";
import type { Call } from "../../call.js";
import { binary, json, type Reply } from "../../reply.js";
import { LAYER_PREFIX, type Endpoint, type LayerApi } from "../../route.js";
import { cacheable, cacheableZipped } from "./caching.js";

function file(path: string, summary: string, reply: (tractogram: Tractogram, call: Call) => Promise<Reply>): Endpoint {
  return { method: "GET", path, summary, handle: async (call) => reply(await readTractogram(call.at()), call) };
}

function refuseMissing(what: string, name: string): never {
  throw new NotFoundError(`there is no ${what} ${quote(name)}`);
}

function idIn(call: Call, what: string): bigint {
  return /^\d{1,20}$/.test(call.param("id")) ? BigInt(call.param("id")) : refuseMissing(what, call.param("id"));
}

function lines(tractogram: Tractogram, call: Call, by: "cell" | "tract", key: number): Promise<Reply> {
  return cacheableZipped(call, [tractogram.digest, by, key], async (gzipped) =>
    binary(await readLines(tractogram, call.services.workers, { by, key, gzipped })),
  );
}

export const streamlineLayerApi: LayerApi = {
  name: "precomputed-streamlines",
  types: ["streamlines"],
  summary: "A tractogram as Neuroglancer's line annotations, in millimetres.",
  prefix: LAYER_PREFIX,
  endpoints: [
    file("/info", "Describes the lines, their properties and the levels of the spatial index.", (tractogram, call) =>
      cacheable(call, [tractogram.digest], () => json(layerInfo(tractogram))),
    ),
    file(
      "/by_id/:id",
      "One line. Its id is its tract times 2^32, plus the number of its first point.",
      (tractogram, call) =>
        cacheable(call, [tractogram.digest, call.param("id")], async () => {
          const line = await readLine(tractogram, call.services.workers, idIn(call, "line"));
          return binary(line ?? refuseMissing("line", call.param("id")));
        }),
    ),
    file("/by_rel_tract/:id", "The lines of one streamline.", (tractogram, call) => {
      const id = Number(idIn(call, "streamline"));
      if (id >= tractogram.totals.streamlines) refuseMissing("streamline", call.param("id"));
      return lines(tractogram, call, "tract", id);
    }),
    file("/:level/:cell", "The lines in one cell of a level, as in spatial2/1_0_3.", (tractogram, call) => {
      const [level, cell] = [call.param("level"), call.param("cell")];
      return lines(
        tractogram,
        call,
        "cell",
        cellIn(tractogram, level, cell) ?? refuseMissing("cell", `${level}/${cell}`),
      );
    }),
  ],
};
