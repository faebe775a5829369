// Elements conflict if two sides left different ones at a place. A write to a synced one also counts as changing its body.
import { slicesOf } from "../../collections.js";
import { quote } from "../../errors.js";
import type { Key } from "../../storage/ordered-store.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, readUint64, Space } from "../../versions/keys.js";
import { NOBODY } from "../../versions/log/records.js";
import type { Revision } from "../../versions/log/revisions.js";
import { logOf, View } from "../../versions/log/view.js";
import type { Instance } from "../../versions/repo-state.js";
import type { NamedVersion } from "../../versions/repo.js";
import type { ContestedKey, InstanceMerge, Verdict } from "../../versions/version-merge.js";
import type { Workers } from "../../voxels/workers.js";
import { headKey } from "../labelmap/keys.js";
import { bodiesOf } from "../labelmap/mapping/lookup.js";
import type { LabelmapSettings } from "../labelmap/settings.js";
import { CONTENT_ACTIONS } from "../labelmap/volume.js";
import { leaderIn } from "../syncs.js";
import { decodePlacement } from "./body-index.js";
import { buildingAfresh, sharedBuild } from "./builds.js";
import { decodeElement } from "./element.js";
import { BODIES_WRITTEN, ELEMENTS, IndexKeys, placeIn, POSTED_LABELS, voxelOf } from "./keys.js";
import { supervoxelsAt } from "./labels.js";
import { reloadIndex } from "./reload.js";
import { SupervoxelPoints } from "./supervoxel-points.js";
import { putElement } from "./writes.js";

const labelIn = (key: Key): bigint => readUint64(key, key.length - 8);
const nameElement = (key: Key): string => `the element at ${voxelOf(placeIn(key)).join()}`;

function differing(contested: readonly ContestedKey[], prefix: Key): ContestedKey[] {
  const same = (a?: Buffer, b?: Buffer): boolean => (a && b ? a.equals(b) : a === b);
  return contested.filter(
    ({ key, revisions }) => key.startsWith(prefix) && !revisions.every(({ value }) => same(value, revisions[0].value)),
  );
}

/** The instance in a version that a merge has just made. */
export function inMergedVersion(merged: NamedVersion, instance: Instance): InstanceVersion {
  return new InstanceVersion(merged, instance, { ...NOBODY, mayWriteCommitted: false });
}

export async function judgeMerge(merge: InstanceMerge, workers: Workers): Promise<Verdict> {
  const { snapshot, instance, contested, sides } = merge;
  const labelmap = leaderIn<LabelmapSettings>(snapshot.state, instance);
  if (!labelmap) return judgeUnsynced(merge);

  const build = await sharedBuild(sides);
  const keys = build && new IndexKeys(build.id);
  const labelsContested = (prefix: Key): bigint[] =>
    contested.filter(({ key }) => key.startsWith(prefix)).map(({ key }) => labelIn(key));
  const conflicts = new Set([
    ...labelsContested(BODIES_WRITTEN).map((body) => `body ${body}`),
    ...[...differing(contested, ELEMENTS), ...(keys ? differing(contested, keys.placements) : [])].map(({ key }) =>
      nameElement(key),
    ),
    ...(keys ? labelsContested(keys.supervoxels) : []).map((supervoxel) => `supervoxel ${supervoxel}`),
  ]);
  for await (const written of keysBesideLabelEdits(merge, labelmap)) {
    for (const body of await bodiesEditedElsewhere(merge, labelmap, written)) conflicts.add(`body ${body}`);
    if (keys) for (const conflict of await misplaced(merge, labelmap, workers, keys, written)) conflicts.add(conflict);
  }
  if (conflicts.size > 0) return { conflicts: [...conflicts] };
  if (build) return { settle: () => undefined };
  return {
    settle: await buildingAfresh(merge.merged),
    finish: (merged) => reloadIndex(inMergedVersion(merged, instance), workers),
  };
}

