// Inflates the sample's blocks with node:zlib, in the floor's server or in one of its workers.
import { gunzipSync } from "node:zlib";
import { workerData } from "piscina";

let next = 0;

export default function inflate(count: number, blocks = workerData as Uint8Array[]): void {
  for (let i = 0; i < count; i++) gunzipSync(blocks[next++ % blocks.length], { chunkSize: 2 ** 17 });
}
