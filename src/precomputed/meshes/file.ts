// The whole mesh of a body, as one file.
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError, NotFoundError } from "../../errors.js";
import type { MeshFormat } from "../../formats/meshes/mesh.js";
import { LIMITS } from "../../limits.js";
import type { TileMesh } from "../../voxels/meshing/tile.js";
import { sitesIn, type Body, type MeshLayer } from "./body.js";
import { finenessOf, SiteTiles } from "./tiles.js";

/** A body of more is given at a lower scale, unless one is asked for. */
const BLOCKS_BY_DEFAULT = 4096;

export interface MeshRequest {
  readonly format: MeshFormat;
  readonly scale?: number;
  /** In nanometres. */
  readonly error?: number;
}

function defaultScaleOf({ blocks }: Body): number {
  const scale = blocks.findIndex((count) => count <= BLOCKS_BY_DEFAULT);
  return scale < 0 ? blocks.length - 1 : scale;
}

/** Gives nothing until its last chunk, so that the sender can stop it when the client leaves. */
export async function* meshFile(layer: MeshLayer, body: Body, request: MeshRequest): AsyncGenerator<Uint8Array> {
  const { format, scale = defaultScaleOf(body) } = request;
  const { volume } = layer;
  const refuse = (limit: number, what: string): never => {
    throw new InvalidInputError(
      `at scale ${scale}, label ${body.label} has over ${limit.toLocaleString("en-US")} ${what}; ask for a higher scale number`,
    );
  };
  if (scale >= body.levels.length) throw new InvalidInputError(`there is no scale ${scale}`);
  if (body.blocks[scale] > LIMITS.blocksInMesh) refuse(LIMITS.blocksInMesh, "blocks");
  const fineness = finenessOf(volume, scale, request.error);
  const meshing = mapAhead(sitesIn(body.levels[scale], scale), 2 * volume.workers.width, async (site) =>
    (await SiteTiles.find(layer, site, fineness, body.members)).meshes(),
  );
  const tiles: TileMesh[] = [];
  let triangles = 0;
  for await (const meshes of meshing) {
    for (const mesh of meshes) triangles += mesh.corners.length / 3;
    if (triangles > LIMITS.trianglesInMesh) refuse(LIMITS.trianglesInMesh, "triangles");
    tiles.push(...meshes);
    yield new Uint8Array(0);
  }
  if (triangles === 0) throw new NotFoundError(`label ${body.label} not found at scale ${scale}`);
  const giveAway = tiles.map(({ corners }) => corners.buffer);
  yield await volume.workers.run("encodeMeshFile", { tiles, voxelSize: fineness.voxelSize, format }, giveAway);
}
