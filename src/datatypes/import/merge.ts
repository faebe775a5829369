// DVID merges versions unchecked, so an imported merge cannot be refused. It only has to leave every instance sound: the import
// then compares the merged version with its source.
import { slicesOf } from "../../collections.js";
import type { Key } from "../../storage/ordered-store.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, KeyClass, Space } from "../../versions/keys.js";
import { logOf } from "../../versions/log/view.js";
import type { InstanceMerge, Settlement } from "../../versions/version-merge.js";
import type { Workers } from "../../voxels/workers.js";
import { buildingAfresh } from "../annotation/builds.js";
import { joinExtents } from "../grid/extents.js";
import { dataTypeNamed } from "../registry.js";

const INDEX_CLASSES: readonly number[] = [
  KeyClass.IndexHead,
  KeyClass.IndexPage,
  KeyClass.SupervoxelRegion,
  KeyClass.SizeRank,
];

export async function settleImportedMerge(merge: InstanceMerge, workers: Workers): Promise<Settlement> {
  const { instance } = merge;
  // What a follower derives from its leader is built again by the import's reload.
  const verdict = await dataTypeNamed(instance.typeName).judgeMerge(
    { ...merge, instance: { ...instance, syncs: [] } },
    workers,
  );
  // Only a labelmap still has conflicts once they go to the first parent.
  if ("conflicts" in verdict) return keepFirstIndices(merge);
  if (instance.syncs.length === 0 || !["annotation", "labelsz"].includes(instance.typeName)) return verdict;
  const rebuild = await buildingAfresh(merge.merged);
  return {
    settle(tx) {
      verdict.settle(tx);
      rebuild(tx);
    },
  };
}

/** A body's rows from two sides do not fit together, so all indices are put back as the first parent has them. */
async function keepFirstIndices({
  snapshot,
  instance,
  unshared,
  sides: [first],
  contested,
}: InstanceMerge): Promise<Settlement> {
  const [log, prefix] = [logOf(snapshot), instancePrefix(Space.Head, snapshot.repoId, instance.id)];
  const written = new Set<Key>();
  if (contested.some(({ key }) => key.charCodeAt(0) === KeyClass.IndexHead))
    for (const version of unshared.filter((other) => !first.ancestry.includes(other)))
      for await (const ids of log.mutationIds({ version }))
        for (const some of slicesOf(ids, 64))
          for (const { keys } of await log.manifests(some))
            for (const key of keys)
              if (key.startsWith(prefix) && INDEX_CLASSES.includes(key.charCodeAt(INSTANCE_PREFIX_LENGTH)))
                written.add(key.slice(INSTANCE_PREFIX_LENGTH));
  const keys = [...written];
  const rows = await first.getMany(keys);
  return {
    settle(tx) {
      keys.forEach((key, index) => tx.put(key, rows[index]));
      joinExtents(tx, contested);
    },
  };
}
