// Two people can proofread different neurons on two branches. What they both changed is either a conflict or derived.
import { endOfEntries, ENTRY, pairsOf, visibleEntry } from "../../formats/stored/mapping-segment.js";
import { mergeEncoded } from "../../formats/stored/mapping-shard.js";
import { canSee } from "../../versions/log/revisions.js";
import { rivalsAmong, type InstanceMerge, type Verdict } from "../../versions/version-merge.js";
import type { Workers } from "../../voxels/workers.js";
import { joinExtents } from "../grid/extents.js";
import { BLOCKS, MAPPING_SHARDS, parseBlockKey, shardOfKey } from "./keys.js";
import { readWholeShard } from "./mapping/shards.js";
import { contestedBodies } from "./repair/merge.js";
import type { LabelmapSettings } from "./settings.js";
import { BlockWriter } from "./write/block-writer.js";
import { remakeBlocks } from "./write/remake.js";

type LabelmapMerge = InstanceMerge<LabelmapSettings>;

/** Picking a winner key by key would leave half of an edit, so a labelmap's conflicts are never resolved that way. */
export async function judgeMerge(merge: LabelmapMerge, workers: Workers): Promise<Verdict> {
  const keys = merge.contested.map(({ key }) => key);
  const blocks = keys.filter((key) => key.startsWith(BLOCKS)).map(parseBlockKey);
  // A body's pages, regions and rank change only together with its head.
  const conflicts = [
    ...(await contestedBodies(merge)).map((body) => `body ${body}`),
    ...(await contestedSupervoxels(merge)).map((supervoxel) => `the mapping of supervoxel ${supervoxel}`),
    ...blocks.filter(({ scale }) => scale === 0).map(({ coord }) => `block ${coord.join()}`),
  ];
  if (conflicts.length > 0) return { conflicts };

  const lowerScales = new BlockWriter(merge.packs);
  await remakeBlocks(
    { packs: merge.repo.packs, workers, settings: merge.instance.settings },
    merge.merged,
    blocks,
    lowerScales,
  );
  return {
    settle(tx) {
      lowerScales.putInto(tx);
      joinExtents(tx, merge.contested);
    },
  };
}

async function contestedSupervoxels({ sides, merged, sharedPlainKeys }: LabelmapMerge): Promise<bigint[]> {
  const contested: bigint[] = [];
  for (const key of sharedPlainKeys.filter((plain) => plain.startsWith(MAPPING_SHARDS))) {
    const segment = mergeEncoded(await readWholeShard(merged, shardOfKey(key)));
    const { entries, stamps, stampOf } = segment;
    for (let start = 0, end = 0; start < stampOf.length; start = end) {
      if ((end = endOfEntries(segment, start)) === start + 1) continue;
      const seen = sides.map((side) => {
        const entry = visibleEntry(segment, start, end, (version, mutationId) => canSee(side, version, mutationId));
        return entry < 0
          ? undefined
          : { version: stamps[2 * stampOf[entry]], mutationId: stamps[2 * stampOf[entry] + 1] };
      });
      if (rivalsAmong(sides, seen).length > 1)
        contested.push(pairsOf(entries.subarray(ENTRY * start, ENTRY * (start + 1)))[0]);
    }
  }
  return contested;
}
