// Skeletons. Their lists have a digest of each file, so only the files that differ are read.
import { batchesOf } from "../../../concurrency.js";
import type { Entry as Listed } from "../../../datatypes/skeletons/rows.js";
import { parseJson } from "../../../formats/json.js";
import type { Comparison, Info } from "../comparison.js";
import type { Listing } from "../listings.js";
import { pairUp, type Entry, type Paired } from "../pairing.js";
import type { Side } from "../peer.js";
import type { Copier } from "../step.js";

/** They are written side by side, and so share a sync. */
const IN_BATCH = 8;

async function* entriesIn({ server }: Side, listing: Listing): AsyncGenerator<Entry> {
  for await (const item of listing.items(server)) {
    const { id, name, md5, mutationId, bodyState } = (await server.decoding(() => parseJson(item))) as Listed & {
      id: number | bigint;
    };
    yield [String(id), JSON.stringify({ name, md5, mutationId, bodyState })];
  }
}

async function compareSkeletons(comparison: Comparison): Promise<void> {
  const { source, target, listings } = comparison;
  const [theirs, ours] = [
    await comparison.download(source, "skeletons"),
    await comparison.download(target, "skeletons"),
  ];
  async function* differing(): AsyncGenerator<Paired> {
    const sides = [entriesIn(source, theirs), entriesIn(target, ours)] as const;
    for await (const pair of pairUp(listings, sides, theirs.length + ours.length))
      if (pair.source !== pair.target) yield pair;
  }
  const mend = ({ key: id, source: listed }: Paired): Promise<unknown> =>
    comparison.attempt(`skeleton ${id}`, () =>
      comparison.mend("skeletons", [id], async () => {
        if (listed === undefined) return target.delete(["skeleton", id]);
        const { name, mutationId, bodyState } = JSON.parse(listed) as Listed;
        return target.post(["skeleton", id], await source.bytes(["skeleton", id]), { name, mutationId, bodyState });
      }),
    );
  const tell = comparison.meter("skeletons");
  let done = 0;
  await comparison.inBatches(
    batchesOf(differing(), IN_BATCH),
    ({ key }) => `skeleton ${key}`,
    async (batch) => void (await Promise.all(batch.map(mend))),
    (batch) => tell((done += batch.length)),
  );
}

export const skeletonCopier: Copier = {
  async copy(step) {
    await compareSkeletons(step);
    // The source may have handed out ids that no version shows any longer, or been given a unit since the last run.
    const { LastID = 0, VoxelSize, VoxelUnits } = step.info.Extended ?? {};
    const ours = (await step.target.json<Info>("info")).Extended ?? {};
    if (LastID > (ours.LastID ?? 0) || (VoxelSize && !ours.VoxelSize))
      await step.target.post("info", { LastID, VoxelSize, VoxelUnits });
  },
  check: compareSkeletons,
};
