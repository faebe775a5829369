// The server of floor.ts, as a thread. `/api/N/B/K` inflates B blocks, keeps the share K of a POST, and answers with N bytes.
import { fdatasyncSync, ftruncateSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { Piscina } from "piscina";
import { upTo } from "../../dist/collections.js";
import inflateHere from "./inflater.js";

const MOST_BYTES_KEPT = 2 ** 30;

const folder = mkdtempSync(join(tmpdir(), "labelvault-floor-"));
const log = openSync(join(folder, "log"), "a");
rmSync(folder, { recursive: true });
let [zeros, written] = [Buffer.alloc(0), 0];

const blocks = workerData as Uint8Array[];
const threads = availableParallelism();
const pool = new Piscina({
  filename: new URL("inflater.js", import.meta.url).href,
  workerData: blocks,
  minThreads: threads,
  maxThreads: threads,
});

/** Many are shared among the cores. */
async function inflate(count: number): Promise<void> {
  if (count < threads) inflateHere(count, blocks);
  else await Promise.all(upTo(threads).map((share) => pool.run(Math.floor((count + share) / threads))));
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
