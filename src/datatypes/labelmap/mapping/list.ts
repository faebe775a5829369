import { mapAhead } from "../../../concurrency.js";
import type { Volume } from "../volume.js";
import { filledShards, readWholeShard } from "./shards.js";

/** The entries in one job for a worker, unless one shard alone has more. */
const ENTRIES_IN_JOB = 60_000;

/** Every pair that the version sees, in no useful order: as uint64, or as lines of text. */
export async function* listMappings({ view, workers }: Volume, asText: boolean): AsyncGenerator<Uint8Array> {
  const jobs: number[][] = [];
  let room = 0;
  for (const { shard, entries } of await filledShards(view)) {
    if (room <= 0) {
      jobs.push([]);
      room = ENTRIES_IN_JOB;
    }
    jobs[jobs.length - 1].push(shard);
    room -= entries;
  }
  const viewpoint = { versions: view.ancestry.included, mutationId: view.mutationId };
  yield* mapAhead(jobs, workers.width, async (some) => {
    const shards = await Promise.all(some.map((shard) => readWholeShard(view, shard)));
    return workers.run("listPairs", { shards, ...viewpoint, asText });
  });
}
