import { mapAhead } from "../../../concurrency.js";
import { labelsOf } from "../../../formats/labels/label.js";
import type { MappingPairs } from "../../../formats/labels/mapping-ops.js";
import {
  EMPTY_SEGMENT,
  ENTRY,
  hashAt,
  mergeSegments,
  seekHash,
  sortEntries,
  stampedSegment,
} from "../../../formats/stored/mapping-segment.js";
import { cutIntoPages, encodeShard, firstHashOfShard, shardOfHash } from "../../../formats/stored/mapping-shard.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { shardKey } from "../keys.js";
import { noteLabel } from "../label-counter.js";
import type { Volume } from "../volume.js";
import { filledShards, putSegment, readPairs, readShards } from "./shards.js";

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

/** Every pair that the version sees, in no useful order. */
export async function* listMappings({ view }: Volume): AsyncGenerator<MappingPairs> {
  yield* mapAhead(await filledShards(view), 4, ({ shard }) => readPairs(view, shard));
}

/** Every change of the mapping ends here, so this is where followers hear of it. */
async function append(volume: Volume, tx: Transaction, entries: Int32Array): Promise<void> {
  const { at, compactor } = volume;
  const added = new Map<number, Int32Array>();
  for (let from = 0; ENTRY * from < entries.length;) {
    const shard = shardOfHash(hashAt(entries, from));
    added.set(shard, entries.subarray(ENTRY * from, ENTRY * (from = seekHash(entries, firstHashOfShard(shard + 1)))));
  }
  const rows = await readShards(tx, [...added.keys()]);
  [...added].forEach(([shard, part], index) => {
    const { nextSegmentId, segments } = rows[index];
    const tail = mergeSegments([rows[index].tail, stampedSegment(part, tx.ancestry.version, tx.mutationId)]);
    if (tail.stampOf.length <= TAIL_ENTRIES)
      return tx.putPlain(shardKey(shard), encodeShard({ nextSegmentId, segments, tail }));
    const grown = [...segments, putSegment(tx, shard, nextSegmentId, cutIntoPages(shard, tail))];
    tx.putPlain(
      shardKey(shard),
      encodeShard({ nextSegmentId: nextSegmentId + 1, segments: grown, tail: EMPTY_SEGMENT }),
    );
    compactor.consider(at.repo, at.instance.id, shard, grown);
  });
  await volume.tell(tx, (follower) => follower.remapped(labelsOf(entries)));
}
