// The region to which a labelsz keeps its counts.
import { InvalidInputError, quote } from "../../errors.js";
import { boundsOf, type Point } from "../../formats/geometry.js";
import { ancestryOf, versionAt } from "../../versions/dag.js";
import { View, type Snapshot } from "../../versions/log/view.js";
import { ROOT_VERSION, type Instance, type RepoState } from "../../versions/repo-state.js";
import type { Options } from "../options.js";
import { readRegion, type RoiSettings } from "../roi/region.js";

export interface LabelszSettings {
  /** `NAME,UUID` as it was given, or empty. */
  readonly roi: string;
  /** What that named when the instance was synced. */
  readonly region?: { readonly instance: number; readonly version: number };
}

export function parseSettings(options: Options): LabelszSettings {
  const roi = options.text("ROI") ?? "";
  if (roi && !/^[^,]+,[^,]+$/.test(roi)) throw new InvalidInputError(`ROI must be NAME,UUID, not ${quote(roi)}`);
  return { roi };
}

/** Gives a test of whether a point counts. It holds for the `points` given, or else for all. */
export async function countedIn(
  snapshot: Snapshot<RepoState>,
  labelsz: Instance,
  points?: readonly Point[],
): Promise<(point: Point) => boolean> {
  const { state } = snapshot;
  const { region } = labelsz.settings as LabelszSettings;
  if (!region || points?.length === 0) return () => true;
  const roi = state.instances.find(({ id }) => id === region.instance);
  // The loss of a region must not stop the edits of a labelmap.
  if (!roi) return () => false;
  const view = View.of(
    snapshot,
    roi.id,
    ancestryOf(state, versionAt(state, roi.versioned ? region.version : ROOT_VERSION)),
  );
  const blocks = await readRegion(view, roi.settings as RoiSettings, points && boundsOf(points));
  return (point) => blocks.hasVoxel(point);
}
