import type { Workers } from "../voxels/workers.js";
import type { InstanceVersion } from "../versions/instance-version.js";
import type { InstanceMerge, Verdict } from "../versions/version-merge.js";
import type { Options } from "./options.js";

/** What the rest of the server needs to know of a data type. Its reads and edits are plain functions beside it. */
export interface DataType<Settings = unknown> {
  readonly name: string;
  /** The `TypeVersion` that DVID reports for it. */
  readonly version: string;
  /** The `Compression` that DVID reports. Viewers choose their requests by it. */
  compression(settings: Settings): string;
  /** Its `TypeURL`, if that does not end in its name. */
  readonly url?: string;
  /** The actions that GET mutations lists, each with the name under which it does. */
  readonly listedActions: ReadonlyMap<string, string>;
  /** The settings of a new instance. They are stored as JSON. */
  parseSettings(options: Options): Settings;
  /** What GET info gives beside `Base`. */
  describe(at: InstanceVersion<Settings>): Promise<object>;
  judgeMerge(merge: InstanceMerge<Settings>, workers: Workers): Promise<Verdict>;
}
