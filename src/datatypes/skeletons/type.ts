import type { ContestedKey, InstanceMerge, Verdict } from "../../versions/version-merge.js";
import type { DataType } from "../data-type.js";
import { keyvalue } from "../keyvalue/type.js";
import { readLastId } from "./ids.js";
import { decodeEntry, ENTRIES, idOfKey } from "./rows.js";
import { parseSettings, nanometresOf, type SkeletonSettings } from "./settings.js";
import { ACTIONS } from "./writes.js";

export const skeletons: DataType<SkeletonSettings> = {
  ...keyvalue,
  name: "skeletons",
  version: "0.1",
  listedActions: new Map(Object.values(ACTIONS).map((action) => [action, action])),
  parseSettings,
  async describe(at) {
    const { voxelSize: VoxelSize, voxelUnits: VoxelUnits } = at.instance.settings.unit ?? {};
    return { Extended: { VoxelSize, VoxelUnits, Nanometers: nanometresOf(at), LastID: await readLastId(at.view) } };
  },
  judgeMerge: (merge) => Promise.resolve(judgeMerge(merge)),
};

function disagrees({ key, revisions }: ContestedKey): boolean {
  if (!key.startsWith(ENTRIES)) return false;
  const entries = revisions.map(({ value }) => value && decodeEntry(value));
  return entries.some((entry) => entry?.md5 !== entries[0]?.md5 || entry?.name !== entries[0]?.name);
}

/** Different files or names under one id conflict. An entry and its file are written together, so one side wins both. */
function judgeMerge({ contested, firstParentWins }: InstanceMerge): Verdict {
  const conflicts = firstParentWins ? [] : contested.filter(disagrees);
  if (conflicts.length > 0) return { conflicts: conflicts.map(({ key }) => `skeleton ${idOfKey(key)}`) };
  return { settle: (tx) => contested.forEach(({ key, revisions }) => tx.put(key, revisions[0].value)) };
}
