// Bringing the index by body into line with the elements and the labelmap.
import { batchesOf } from "../../concurrency.js";
import { withPrefix } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { View } from "../../versions/log/view.js";
import type { Workers } from "../../voxels/workers.js";
import { reloadCounts } from "../labelsz/reload.js";
import { alongside, followersIn, stateOf, type Following } from "../syncs.js";
import { BodyIndex, type Placement } from "./body-index.js";
import { beginBuild, completeBuild, latest, markSync, refuseMixedVersioning, unbuiltVersions } from "./builds.js";
import { commitAtPlaces, commitSynced } from "./commits.js";
import { kindOf } from "./element.js";
import { ELEMENTS, placeIn, type Place } from "./keys.js";

/** Few enough that a commit which waits behind them is not held up for long. */
const POINTS_IN_COMMIT = 1000;

async function* allPlaces(view: View): AsyncGenerator<Place> {
  for await (const batch of view.scan(withPrefix(ELEMENTS))) yield* batch.map(({ key }) => placeIn(key));
}

/**
 * Looks under every point, writes only what is missing or wrong, and then does the same for the instance's counts. Edits go
 * on meanwhile: from the first commit they keep the index themselves. If it is cut short, another reload carries on.
 */
export async function reloadIndex(at: InstanceVersion, workers: Workers): Promise<void> {
  at.checkWritable();
  if (at.instance.syncs.length === 0) return;
  const build = await commitSynced(at, beginBuild);
  for await (const places of batchesOf(allPlaces(latest(at).view), POINTS_IN_COMMIT))
    await commitAtPlaces(at, workers, places, async (tx, supervoxels) => {
      const points = new Map<Place, Placement>();
      (await tx.getMany(places.map((place) => ELEMENTS + place))).forEach((row, index) => {
        if (row) points.set(places[index], { supervoxel: supervoxels.get(places[index]) ?? 0n, kind: kindOf(row) });
      });
      const index = await BodyIndex.open(tx, at.instanceIn(stateOf(tx)));
      if (await index?.place(points)) tx.log("reload");
    });
  await commitSynced(at, (tx) => completeBuild(tx, build));
  for (const labelsz of followersIn(at.repo.snapshot.state, at.instance)) await reloadCounts(latest(at, labelsz));
}

export function followingLabels(at: InstanceVersion, workers: Workers): Following {
  return {
    async begin(tx, annotation, labelmap) {
      refuseMixedVersioning(annotation, labelmap);
      const fromStart = !labelmap || !(await tx.anyWritten(withPrefix(ELEMENTS)));
      for (const instance of [annotation, ...followersIn(stateOf(tx), annotation)])
        markSync(alongside(tx, instance), fromStart);
      return {};
    },
    async catchUp() {
      for await (const version of unbuiltVersions(at)) await reloadIndex(version, workers);
    },
  };
}
