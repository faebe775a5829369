import { pointOf, type Point } from "../../formats/geometry.js";
import type { InstanceInfo } from "../answers.js";
import type { VersionClient } from "../version.js";

/** What the viewer looks at. */
export interface Focus {
  /** The size of the unit of the others. */
  readonly nanometres: Point;
  readonly size: Point;
  readonly position: Point;
}

/** How one instance is shown. */
export interface Layer {
  /** Neuroglancer's, but for the name and the source. */
  readonly state: object;
  /** Those of the wanted ones that it has. */
  readonly segments?: readonly bigint[];
  /** Undefined if it is empty. */
  focus(): Focus | undefined | Promise<Focus | undefined>;
}

export interface LayerRequest {
  readonly version: VersionClient;
  readonly base: InstanceInfo["Base"];
  /** Those of the whole repo. */
  readonly bases: readonly InstanceInfo["Base"][];
  readonly wanted: readonly bigint[];
}

/** Undefined if the instance needs no layer of its own. */
export type LayerMaker = (request: LayerRequest) => Layer | undefined | Promise<Layer | undefined>;

export function focusBetween(min: Point, max: Point, nanometres: Point): Focus {
  return {
    nanometres,
    size: pointOf((axis) => max[axis] - min[axis]),
    position: pointOf((axis) => (min[axis] + max[axis]) / 2),
  };
}

export function segmentationState(segments: readonly bigint[]): object {
  return { type: "segmentation", tab: "segments", segments: segments.map(String) };
}
