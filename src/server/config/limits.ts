import * as z from "zod";
import type { Limits } from "../../http/limits/limits.js";
import { memoryOfProcess } from "../../http/routes/stats.js";
import { LIMITS } from "../../limits.js";
import type { Table } from "./table.js";

const MiB = 2 ** 20;

/** The defaults that hold memory follow the budget, or without one the machine's or container's memory. */
export function readLimits(table: Table, workers: number, budgetMiB: number | undefined): Limits {
  const memoryMiB = budgetMiB ?? memoryOfProcess() / MiB;
  const read = (name: keyof Limits, otherwise: number, most = Number.MAX_SAFE_INTEGER): number =>
    table.get(name, z.int().min(1).max(most)) ?? Math.floor(otherwise);
  return {
    bodyMiB: read("bodyMiB", Math.min(Math.max(memoryMiB / 4, 256), LIMITS.bodyBytes / MiB), 2047),
    // A list may become one string, and V8 has none of 512 MiB.
    listMiB: read("listMiB", LIMITS.listBytes / MiB, 511),
    uploadMiB: read("uploadMiB", 2 ** 20),
    inflatedMiB: read("inflatedMiB", 3072),
    urlKiB: read("urlKiB", 1024, 65_536),
    voxels: read("voxels", 3 * 2 ** 27),
    labels: read("labels", 20_000_000),
    indices: read("indices", 100_000),
    jsonDepth: read("jsonDepth", 100, 1000),
    heavyRequests: read("heavyRequests", 32),
    // A budget sets 128 MiB aside for each worker's requests, and there are two lanes.
    heavyMiB: read("heavyMiB", budgetMiB === undefined ? memoryMiB / 8 : 64 * workers),
    waitingRequests: read("waitingRequests", 1000),
    streams: read("streams", 1000),
    // As in DVID. Its clients do not retry a request on a connection that the server has just closed.
    idleSeconds: read("idleSeconds", 600, 86_400),
    diskReserveMiB: table.get("diskReserveMiB", z.int().min(0)) ?? 128,
  };
}
