// The instances that a labelmap's segment properties come from.
import { NONE, type SegmentSettings } from "../../datatypes/labelmap/segment-settings.js";
import type { LabelszSettings } from "../../datatypes/labelsz/region.js";
import { followersIn, withFollowers } from "../../datatypes/syncs.js";
import type { Instance, RepoState } from "../../versions/repo-state.js";

export function annotationsOf(
  { instances }: RepoState,
  labelmap: Instance,
  { SegmentAnnotations: chosen }: SegmentSettings,
): Instance | undefined {
  if (chosen === NONE) return undefined;
  const [tables, labelmaps] = [["neuronjson"], ["labelmap", "labelarray"]].map((types) =>
    instances.filter(({ typeName }) => types.includes(typeName)),
  );
  const named = tables.find(({ name }) => name === (chosen ?? `${labelmap.name}_annotations`));
  return named ?? (chosen === undefined && tables.length === 1 && labelmaps.length === 1 ? tables[0] : undefined);
}

/** A labelsz, or else an annotation, that follows the labelmap. */
export function synapsesOf(
  state: RepoState,
  labelmap: Instance,
  { SegmentSynapses: chosen }: SegmentSettings,
): Instance | undefined {
  if (chosen === NONE) return undefined;
  const countsOf = (instance: Instance): Instance =>
    followersIn(state, instance).find(({ settings }) => !(settings as LabelszSettings).roi) ?? instance;
  const followers = withFollowers(state, labelmap).filter(({ typeName }) =>
    ["annotation", "labelsz"].includes(typeName),
  );
  const points = followers.filter(({ typeName }) => typeName === "annotation");
  // Bookmarks and to-do marks are annotations too.
  const source =
    chosen === undefined
      ? (points.find(({ name }) => /syn/i.test(name)) ?? points.find((each) => countsOf(each) !== each) ?? points.at(0))
      : followers.find(({ name }) => name === chosen);
  return source && countsOf(source);
}
