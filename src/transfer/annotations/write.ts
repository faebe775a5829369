// Writes any stream of annotations as a precomputed collection. See docs/annotations.md.
import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { levelGrids, type CellGrid } from "../../formats/annotations/grid.js";
import { annotationInfo, type AnnotationInfo, type Collection } from "../../formats/annotations/info.js";
import type { Bounds } from "../../formats/annotations/model.js";
import type { Job } from "../engine/job.js";
import { clearIndices } from "./index-files.js";
import type { IndexPlan } from "./index-plan.js";
import { Indexing } from "./indexing.js";
import { AnnotationSpool, type GroupedBatch } from "./spool.js";

export type { GroupedBatch };

export const INDEX_KINDS = ["id", "relationship", "space"] as const;
const DEFAULTS = { levels: 7, limit: 10_000, sortBytes: 2 ** 25 };
/** No level is so fine that annotations are listed more often than this in it: on average, and at least in all. */
const MAX_LISTINGS = { each: 16, all: 1_000_000 };
const NO_BOUNDS: Bounds = { lower: [0, 0, 0], upper: [1, 1, 1] };

export interface WriteOptions {
  /** By default all. */
  readonly indices?: readonly IndexPlan["kind"][];
  readonly unsharded?: boolean;
  /** The most spatial levels, up to 16. */
  readonly levels?: number;
  /** The annotations in a cell, which its last group and the last level may exceed. With 0 there is one cell. */
  readonly limit?: number;
  /** The first annotations go to the coarsest levels. By default they are shuffled, the same way each time. */
  readonly inOrder?: boolean;
  /** What a thread sorts at once. */
  readonly sortBytes?: number;
}

export interface WrittenAnnotations {
  readonly count: number;
  readonly info: AnnotationInfo;
}

/** `info` comes last. A failure leaves no index behind, and what a killed run has left is cleared first. */
export async function writeAnnotations(
  job: Job,
  folder: Folder,
  collection: Omit<Collection, "bounds" | "levels">,
  batches: AsyncIterable<GroupedBatch> | Iterable<GroupedBatch>,
  options: WriteOptions = {},
): Promise<WrittenAnnotations> {
  await refuseOccupied(folder);
  const scratch = await mkdtemp(join(await job.scratch(), "annotations-"));
  try {
    const spool = new AnnotationSpool(join(scratch, "spool"), collection);
    for await (const batch of batches) spool.add(batch);
    spool.finish();
    const { indices = INDEX_KINDS, limit = DEFAULTS.limit, sortBytes = DEFAULTS.sortBytes } = options;
    const bounds = spool.bounds ?? NO_BOUNDS;
    const most = limit === 0 ? 1 : (options.levels ?? DEFAULTS.levels);
    const grids = levelGrids(bounds, collection.voxelSize, most).filter((grid) => isCoarseEnough(grid, spool));
    await clearIndices(folder);
    const settings = { ...options, indices, limit, sortBytes, grids, scratch };
    const { shardings, longest } = await new Indexing(job, folder, collection, spool, settings).run();
    const levels = longest.map((count, level) => ({ grid: grids[level], limit: limit === 0 ? 1 : count }));
    const info = annotationInfo({ ...collection, bounds, levels }, options.unsharded ? undefined : shardings);
    await folder.write("info", Buffer.from(`${JSON.stringify(info, undefined, 2)}\n`));
    return { count: spool.count, info };
  } finally {
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

export async function refuseOccupied(folder: Folder): Promise<void> {
  if (await folder.status("info"))
    throw new InvalidInputError(
      `${JSON.stringify(folder.address)} already has an info file; write to another folder, or delete that one first`,
    );
}

function isCoarseEnough(grid: CellGrid, { extents, count }: AnnotationSpool): boolean {
  return extents.listingsIn(grid) <= Math.max(MAX_LISTINGS.each * count, MAX_LISTINGS.all);
}
