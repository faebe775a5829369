// All that a labelmap knows of the data that is synced to it.
import type { Point } from "../../formats/geometry.js";
import type { MappingPairs } from "../../formats/labels/mapping-ops.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { Volume } from "./volume.js";

/** One instance's part in a labelmap's commit. It logs no record, so the edit keeps its mutation id. */
export interface Follower {
  /** Each supervoxel now belongs to the body after it. A merge, a cleave and a renumber are no more than this. */
  remapped(pairs: MappingPairs): Promise<void>;
  /** The voxels of these supervoxels now have other ids. */
  cut(supervoxels: BigUint64Array): Promise<void>;
  /** These blocks of scale 0 have been replaced. */
  overwritten(blocks: readonly Point[]): Promise<void>;
}

export interface Followers {
  /** The actions in the log by which followers, and their own followers, change. */
  readonly actions: readonly string[];
  open(volume: Volume, tx: Transaction): Promise<Follower[]>;
}
