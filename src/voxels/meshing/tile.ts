// Surfaces are made tile by tile, from the faces between voxels of two labels. See docs/meshes.md.
import { blocksTouching, boxAt, pointOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";

/** In voxels. */
export const TILE_SIDE = 64;
/** Positions are counted in these parts of a voxel. */
export const STEPS = 8;
export const TILE_STEPS = TILE_SIDE * STEPS;
/** Tile 0 begins at this voxel, so that a tile and its rim lie in eight blocks of 64 and not in 27. */
export const TILE_ORIGIN = -1;

/** The voxels that decide a tile's surfaces: its own, and a rim of one. */
export function voxelsOfTile(tile: Point): Box {
  const side = TILE_SIDE + 2;
  return boxAt(
    pointOf((axis) => TILE_SIDE * tile[axis] + TILE_ORIGIN - 1),
    [side, side, side],
  );
}

/** The tiles in which the voxels of a box can have faces. A face belongs to the voxel on its upper side. */
export function tilesAround({ min, max }: Box): Box {
  const owners = {
    min: pointOf((axis) => min[axis] - TILE_ORIGIN),
    max: pointOf((axis) => max[axis] + 1 - TILE_ORIGIN),
  };
  return blocksTouching(owners, [TILE_SIDE, TILE_SIDE, TILE_SIDE]);
}

/** A corner is a position in its tile, with ten bits for each axis. */
export function cornerAt(x: number, y: number, z: number): number {
  return x | (y << 10) | (z << 20);
}

export function stepsOf(corner: number, axis: number): number {
  return (corner >> (10 * axis)) & 1023;
}

/** How a surface is simplified. Both are in nanometres. With an error of 0, it is the faces of the voxels. */
export interface Fineness {
  readonly voxelSize: Point;
  readonly error: number;
}

/** In voxels, by the mean of their sides. It hides their steps, and keeps a process that is one voxel thick. */
const DEFAULT_ERROR = 0.6;

export function defaultFineness(voxelSize: Point, error = DEFAULT_ERROR * Math.cbrt(volumeOf(voxelSize))): Fineness {
  return { voxelSize, error };
}

/** The triangles that a tile has of one surface: three corners each, anticlockwise from outside. */
export interface TileMesh {
  readonly tile: Point;
  readonly corners: Int32Array;
}
