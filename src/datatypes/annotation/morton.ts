// A voxel as a key in Morton order, in which every aligned cube is one range, whatever its size.
import { blocksTouching, pointsOf, sizeOf, volumeOf, voxelsOfBlocks } from "../../formats/geometry.js";
import type { Box, Point } from "../../formats/geometry.js";
import type { Key } from "../../storage/ordered-store.js";

export const MORTON_LENGTH = 12;
const SIGN = 1 << 31;
/** More cubes fit a box more closely, and each costs a seek. */
const CUBES_IN_COVER = 64;

/** Moves the low eight bits to every third place. */
function spread(value: number): number {
  let bits = value & 255;
  bits = (bits | (bits << 8)) & 0x00f00f;
  bits = (bits | (bits << 4)) & 0x0c30c3;
  return (bits | (bits << 2)) & 0x249249;
}

function gather(value: number): number {
  let bits = value & 0x249249;
  bits = (bits | (bits >> 2)) & 0x0c30c3;
  bits = (bits | (bits >> 4)) & 0x00f00f;
  return (bits | (bits >> 8)) & 255;
}

export function encodeMorton([x, y, z]: Point): Key {
  const codes: number[] = [];
  for (let shift = 24; shift >= 0; shift -= 8) {
    const bits = spread((x ^ SIGN) >> shift) | (spread((y ^ SIGN) >> shift) << 1) | (spread((z ^ SIGN) >> shift) << 2);
    codes.push(bits >> 16, (bits >> 8) & 255, bits & 255);
  }
  return String.fromCharCode(...codes);
}

/** Of the end of a key. */
export function decodeMorton(key: Key): Point {
  let [x, y, z] = [0, 0, 0];
  for (let at = key.length - MORTON_LENGTH; at < key.length; at += 3) {
    const bits = (key.charCodeAt(at) << 16) | (key.charCodeAt(at + 1) << 8) | key.charCodeAt(at + 2);
    x = (x << 8) | gather(bits);
    y = (y << 8) | gather(bits >> 1);
    z = (z << 8) | gather(bits >> 2);
  }
  return [x ^ SIGN, y ^ SIGN, z ^ SIGN];
}

/** A few aligned cubes that together hold the box. */
export function cubesAround(box: Box): Box[] {
  for (let side = 1; ; side *= 2) {
    const size: Point = [side, side, side];
    const cubes = blocksTouching(box, size);
    if (volumeOf(sizeOf(cubes)) <= CUBES_IN_COVER)
      return Array.from(pointsOf(cubes), (cube) => voxelsOfBlocks({ min: cube, max: cube }, size));
  }
}
