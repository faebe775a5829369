// The server of floor.ts, as a thread. `/api/N/B/K` inflates B blocks, keeps the share K of a POST, and answers with N bytes.
import { fdatasyncSync, ftruncateSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { parentPort, workerData } from "node:worker_threads";
import { gunzip, gunzipSync } from "node:zlib";
import { inParallel } from "../timing.js";

const MOST_BYTES_KEPT = 2 ** 30;

const folder = mkdtempSync(join(tmpdir(), "labelvault-floor-"));
const log = openSync(join(folder, "log"), "a");
rmSync(folder, { recursive: true });
let [zeros, written] = [Buffer.alloc(0), 0];

const blocks = workerData as Uint8Array[];
let next = 0;

/** With node:zlib, and many on every core. */
async function inflate(count: number): Promise<void> {
  const [nextBlock, options] = [(): Uint8Array => blocks[next++ % blocks.length], { chunkSize: 2 ** 17 }];
  if (count === 1) gunzipSync(nextBlock(), options);
  else await inParallel(2 * availableParallelism(), count, () => promisify(gunzip)(nextBlock(), options));
}

const server = createServer((request, response) => {
  const [length, inflated, kept] = (request.url ?? "").split("/").slice(2).map(Number);
  const stored = request.method === "POST";
  const inflating = inflate(inflated);
  request
    .on("data", (chunk: Buffer) => stored && (written += writeSync(log, chunk, 0, Math.ceil(kept * chunk.length))))
    .on("end", () => {
      if (stored) fdatasyncSync(log);
      if (length > zeros.length) zeros = Buffer.alloc(length);
      void inflating.then(() => response.end(zeros.subarray(0, length)));
      if (written > MOST_BYTES_KEPT) ftruncateSync(log, (written = 0));
    });
}).listen(0, "127.0.0.1", () => parentPort?.postMessage((server.address() as AddressInfo).port));
