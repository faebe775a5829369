// A body's mesh as one file. See docs/meshes.md.
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { InvalidInputError, quote } from "../../../errors.js";
import { MESH_TYPES, type MeshFormat } from "../../../formats/meshes/mesh.js";
import { readBody } from "../../../precomputed/meshes/body.js";
import { meshFile, type MeshRequest } from "../../../precomputed/meshes/file.js";
import type { Call } from "../../call.js";
import { binary, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { scaleIn, SUBJECT, subjectIn } from "./options.js";

export async function meshReply(
  volume: Volume,
  call: Call,
  label: bigint,
  supervoxels: boolean,
  request: MeshRequest,
): Promise<Reply> {
  const layer = { volume, supervoxels, memo: call.services.memo };
  return binary(meshFile(layer, await readBody(layer, label), request), MESH_TYPES[request.format]);
}

function errorIn({ query }: Call): number | undefined {
  const text = query.text("error");
  if (text === undefined || (Number(text) >= 0 && Number(text) < Infinity)) return text ? Number(text) : undefined;
  throw new InvalidInputError(`error must be a number of nanometres from 0, not ${quote(text)}`);
}

export const meshRoute: Route<Volume> = {
  method: "GET",
  path: "/mesh/:label",
  summary: "The surface of a body, closed and in nanometres.",
  query: {
    ...SUBJECT,
    format: "ngmesh (the default), obj, ply or glb.",
    scale: "The scale to mesh. By default the finest at which the body has up to 4,096 blocks.",
    error:
      "How far simplifying may move the surface, in nanometres. By default 0.6 voxels. 0 gives the faces of the voxels.",
  },
  handle(volume, call) {
    const { label, isSupervoxel } = subjectIn(call);
    const format = call.query.choice("format", Object.keys(MESH_TYPES) as MeshFormat[]) ?? "ngmesh";
    const scale = call.query.text("scale") ? scaleIn(volume, call) : undefined;
    return meshReply(volume, call, label, isSupervoxel, { format, scale, error: errorIn(call) });
  },
};
