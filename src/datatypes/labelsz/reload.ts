// Bringing the counts into line with the annotation and the region.
import { slicesOf } from "../../collections.js";
import { withPrefix } from "../../storage/ordered-store.js";
import type { Catalog } from "../../versions/catalog.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { readUint64 } from "../../versions/keys.js";
import { View } from "../../versions/log/view.js";
import {
  beginBuild,
  completeBuild,
  latest,
  markSync,
  readBuild,
  refuseMixedVersioning,
  requireComplete,
  unbuiltVersions,
} from "../annotation/builds.js";
import { commitSynced, transactionIn } from "../annotation/commits.js";
import { ELEMENTS, IndexKeys } from "../annotation/keys.js";
import { SupervoxelPoints } from "../annotation/supervoxel-points.js";
import { roiNamed } from "../roi/region.js";
import { alongside, leaderIn, type Following } from "../syncs.js";
import { countedIn, type LabelszSettings } from "./region.js";
import { NO_POINTS, recount, sumOf, tallyOf, type Recount } from "./tallies.js";

const SUPERVOXELS_IN_COMMIT = 250;

/** Counts every supervoxel's points again, and writes only what is missing or wrong. Edits go on meanwhile. */
export async function reloadCounts(at: InstanceVersion): Promise<void> {
  at.checkWritable();
  const annotation = leaderIn(at.snapshot.state, at.instance);
  if (!annotation?.syncs.length) return;
  const { build, source } = await commitSynced(at, async (tx) => ({
    source: await requireComplete(alongside(tx, annotation), annotation),
    build: await beginBuild(tx),
  }));
  const [keys, counts] = [new IndexKeys(source.id), await countedIn(at.repo.snapshot, at.instance)];

  for await (const batch of latest(at, annotation).view.scan(withPrefix(keys.supervoxels)))
    for (const some of slicesOf(batch, SUPERVOXELS_IN_COMMIT))
      await at.repo.journal.commitPrepared(async (snapshot) => {
        const view = View.of(snapshot, annotation.id, at.view.ancestry);
        const supervoxels = some.map(({ key }) => readUint64(key, key.length - 8));
        const recounts: Recount[] = [];
        for (const held of await SupervoxelPoints.read(view, keys, supervoxels)) {
          let tally = NO_POINTS;
          for await (const sites of held.sites(view)) tally = sumOf(tally, tallyOf(sites, counts));
          recounts.push({ supervoxel: held.supervoxel, body: held.body, tally: () => tally });
        }
        return async (draft) => {
          const tx = await transactionIn(at, draft);
          if ((await readBuild(tx))?.id === build.id && (await recount(tx, recounts))) tx.log("reload");
        };
      });
  await commitSynced(at, (tx) => completeBuild(tx, build));
}

export function followingPoints(at: InstanceVersion<LabelszSettings>, catalog: Catalog): Following {
  return {
    async begin(tx, labelsz, annotation) {
      refuseMixedVersioning(labelsz, annotation);
      markSync(tx, !annotation?.syncs.length || !(await alongside(tx, annotation).anyWritten(withPrefix(ELEMENTS))));
      const { roi } = at.instance.settings;
      if (!annotation || !roi) return {};
      const [name, uuid] = roi.split(",");
      const { instance, version } = roiNamed(catalog.findIn(at.repo, uuid), name, at.caller);
      return { settings: { roi, region: { instance: instance.id, version: version.id } } satisfies LabelszSettings };
    },
    async catchUp() {
      for await (const version of unbuiltVersions(at)) await reloadCounts(version);
    },
  };
}
