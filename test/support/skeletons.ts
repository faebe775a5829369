import { viewAs } from "../../src/formats/bytes.js";
import type { Instance } from "./api.js";

/** A root with two children, at distances of 5 and 12. */
export const FORK = "# a fork\n1 1 0 0 0 2.5 -1\n2 3 3 4 0 1 1\n3 3 0 0 -12 0.5 1\n";

/** Its cable is one less than its nodes. */
export function line(nodes: number): string {
  return Array.from({ length: nodes }, (_, at) => `${at + 1} 0 ${at} 0 0 1 ${at || -1}\n`).join("");
}

export interface Listed {
  id: number | bigint;
  name: string;
  nodes: number;
  roots: number;
  cable: number;
  reason?: string;
}

export const listOf = (skeletons: Instance, query = "") => skeletons.get<Listed[]>(`skeletons${query}`);

/** A precomputed skeleton with radii. */
export function decodeSkeleton(bytes: Uint8Array) {
  const [words, floats] = [[...viewAs(Uint32Array, bytes)], [...viewAs(Float32Array, bytes)]];
  const [edgesAt, radiiAt] = [2 + 3 * words[0], 2 + 3 * words[0] + 2 * words[1]];
  return { vertices: floats.slice(2, edgesAt), edges: words.slice(edgesAt, radiiAt), radii: floats.slice(radiiAt) };
}

export const FORK_DECODED = { vertices: [0, 0, 0, 3, 4, 0, 0, 0, -12], edges: [0, 1, 0, 2], radii: [2.5, 1, 0.5] };
