// The two folders of meshes in a labelmap's precomputed source. See docs/meshes.md.
import { NotFoundError, quote } from "../../../errors.js";
import { LEGACY_MESH_INFO, multiresolutionInfo } from "../../../formats/meshes/manifest.js";
import type { LabelLayer } from "../../../precomputed/label-layer.js";
import { readBody, type Body, type MeshLayer } from "../../../precomputed/meshes/body.js";
import { meshFile } from "../../../precomputed/meshes/file.js";
import { multiresolutionOf } from "../../../precomputed/meshes/multiresolution.js";
import { voxelSizeOf } from "../../../precomputed/meshes/tiles.js";
import type { Call } from "../../call.js";
import { rangeIn } from "../../negotiation.js";
import { binary, json, type Reply } from "../../reply.js";
import type { Route } from "../../route.js";
import { cacheable, isPinned } from "./caching.js";

/** The label at the start of the file's name, and what follows it, which is one of the endings. */
async function fileIn(layer: LabelLayer, call: Call, endings: readonly string[]): Promise<[MeshLayer, Body, string]> {
  const [, digits = "0", ending = ""] = /^(\d{1,20})(.*)$/.exec(call.param("file")) ?? [];
  if (!endings.includes(ending) || BigInt(digits) === 0n || BigInt(digits) >= 2n ** 64n)
    throw new NotFoundError(`there is no mesh file ${quote(call.param("file"))}`);
  const meshes = { ...layer, memo: call.services.memo };
  return [meshes, await readBody(meshes, BigInt(digits)), ending];
}

async function multiresolutionFile(layer: LabelLayer, call: Call): Promise<Reply> {
  const [meshes, body, ending] = await fileIn(layer, call, [".index", ""]);
  const mesh = await multiresolutionOf(meshes, body);
  if (ending === ".index") return cacheable(call, [mesh.manifest], () => binary(mesh.manifest));
  const range = rangeIn(call.header("Range"), mesh.length);
  const [first, end] = range ?? [0, mesh.length];
  if (first >= end) return { status: 416, headers: { "Content-Range": `bytes */${mesh.length}` } };
  const part = (): Reply => ({
    ...binary(mesh.read(meshes, first, end)),
    status: range ? 206 : 200,
    headers: {
      "Accept-Ranges": "bytes",
      "Content-Length": end - first,
      ...(range && { "Content-Range": `bytes ${first}-${end - 1}/${mesh.length}` }),
    },
  });
  // A browser would join the ranges that it keeps of a file, which is only sound if the file cannot change.
  return isPinned(call) ? cacheable(call, [call.path], part) : part();
}

async function legacyFile(layer: LabelLayer, call: Call): Promise<Reply> {
  const [meshes, body, ending] = await fileIn(layer, call, [":0", ":0:0"]);
  if (ending === ":0") return cacheable(call, [body.label], () => json({ fragments: [`${body.label}:0:0`] }));
  const { at, view } = layer.volume;
  return cacheable(call, [call.path, at.version.uuid, view.mutationId], () =>
    binary(meshFile(meshes, body, { format: "ngmesh" })),
  );
}

export const meshRoutes: Route<LabelLayer>[] = [
  {
    method: "GET",
    path: "/mesh/info",
    summary: "Describes the multi-resolution meshes.",
    handle: ({ volume }, call) =>
      cacheable(call, voxelSizeOf(volume, 0), () => json(multiresolutionInfo(voxelSizeOf(volume, 0)))),
  },
  {
    method: "GET",
    path: "/mesh/:file",
    summary: "LABEL.index is a label's manifest, and LABEL its fragments in Draco, which are read by Range.",
    handle: multiresolutionFile,
  },
  {
    method: "GET",
    path: "/legacy_mesh/info",
    summary: "Describes the same meshes in the legacy format.",
    handle: (_, call) => cacheable(call, [], () => json(LEGACY_MESH_INFO)),
  },
  {
    method: "GET",
    path: "/legacy_mesh/:file",
    summary: "LABEL:0 names a label's one fragment, which is LABEL:0:0.",
    handle: legacyFile,
  },
];
