import { View } from "../../versions/log/view.js";
import { buildingAfresh, sharedBuild } from "../annotation/builds.js";
import { inMergedVersion } from "../annotation/version-merge.js";
import type { DataType } from "../data-type.js";
import { leaderIn } from "../syncs.js";
import { parseSettings, type LabelszSettings } from "./region.js";
import { reloadCounts } from "./reload.js";

export const labelsz: DataType<LabelszSettings> = {
  name: "labelsz",
  version: "0.1",
  compression: () => "No compression, level -1",
  listedActions: new Map(),
  parseSettings,
  describe: ({ instance }) => Promise.resolve({ Extended: { StaticROI: instance.settings.roi } }),

  /** Counts never conflict. Sides that share a build and changed different bodies wrote different rows; otherwise they are counted again. */
  async judgeMerge({ snapshot, instance, sides, merged, contested }) {
    const annotation = leaderIn(snapshot.state, instance);
    if (!annotation?.syncs.length) return { settle: () => undefined };
    const points = sides.map(({ ancestry }) => View.of(snapshot, annotation.id, ancestry));
    // The annotation is then indexed again, which ends with its counts.
    if (!(await sharedBuild(points))) return { settle: await buildingAfresh(merged) };
    if (contested.length === 0 && (await sharedBuild(sides))) return { settle: () => undefined };
    return { settle: await buildingAfresh(merged), finish: (child) => reloadCounts(inMergedVersion(child, instance)) };
  },
};
