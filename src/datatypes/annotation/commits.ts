// What every commit of an annotation or a labelsz has in common.
import type { InstanceVersion } from "../../versions/instance-version.js";
import { Transaction, type Draft } from "../../versions/log/draft.js";
import { View, type Snapshot } from "../../versions/log/view.js";
import type { Instance, RepoState } from "../../versions/repo-state.js";
import type { Workers } from "../../voxels/workers.js";
import type { LabelmapSettings } from "../labelmap/settings.js";
import { CONTENT_ACTIONS } from "../labelmap/volume.js";
import { leaderIn, refuseIfBuiltOn, withFollowers } from "../syncs.js";
import type { Place } from "./keys.js";
import { supervoxelsAt } from "./labels.js";

export const ELEMENT_ACTIONS = ["element-post", "element-delete", "element-move", "blocks-post"] as const;
export const ANNOTATION_ACTIONS = [...ELEMENT_ACTIONS, "reload"];

/** Refuses a version that is committed, and for an administrator one whose descendants have changed what is synced. */
export async function transactionIn(at: InstanceVersion, draft: Draft<RepoState>): Promise<Transaction> {
  const { state } = draft;
  at.checkWritable(state);
  const instance = at.instanceIn(state);
  const leaders: Instance[] = [];
  for (let leader = leaderIn(state, instance); leader; leader = leaderIn(state, leader)) leaders.push(leader);
  const actions = new Set([...CONTENT_ACTIONS, ...ANNOTATION_ACTIONS]);
  if (leaders.length > 0) await refuseIfBuiltOn(at, draft, [...leaders, ...withFollowers(state, instance)], actions);
  return new Transaction(draft, instance.id, at.view.ancestry, at.caller);
}

export function commitSynced<T>(at: InstanceVersion, edit: (tx: Transaction) => Promise<T>): Promise<T> {
  return at.repo.journal.commit(async (draft) => edit(await transactionIn(at, draft)));
}

/** A commit that is given the supervoxel at each of the places. Their blocks are read outside the queue. */
export function commitAtPlaces<T>(
  at: InstanceVersion,
  workers: Workers,
  places: readonly Place[],
  edit: (tx: Transaction, supervoxels: ReadonlyMap<Place, bigint>) => Promise<T>,
): Promise<T> {
  const labelmapIn = ({ state }: Snapshot<RepoState>): Instance<LabelmapSettings> | undefined =>
    leaderIn(state, at.instanceIn(state));
  const look = async (snapshot: Snapshot<RepoState>): Promise<Map<Place, bigint>> => {
    const labelmap = labelmapIn(snapshot);
    if (!labelmap) return new Map();
    const view = View.of(snapshot, labelmap.id, at.view.ancestry);
    const found = await supervoxelsAt(
      { packs: at.repo.packs, workers, view, blockSize: labelmap.settings.blockSize },
      places,
    );
    return new Map(places.map((place, index) => [place, found[index]]));
  };
  return at.repo.journal.commitPrepared(async (snapshot) => {
    const supervoxels = await look(snapshot);
    return async (draft) =>
      edit(
        await transactionIn(at, draft),
        labelmapIn(draft) === labelmapIn(snapshot) ? supervoxels : await look(draft),
      );
  });
}
