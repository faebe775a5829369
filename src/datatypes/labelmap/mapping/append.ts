import { encodePage, segmentOf } from "../../../formats/stored/mapping-page.js";
import {
  ENTRY,
  HASH,
  mergeSegments,
  pairsOf,
  seekHash,
  sortEntries,
  stampedSegment,
} from "../../../formats/stored/mapping-segment.js";
import {
  cutIntoPages,
  EMPTY_TAIL,
  encodeShard,
  firstHashOfShard,
  shardOfHash,
} from "../../../formats/stored/mapping-shard.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { shardKey } from "../keys.js";
import { noteLabel } from "../label-counter.js";
import type { Volume } from "../volume.js";
import { putSegment, readShards } from "./shards.js";

/** A shard's row is rewritten by every edit that touches it, so its tail becomes a segment once it is longer than this. */
const TAIL_ENTRIES = 48;

/** A body, and supervoxels that now belong to it. Body 0 marks ids that are not supervoxels, or no longer are. */
export type Assignment = readonly [body: bigint, supervoxels: BigUint64Array | readonly bigint[]];

/** Where a supervoxel is named twice, the later assignment stands. */
export function remap(volume: Volume, tx: Transaction, ...assignments: Assignment[]): Promise<void> {
  const pairs = new BigUint64Array(2 * assignments.reduce((sum, [, supervoxels]) => sum + supervoxels.length, 0));
  let at = 0;
  for (const [body, supervoxels] of assignments)
    for (const supervoxel of supervoxels) {
      pairs[at++] = supervoxel;
      pairs[at++] = body;
    }
  return append(volume, tx, sortEntries(pairs));
}

/** Stores a MappingOps message as it is, with no regard to blocks or indices. */
export async function loadMappings(volume: Volume, message: Uint8Array): Promise<void> {
  const { entries, highest } = await volume.workers.run("decodeMappings", message);
  await volume.edit(async (tx) => {
    if (entries.length === 0) return;
    await append(volume, tx, entries);
    await noteLabel(tx, highest);
    tx.log("post-mappings", { Mappings: entries.length / ENTRY });
  });
}

/** Every change of the mapping ends here, so this is where followers hear of it. */
async function append(volume: Volume, tx: Transaction, entries: Int32Array): Promise<void> {
  const { at, compactor } = volume;
  const added = new Map<number, Int32Array>();
  for (let from = 0; ENTRY * from < entries.length;) {
    const shard = shardOfHash(entries[ENTRY * from + HASH]);
    added.set(shard, entries.subarray(ENTRY * from, ENTRY * (from = seekHash(entries, firstHashOfShard(shard + 1)))));
  }
  const rows = await readShards(tx, [...added.keys()]);
  [...added].forEach(([shard, part], index) => {
    const { nextSegmentId, segments, tail: old } = rows[index];
    const stamped = stampedSegment(part, tx.ancestry.version, tx.mutationId);
    const tail = old.count > 0 ? mergeSegments([segmentOf([old]), stamped]) : stamped;
    if (tail.stampOf.length <= TAIL_ENTRIES)
      return tx.putPlain(shardKey(shard), encodeShard(nextSegmentId, segments, encodePage(tail)));
    const grown = [...segments, putSegment(tx, shard, nextSegmentId, cutIntoPages(shard, tail))];
    tx.putPlain(shardKey(shard), encodeShard(nextSegmentId + 1, grown, EMPTY_TAIL.bytes));
    compactor.consider(at.repo, at.instance.id, shard, grown);
  });
  await volume.tell(tx, (follower) => follower.remapped(pairsOf(entries)));
}
