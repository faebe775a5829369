// An SWC file in the two forms in which SISF_CDN gives a trace.
import type { Point } from "../geometry.js";
import { encodeSkeleton, NO_PARENT } from "../skeletons/skeleton.js";
import { SwcLines } from "../skeletons/swc-lines.js";
import { decodeSwc } from "../skeletons/swc.js";

/** Seven columns between tabs, with the nodes numbered from 1, and nothing else. */
export function plainSwc(bytes: Uint8Array): string {
  const [{ positions, radii, parents }, file] = [decodeSwc(bytes), new SwcLines(bytes)];
  return Array.from(parents, (parent, node) => {
    file.advance();
    const place = positions.subarray(3 * node, 3 * node + 3).join("\t");
    return `${node + 1}\t${file.number(1, 0)}\t${place}\t${radii[node]}\t${parent === NO_PARENT ? -1 : parent + 1}\n`;
  }).join("");
}

/** A precomputed skeleton in nanometres, with no radii. `unit` is the nanometres in one step of the file. */
export function bareSkeleton(bytes: Uint8Array, unit: Point): Uint8Array {
  const { positions, parents } = decodeSwc(bytes);
  const inNanometres = positions.map((value, at) => value * unit[at % 3]);
  return encodeSkeleton({ positions: inNanometres, parents, radii: new Float64Array() });
}
