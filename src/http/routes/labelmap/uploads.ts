import { refuseToHold } from "../../../datatypes/incoming.js";
import { loadIndices } from "../../../datatypes/labelmap/index/load.js";
import { loadMappings } from "../../../datatypes/labelmap/mapping/append.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import {
  checkVoxelBox,
  uploadBlocks,
  uploadVoxels,
  wrongVoxelBytes,
} from "../../../datatypes/labelmap/write/upload.js";
import { InvalidInputError } from "../../../errors.js";
import { gunzipStream } from "../../../formats/gzip.js";
import type { Call } from "../../call.js";
import { boxIn, cornersIn, labelIn, shapeIn } from "../../parse.js";
import { regionAtScale } from "../../regions.js";
import type { Route } from "../../route.js";
import { admitVolume } from "../../limits/volume-turns.js";
import { SCALE, scaleIn } from "./options.js";

const BLOCK_STREAM = "A block stream.";

/** The body as the `length` plain bytes that it must hold. */
async function* plainBody({ body, query, services }: Call, length: number): AsyncGenerator<Uint8Array> {
  const compression = query.choice("compression", ["gzip", "lz4"]);
  if (compression === "gzip") yield* gunzipStream(body.chunks());
  else if (compression === "lz4") {
    refuseToHold(body.mostHeld, length, "an lz4 body, which is inflated in one piece,");
    yield services.workers.run("inflateLz4", { block: await body.bytes(2 * length), length });
  } else if (body.length !== undefined && body.length !== length) throw wrongVoxelBytes(length, body.length);
  else yield* body.chunks();
}

const routes: Route<Volume>[] = [
  {
    method: "POST",
    path: "/blocks{/*ignored}",
    summary: "Stores blocks of supervoxels, and updates the indices and extents.",
    body: BLOCK_STREAM,
    query: {
      ...SCALE,
      downres: "true also remakes the lower scales.",
      noindexing: "true leaves the indices as they are.",
      within:
        "x0,y0,z0,x1,y1,z1, both corners inside. Voxels outside this box keep what they hold, and are no part of the extents.",
    },
    handle(volume, call) {
      const { query, body } = call;
      query.choice("compression", ["blocks"]);
      const [index, downres] = [!query.flag("noindexing"), query.flag("downres")];
      const [scale, within] = [scaleIn(volume, call), cornersIn(call, "within")];
      return uploadBlocks(volume, body.chunks(), {
        scale,
        index,
        downres,
        extents: true,
        within,
        mostHeld: body.mostHeld,
      });
    },
  },
  {
    method: "POST",
    path: "/ingest-supervoxels",
    summary: "Stores blocks and nothing else, for a bulk load that posts its own indices, extents and scales.",
    body: BLOCK_STREAM,
    query: SCALE,
    handle: (volume, call) =>
      uploadBlocks(volume, call.body.chunks(), {
        scale: scaleIn(volume, call),
        index: false,
        downres: false,
        extents: false,
        mostHeld: call.body.mostHeld,
      }),
  },
  {
    method: "POST",
    path: "/raw/:shape/:size/:offset{/:format}",
    summary:
      "Stores a box of supervoxels that is aligned to blocks, and updates the indices, extents and lower scales.",
    body: "uint64 voxels, x fastest.",
    query: {
      ...SCALE,
      compression: "gzip or lz4.",
      roi: "The name of a roi. Voxels outside it keep what they hold.",
      mutate: "Changes nothing: indices are always corrected for what is overwritten.",
    },
    async handle(volume, call) {
      if (shapeIn(call) !== "volume")
        throw new InvalidInputError("labels are posted as a volume, with the shape 0_1_2");
      const [box, scale] = [boxIn(call), scaleIn(volume, call)];
      const body = plainBody(call, checkVoxelBox(volume, box));
      await admitVolume(call, box, { compressed: call.query.text("compression") !== undefined });
      const region = await regionAtScale(call, box, scale);
      await uploadVoxels(volume, body, box, { scale, region, mostHeld: call.body.mostHeld });
    },
  },
  {
    method: "POST",
    path: "/mappings",
    summary: "Assigns supervoxels to bodies, and leaves the indices as they are.",
    body: "A MappingOps message.",
    handle: async (volume, { body }) => loadMappings(volume, await body.mappings()),
  },
  {
    method: "POST",
    path: "/index/:label",
    summary: "Replaces a body's index. An empty one deletes it.",
    body: "A LabelIndex message.",
    async handle(volume, call) {
      const label = labelIn(call);
      await loadIndices(volume, await call.body.list(), label);
    },
  },
  {
    method: "POST",
    path: "/indices",
    summary: "Replaces many indices in one commit.",
    body: "A LabelIndices message.",
    handle: async (volume, { body }) => loadIndices(volume, await body.entries()),
  },
];

/** Each is refused by a committed version before its body is read. */
export const uploadRoutes = routes.map((route): Route<Volume> => ({
  ...route,
  handle(volume, call) {
    volume.at.checkWritable();
    return route.handle(volume, call);
  },
}));
