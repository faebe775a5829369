// Adds lower scales to a precomputed volume. See docs/precomputed.md.
import type { Folder } from "../../files/folders/folder.js";
import { samePoint, type Point } from "../../formats/geometry.js";
import { isWorthLowering } from "../../formats/precomputed/lower-scales.js";
import type { ScaleInfo } from "../../formats/precomputed/volume-info.js";
import type { Job } from "../engine/job.js";
import { levelOf, lowered, poolingFor, type Level } from "./writing/level.js";
import { PrecomputedTarget } from "./writing/precomputed-target.js";
import { hasChunks, readScaleRecord } from "./writing/scale-record.js";
import { scaleFor, type Shape } from "./writing/shape.js";
import { requireVolume, scaleNamed } from "./volume.js";
import { writeVolume, type Outcome, type ScalePlan } from "./writing/write-volume.js";

export interface DownsampleRequest {
  readonly folder: Folder;
  /** The one to start from. By default the first. */
  readonly scale?: string;
  readonly factor?: Point;
  readonly sparse?: boolean;
  /** By default as many as it takes to fit the volume in one chunk along the axes that shrink. */
  readonly levels?: number;
  /** What differs from the scale that it starts from. */
  readonly shape: Shape;
}

export async function downsampleVolume(job: Job, request: DownsampleRequest): Promise<Outcome> {
  const { folder, factor = [2, 2, 1], levels } = request;
  const info = await requireVolume(folder);
  const target = PrecomputedTarget.of(folder, info);
  const first = request.scale === undefined ? info.scales[0] : scaleNamed(info.scales, request.scale);
  job.crew.makeRoomFor(target.content, first.chunk_sizes[0]);
  const chunkSize = request.shape.chunkSize ?? first.chunk_sizes[0];
  const shape: Shape = {
    chunkSize,
    encoding: request.shape.encoding ?? first.encoding,
    jpegQuality: request.shape.jpegQuality ?? first.jpeg_quality ?? undefined,
    unsharded: request.shape.unsharded ?? !first.sharding,
  };
  const stored = async (scale: ScaleInfo): Promise<Level> => levelOf(await target.readingOf(scale), scale.resolution);
  const pooling = poolingFor(target.content.kind, factor, request.sparse);
  const plans: ScalePlan[] = [];
  let level = await stored(first);
  for (
    let made = 0;
    levels === undefined ? made === 0 || isWorthLowering(level, factor, chunkSize) : made < levels;
    made++
  ) {
    level = lowered(level, pooling);
    const listed = info.scales.find(({ resolution }) => samePoint(resolution, level.resolution));
    if (listed && (await isMadeOtherwise(folder, listed))) {
      job.warn(`scale ${listed.key} exists, and is kept; to make it anew, delete it first`);
      level = await stored(listed);
    } else
      plans.push({
        level,
        scale: listed ?? scaleFor(level, 0, target.content, shape),
        skipEmpty: request.shape.skipEmpty,
      });
  }
  return writeVolume(job, target, plans);
}

/** Other tools list a scale before they fill it, so one without chunks is still to be made. */
async function isMadeOtherwise(folder: Folder, { key }: ScaleInfo): Promise<boolean> {
  return (await hasChunks(folder, key)) && !(await readScaleRecord(folder, key))?.pooling;
}
