// Skeletons as a precomputed source. See docs/types/skeletons.md.
import { listSkeletons, readSwc, requireEntry } from "../datatypes/skeletons/reads.js";
import { nanometresOf, type Skeletons } from "../datatypes/skeletons/settings.js";
import { NotFoundError, quote } from "../errors.js";
import { MAX_LABEL } from "../formats/labels/label.js";
import { skeletonsInfo } from "../formats/skeletons/skeleton.js";
import type { Workers } from "../voxels/workers.js";
import type { Memo } from "./memo.js";
import type { LiveProperties } from "./properties/live.js";
import type { Chunk } from "./scales.js";

export interface SkeletonLayer {
  readonly at: Skeletons;
  readonly workers: Workers;
  readonly memo: Memo;
}

export function describeSkeletons({ at }: SkeletonLayer): object {
  return skeletonsInfo(nanometresOf(at));
}

/** `file` is an id in decimal. */
export async function findSkeleton({ at, workers }: SkeletonLayer, file: string): Promise<Chunk> {
  if (!/^\d{1,20}$/.test(file) || BigInt(file) > MAX_LABEL)
    throw new NotFoundError(`there is no skeleton ${quote(file)}`);
  return {
    identity: [(await requireEntry(at, BigInt(file))).md5],
    encode: async (gzipped) => workers.run("transcodeSwc", { bytes: await readSwc(at, BigInt(file)), gzipped }),
  };
}

export async function findSkeletonProperties({ at, workers, memo }: SkeletonLayer): Promise<LiveProperties> {
  async function make(): Promise<Uint8Array> {
    const batches: string[] = [];
    for await (const listed of listSkeletons(at))
      batches.push(JSON.stringify(listed.map(({ id, name, nodes, cable }) => [String(id), name, nodes, cable])));
    return workers.run("makeSkeletonProperties", { batches });
  }
  const identity = await memo.stateOf([at]);
  return { identity, gzipped: () => memo.get(`skeletons/${identity}`, make, ({ buffer }) => buffer.byteLength) };
}
