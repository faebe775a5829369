// From the triangles of tiles to one mesh, in which they share their vertices.
import { Int32List } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import { LabelTable } from "../../formats/labels/label-table.js";
import { PointTable } from "../../formats/point-table.js";
import type { Mesh } from "../../formats/meshes/mesh.js";
import { cornerAt, STEPS, stepsOf, TILE_ORIGIN, TILE_SIDE, TILE_STEPS, type TileMesh } from "./tile.js";

/** Positions are in steps from the corner of tile 0,0,0. */
export interface WeldedMesh {
  readonly steps: Int32Array;
  readonly triangles: Uint32Array;
}

const UPPER_SIDES = cornerAt(TILE_STEPS, TILE_STEPS, TILE_STEPS);
const HALF_VOXEL = cornerAt(STEPS / 2, STEPS / 2, STEPS / 2);
const POINTS = TILE_SIDE + 1;
/** By point of a tile, the vertex that was last there. No vertex strays half a voxel from its point. */
let vertexAt: Int32Array | undefined;
const usedPoints = new Int32List();

export function weld(meshes: readonly TileMesh[]): WeldedMesh {
  const triangles = new Uint32Array(meshes.reduce((sum, { corners }) => sum + corners.length, 0));
  // A closed surface has half as many vertices as triangles.
  const welder = new Welder(new Int32List(Math.ceil(0.6 * triangles.length)));
  let at = 0;
  for (const mesh of meshes) welder.add(mesh, triangles.subarray(at, (at += mesh.corners.length)));
  return { steps: welder.steps.toArray(), triangles };
}

class Welder {
  private readonly tiles = new PointTable();
  /** Of the vertices in the sides of tiles: the tile in whose lower sides each lies, and its corner there. */
  private readonly shared = new LabelTable();
  private readonly sharedVertices = new Int32List();

  constructor(readonly steps: Int32List) {}

  add({ tile, corners }: TileMesh, triangles: Uint32Array): void {
    const vertices = (vertexAt ??= new Int32Array(POINTS ** 3).fill(-1));
    const origin = Int32Array.from(tile, (place) => place * TILE_STEPS);
    const owners = new Int32Array(8).map((_, side) =>
      this.tiles.add(tile[0] + (side & 1), tile[1] + ((side >> 1) & 1), tile[2] + (side >> 2)),
    );
    usedPoints.length = 0;
    for (let at = 0; at < corners.length; at++) {
      const point = pointOfCorner(corners[at]);
      if (vertices[point] < 0) {
        vertices[point] = this.vertexFor(corners[at], origin, owners);
        usedPoints.push(point);
      }
      triangles[at] = vertices[point];
    }
    for (const point of usedPoints.toArray()) vertices[point] = -1;
  }

  private vertexFor(corner: number, origin: Int32Array, owners: Int32Array): number {
    const { steps, shared, sharedVertices } = this;
    const vertex = (steps.length / 3) | 0;
    let upperSides = 0;
    let isShared = false;
    for (let axis = 0; axis < 3; axis++) {
      if (stepsOf(corner, axis) === TILE_STEPS) upperSides |= 1 << axis;
      isShared ||= (stepsOf(corner, axis) & (TILE_STEPS - 1)) === 0;
    }
    if (isShared) {
      const number = shared.add(owners[upperSides], corner & ~UPPER_SIDES);
      if (number < sharedVertices.length) return sharedVertices.values[number];
      sharedVertices.push(vertex);
    }
    const at = steps.extend(3);
    for (let axis = 0; axis < 3; axis++) steps.values[at + axis] = origin[axis] + stepsOf(corner, axis);
    return vertex;
  }
}

function pointOfCorner(corner: number): number {
  const rounded = corner + HALF_VOXEL;
  return (((rounded >> 23) & 127) * POINTS + ((rounded >> 13) & 127)) * POINTS + ((rounded >> 3) & 127);
}

/** Voxel 0,0,0 reaches from 0 to its size. */
export function scaledBy({ steps, triangles }: WeldedMesh, voxelSize: Point): Mesh {
  const positions = new Float32Array(steps.length);
  for (const [axis, side] of voxelSize.entries())
    for (let at = axis; at < steps.length; at += 3) positions[at] = (steps[at] / STEPS + TILE_ORIGIN) * side;
  return { positions, triangles };
}