/** With no labelmap to stay in step with, `resolve` can give each element to the earliest parent. */
function judgeUnsynced({ contested, firstParentWins }: InstanceMerge): Verdict {
  const [elements, lists] = [differing(contested, ELEMENTS), differing(contested, POSTED_LABELS)];
  if (elements.length + lists.length > 0 && !firstParentWins)
    return {
      conflicts: [
        ...elements.map(({ key }) => nameElement(key)),
        ...lists.map(({ key }) => `the list of label ${labelIn(key)}`),
      ],
    };
  return {
    settle(tx) {
      for (const { key, revisions } of lists) tx.put(key, revisions[0].value);
      for (const { key, revisions } of elements) {
        const [winner, ...losers] = revisions.map(({ value }) => value);
        putElement(tx, placeIn(key), winner && decodeElement(winner), losers);
      }
    },
  };
}

/** The instance's keys that were written in a version which no parent has yet joined with some edit of the labelmap. */
async function* keysBesideLabelEdits(
  { snapshot, instance, unshared, sides }: InstanceMerge,
  labelmap: Instance,
): AsyncGenerator<Key[]> {
  const [log, actions] = [logOf(snapshot), new Set(CONTENT_ACTIONS)];
  const edited: number[] = [];
  for (const version of unshared) {
    const ids = log.mutationIds({ version, instance: labelmap.id, actions });
    if (!(await ids.next()).done) edited.push(version);
    await ids.return(undefined);
  }
  const prefix = instancePrefix(Space.Head, snapshot.repoId, instance.id);
  for (const version of unshared) {
    if (edited.every((other) => sides.some(({ ancestry }) => ancestry.includes(version) && ancestry.includes(other))))
      continue;
    for (const { id } of [instance, labelmap])
      for await (const ids of log.mutationIds({ version, instance: id }))
        for (const some of slicesOf(ids, 64)) {
          const keys = (await log.manifests(some)).flatMap((manifest) =>
            manifest.keys.filter((key) => key.startsWith(prefix)),
          );
          yield [...new Set(keys)].map((key) => key.slice(INSTANCE_PREFIX_LENGTH));
        }
  }
}

/** The bodies whose points one side changed, while another changed their index in the labelmap. */
async function bodiesEditedElsewhere(
  { snapshot, sides }: InstanceMerge,
  labelmap: Instance,
  written: readonly Key[],
): Promise<bigint[]> {
  const marks = written.filter((key) => key.startsWith(BODIES_WRITTEN));
  const bodies = marks.map(labelIn);
  const points = await Promise.all(sides.map((side) => side.revisions(marks)));
  const heads = await Promise.all(
    sides.map(({ ancestry }) => View.of(snapshot, labelmap.id, ancestry).revisions(bodies.map(headKey))),
  );
  const isNewTo = (side: View, revision: Revision | undefined): boolean =>
    revision !== undefined && !side.ancestry.includes(revision.version);
  return bodies.filter((_, at) =>
    sides.some((one, a) => sides.some((other, b) => isNewTo(other, points[a][at]) && isNewTo(one, heads[b][at]))),
  );
}

/** What would be indexed wrongly in the merged version, because another side changed the voxels or the mapping under it. */
async function misplaced(
  { repo, snapshot, merged }: InstanceMerge,
  labelmap: Instance<LabelmapSettings>,
  workers: Workers,
  keys: IndexKeys,
  written: readonly Key[],
): Promise<string[]> {
  const view = View.of(snapshot, labelmap.id, merged.ancestry);
  const points = written.filter((key) => key.startsWith(keys.placements));
  const placements = await merged.getMany(points);
  const under = await supervoxelsAt(
    { packs: repo.packs, workers, view, blockSize: labelmap.settings.blockSize },
    points.map(placeIn),
  );
  const supervoxels = written.filter((key) => key.startsWith(keys.supervoxels)).map(labelIn);
  const bodies = await bodiesOf(view, BigUint64Array.from(supervoxels));
  return [
    ...points
      .filter((_, at) => placements[at] && decodePlacement(placements[at]).supervoxel !== under[at])
      .map((key) => `${nameElement(key)} and the voxel of ${quote(labelmap.name)} under it`),
    ...(await SupervoxelPoints.read(merged, keys, supervoxels))
      .filter((held, at) => !held.isEmpty && held.body !== bodies[at])
      .map(({ supervoxel }) => `supervoxel ${supervoxel}`),
  ];
}
