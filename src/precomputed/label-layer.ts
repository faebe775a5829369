import type { Volume } from "../datatypes/labelmap/volume.js";

/** A labelmap at one version, as a precomputed source shows it. */
export interface LabelLayer {
  readonly volume: Volume;
  /** Otherwise bodies. */
  readonly supervoxels: boolean;
}
