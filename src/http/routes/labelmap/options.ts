// The options that many of a labelmap's routes share.
import type { Subject } from "../../../datatypes/labelmap/index/pages.js";
import type { Source } from "../../../datatypes/labelmap/read/source.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import { InvalidInputError, quote } from "../../../errors.js";
import { LIMITS } from "../../../limits.js";
import type { Call } from "../../call.js";
import { labelIn } from "../../parse.js";
import type { Route } from "../../route.js";

export const SCALE = {
  scale: "0 is full resolution, and each next one halves it. Coordinates are those of the scale.",
};
export const SOURCE = { ...SCALE, supervoxels: "true gives supervoxels instead of bodies." };
export const SUBJECT = { supervoxels: "true takes labels as supervoxels instead of bodies." };
export const HASH = { hash: "The MD5 of the body. The request is refused if it differs." };
export const LABELS = "A JSON list of labels.";

export function scaleIn({ settings, at }: Volume, { query }: Call): number {
  const scale = query.integer("scale", 0, LIMITS.lowerScales) ?? 0;
  // libdvid posts and reads a labelarray's scales without ever setting MaxDownresLevel.
  if (scale <= settings.maxScale || at.instance.typeName === "labelarray") return scale;
  throw new InvalidInputError(
    `there is no scale ${scale}: ${quote(at.instance.name)} has MaxDownresLevel ${settings.maxScale}`,
  );
}

export function sourceIn(volume: Volume, call: Call): Source {
  return { scale: scaleIn(volume, call), supervoxels: call.query.flag("supervoxels") };
}

export function subjectIn(call: Call): Subject {
  return { label: labelIn(call), isSupervoxel: call.query.flag("supervoxels") };
}

/** The route, refused by an instance that keeps no indices. */
export function needingIndices(route: Route<Volume>): Route<Volume> {
  return {
    ...route,
    handle(volume, call) {
      volume.requireIndices(route.path.split("/")[1]);
      return route.handle(volume, call);
    },
  };
}
