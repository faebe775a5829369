// A fragment of a multi-resolution mesh is 2x2x2 tiles, so no triangle crosses the octants that the viewer draws apart.
import { boxAt, originOfBlock, type Box, type Point } from "../../formats/geometry.js";
import { encodeDraco } from "../../formats/meshes/draco.js";
import { POSITION_BITS, type FragmentGrid } from "../../formats/meshes/manifest.js";
import { withoutFins } from "./manifold.js";
import { Mesher } from "./surfaces.js";
import { TILE_ORIGIN, TILE_SIDE, TILE_STEPS, type TileMesh } from "./tile.js";
import { weld, type WeldedMesh } from "./weld.js";

export const TILES_IN_FRAGMENT: Point = [2, 2, 2];
export const FRAGMENT_GRID: FragmentGrid = { side: 2 * TILE_SIDE, origin: TILE_ORIGIN };
const FRAGMENT_STEPS = 2 * TILE_STEPS;
/** Draco cannot be empty, so this triangle of no area stands for nothing. */
const NOTHING: WeldedMesh = { steps: new Int32Array(9), triangles: Uint32Array.of(0, 1, 2) };

export function tilesOfFragment(place: Point): Box {
  return boxAt(originOfBlock(place, TILES_IN_FRAGMENT), TILES_IN_FRAGMENT);
}

/** With no triangles it has no bytes. */
export async function encodeFragment(tiles: readonly TileMesh[]): Promise<Uint8Array> {
  const mesh = weldedIn(tiles);
  return mesh.triangles.length > 0 ? encoded(mesh) : new Uint8Array(0);
}

/**
 * In at most so many bytes. What is too long is simplified further: first with the sides of the tiles held still,
 * which keeps the surface closed, and then without.
 */
export async function encodeFragmentWithin(tiles: readonly TileMesh[], room: number): Promise<Uint8Array> {
  let mesh = weldedIn(tiles);
  for (let holdSides = true; mesh.triangles.length > 0;) {
    const bytes = await encoded(mesh);
    if (bytes.length <= room) return bytes;
    const { length } = mesh.triangles;
    const wanted = 3 * Math.floor((0.8 * length * room) / bytes.length / 3);
    mesh = await reduced(mesh, wanted, holdSides);
    holdSides &&= mesh.triangles.length < 0.95 * length;
  }
  return encoded(NOTHING);
}

function weldedIn(tiles: readonly TileMesh[]): WeldedMesh {
  const { steps, triangles } = weld(
    tiles.map(({ tile: [x, y, z], corners }) => ({ tile: [x & 1, y & 1, z & 1], corners })),
  );
  // Two patches can fold onto each other along their seam.
  return { steps, triangles: withoutFins(triangles) };
}

function encoded({ steps, triangles }: WeldedMesh): Promise<Uint8Array> {
  return encodeDraco(
    steps.map((step) => Math.round((step * (2 ** POSITION_BITS - 1)) / FRAGMENT_STEPS)),
    triangles,
  );
}

async function reduced({ steps, triangles }: WeldedMesh, wanted: number, holdSides: boolean): Promise<WeldedMesh> {
  const { simplifier } = await Mesher.load();
  const positions = Float32Array.from(steps);
  const locks = new Uint8Array(steps.length / 3).map(
    (_, at) => +steps.subarray(3 * at, 3 * at + 3).some((step) => step % TILE_STEPS === 0),
  );
  const [fewer] = holdSides
    ? simplifier.simplifyWithAttributes(triangles, positions, 3, new Float32Array(0), 0, [], locks, wanted, 1)
    : simplifier.simplifySloppy(triangles, positions, 3, null, wanted, 1);
  if (fewer.length === 0 || (!holdSides && fewer.length > wanted)) return { steps, triangles: new Uint32Array(0) };
  const [numbers, count] = simplifier.compactMesh(fewer);
  const kept = new Int32Array(3 * count);
  numbers.forEach(
    (number, vertex) => number < count && kept.set(steps.subarray(3 * vertex, 3 * vertex + 3), 3 * number),
  );
  return { steps: kept, triangles: fewer };
}
