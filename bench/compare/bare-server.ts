// The server of floor.ts, as a thread. `/api/N` answers with N bytes.
import { fdatasyncSync, ftruncateSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parentPort } from "node:worker_threads";

const MOST_BYTES_KEPT = 2 ** 30;

const folder = mkdtempSync(join(tmpdir(), "labelvault-floor-"));
const log = openSync(join(folder, "log"), "a");
rmSync(folder, { recursive: true });
let [zeros, written] = [Buffer.alloc(0), 0];

const server = createServer((request, response) => {
  const stored = request.method === "POST";
  request
    .on("data", (chunk: Buffer) => stored && (written += writeSync(log, chunk)))
    .on("end", () => {
      if (stored) fdatasyncSync(log);
      const length = Number(/\d+/.exec(request.url ?? ""));
      if (length > zeros.length) zeros = Buffer.alloc(length);
      response.end(zeros.subarray(0, length));
      if (written > MOST_BYTES_KEPT) ftruncateSync(log, (written = 0));
    });
}).listen(0, "127.0.0.1", () => parentPort?.postMessage((server.address() as AddressInfo).port));
