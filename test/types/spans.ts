import type { Point } from "../../src/formats/geometry.js";
import type { Dice } from "../support/dice.js";

/** Spans that begin within `reach` blocks of the origin, and may overlap. */
export function randomSpans(dice: Dice, reach: number, count: number): number[][] {
  return Array.from({ length: count }, () => {
    const [z, y, x] = [0, 1, 2].map(() => dice.below(2 * reach) - reach);
    return [z, y, x, x + dice.below(reach)];
  });
}

/** Whether a voxel lies in the spans, and how many blocks they have. */
export function insideOf(spans: number[][], [width, height, depth]: Point) {
  const nameOf = (x: number, y: number, z: number) => (z * 1000 + y) * 1000 + x;
  const blocks = new Set<number>();
  for (const [z, y, first, last] of spans) for (let x = first; x <= last; x++) blocks.add(nameOf(x, y, z));
  const inside = (x: number, y: number, z: number) =>
    blocks.has(nameOf(Math.floor(x / width), Math.floor(y / height), Math.floor(z / depth)));
  return Object.assign(inside, { blocks: blocks.size });
}
