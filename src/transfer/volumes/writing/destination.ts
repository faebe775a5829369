// The folder that a new volume goes to.
import { InvalidInputError } from "../../../errors.js";
import type { Folder } from "../../../files/folders/folder.js";
import type { Job } from "../../engine/job.js";
import { readRecord, SOURCE_RECORD } from "../../engine/records.js";
import { PrecomputedTarget } from "./precomputed-target.js";
import type { Content, Shape } from "./shape.js";
import type { Target } from "./target.js";

const METADATA_FILES = ["info", "zarr.json", ".zarray", ".zgroup"];

export async function targetIn(
  job: Job,
  folder: Folder,
  content: Content,
  { container }: Shape,
  extras?: object,
): Promise<Target> {
  return container === "zarr"
    ? new (await import("./zarr-target.js")).ZarrTarget(folder, content, job)
    : new PrecomputedTarget(folder, content, extras);
}

/** A folder that holds a volume is written to only by the job that began it. */
export async function refuseForeign(folder: Folder): Promise<void> {
  for (const file of METADATA_FILES)
    if ((await folder.status(file)) && !(await readRecord(folder, SOURCE_RECORD)))
      throw new InvalidInputError(
        `${JSON.stringify(folder.address)} already holds a volume; write to another folder, or delete that volume first`,
      );
}
