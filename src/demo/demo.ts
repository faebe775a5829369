import type { Client } from "../client/client.js";
import type { Point } from "../formats/geometry.js";

export interface Demo {
  /** The open tip of master. */
  readonly uuid: string;
  /** The labelmap. */
  readonly name: string;
  /** Two large pieces of one neuron, which touch. */
  readonly bodies: bigint[];
  /** A voxel at their join. */
  readonly position: Point;
}

export type OnProgress = (what: string, done: number, total: number) => void;

export function loadDemo(client: Client, onProgress?: OnProgress): Promise<Demo> {
  return Promise.reject(new Error("the demo has no generator yet", { cause: { client, onProgress } }));
}
