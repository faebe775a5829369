// The demo's volume, and vectors in it. All is in voxels.
import { boxAt, pointOf, type Point } from "../formats/geometry.js";
import type { Dice } from "./dice.js";

export const SIZE: Point = [256, 256, 128];
export const BOUNDS = boxAt([0, 0, 0], SIZE);
export const VOXEL_NANOMETERS = 64;
/** From a voxel's index to that of its neighbour along each axis. */
export const STRIDES: Point = [1, SIZE[0], SIZE[0] * SIZE[1]];

export function indexOf([x, y, z]: Point): number {
  return x + y * STRIDES[1] + z * STRIDES[2];
}

export function voxelAt(index: number): Point {
  return pointOf((axis) => Math.floor(index / STRIDES[axis]) % SIZE[axis]);
}

export function moved(from: Point, direction: Point, steps: number): Point {
  return pointOf((axis) => from[axis] + direction[axis] * steps);
}

export function distance(a: Point, b: Point): number {
  const [x, y, z] = [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
  return Math.sqrt(x * x + y * y + z * z);
}

export function unit(vector: Point): Point {
  return moved([0, 0, 0], vector, 1 / distance(vector, [0, 0, 0]));
}

export function anyDirection(dice: Dice): Point {
  return unit(pointOf(() => dice.between(-1, 1)));
}

/** Calls `visit` for each voxel in a ball, with the square of its distance from the centre as a share of the radius's. */
export function forEachInBall(centre: Point, radius: number, visit: (index: number, depth: number) => void): void {
  const [cx, cy, cz] = centre;
  const square = radius * radius;
  for (let z = Math.max(0, Math.ceil(cz - radius)); z <= cz + radius && z < SIZE[2]; z++)
    for (let y = Math.max(0, Math.ceil(cy - radius)); y <= cy + radius && y < SIZE[1]; y++) {
      const across = (z - cz) * (z - cz) + (y - cy) * (y - cy);
      if (across >= square) continue;
      const half = Math.sqrt(square - across);
      const [row, last] = [y * STRIDES[1] + z * STRIDES[2], Math.min(SIZE[0] - 1, Math.floor(cx + half))];
      for (let x = Math.max(0, Math.ceil(cx - half)); x <= last; x++)
        visit(row + x, (across + (x - cx) * (x - cx)) / square);
    }
}
