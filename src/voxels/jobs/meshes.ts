// Jobs that make meshes. See docs/meshes.md.
import { blocksTouching, contains, pointAt, type Point } from "../../formats/geometry.js";
import { distinctLabels, LabelTable } from "../../formats/labels/label-table.js";
import { encodeManifest } from "../../formats/meshes/manifest.js";
import { encodeMesh, type MeshFormat } from "../../formats/meshes/mesh.js";
import { decodeRows, supervoxelsOfPages } from "../../formats/stored/index-page.js";
import { inflateBlock } from "../../formats/stored/stored-block.js";
import { encodeFragment, encodeFragmentWithin, FRAGMENT_GRID } from "../meshing/fragment.js";
import { separateSheets } from "../meshing/manifold.js";
import { Mesher, type Surface } from "../meshing/surfaces.js";
import { SITE, SITE_ROOM, survey, type Survey } from "../meshing/survey.js";
import { voxelsOfTile, type Fineness, type TileMesh } from "../meshing/tile.js";
import { scaledBy, weld } from "../meshing/weld.js";
import type { LocatedBlock } from "./read.js";
import type { StoredIndex } from "./tables.js";

export interface TileOrder {
  readonly tile: Point;
  readonly wanted: BigUint64Array;
}

/** For each tile, the surface of each wanted supervoxel. */
export async function meshTiles(job: {
  blocks: LocatedBlock[];
  blockSize: Point;
  fineness: Fineness;
  orders: TileOrder[];
}): Promise<Surface[][]> {
  const { blockSize, fineness } = job;
  const mesher = await Mesher.load();
  const blocks = job.blocks.map((stored) => ({ coord: stored.coord, block: inflateBlock(stored, blockSize) }));
  return job.orders.map(({ tile, wanted }) => {
    const touched = blocksTouching(voxelsOfTile(tile), blockSize);
    const near = blocks.filter(({ coord }) => contains(touched, coord));
    const surfaces = mesher.surfaces(near, blockSize, tile, fineness, LabelTable.of(wanted));
    return Array.from(wanted, (supervoxel) => surfaces.get(supervoxel) ?? new Int32Array(0));
  });
}

export function encodeMeshFragment({ tiles, room }: { tiles: TileMesh[]; room?: number }): Promise<Uint8Array> {
  return room === undefined ? encodeFragment(tiles) : encodeFragmentWithin(tiles, room);
}

export function encodeMeshFile({
  tiles,
  voxelSize,
  format,
}: {
  tiles: TileMesh[];
  voxelSize: Point;
  format: MeshFormat;
}): Uint8Array {
  return encodeMesh(separateSheets(scaledBy(weld(tiles), voxelSize)), format);
}

export function surveyBody({
  index,
  blockSize,
  maxScale,
}: {
  index: StoredIndex;
  blockSize: Point;
  maxScale: number;
}): Survey & { supervoxels: BigUint64Array } {
  const supervoxels = distinctLabels(supervoxelsOfPages(index.pages.map(({ page }) => page)));
  return { ...survey(decodeRows(index.pages), blockSize, maxScale), supervoxels };
}

/** A manifest that gives each fragment its room, and the sites in the order of the data file. */
export function allotFragments(levels: readonly Int32Array[]): { manifest: Uint8Array; levels: Int32Array[] } {
  const fragments = levels.map((sites) =>
    Array.from({ length: sites.length / SITE }, (_, at) => {
      const site = sites.subarray(SITE * at, SITE * (at + 1));
      return { site, place: pointAt(site, 0), length: site[SITE_ROOM] };
    }),
  );
  const { manifest, ordered } = encodeManifest(fragments, FRAGMENT_GRID);
  const flat = ordered.map((some) => {
    const sites = new Int32Array(SITE * some.length);
    some.forEach(({ site }, at) => sites.set(site, SITE * at));
    return sites;
  });
  return { manifest, levels: flat };
}
