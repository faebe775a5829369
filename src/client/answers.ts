// The server's JSON answers, under DVID's field names.
import type { Point } from "../formats/geometry.js";

export type ServerInfo = Readonly<Record<string, string | undefined>>;

export interface VersionInfo {
  readonly UUID: string;
  /** Rises in the order of creation. `Parents` and `Children` hold these. */
  readonly VersionID: number;
  /** Empty for master. */
  readonly Branch: string;
  readonly Note: string;
  readonly Log: readonly string[];
  readonly Locked: boolean;
  readonly Parents: readonly number[];
  readonly Children: readonly number[];
  readonly Created: string;
  readonly Updated: string;
}

export interface InstanceInfo<Extended = unknown> {
  readonly Base: {
    readonly TypeName: string;
    readonly Name: string;
    readonly DataUUID: string;
    readonly Versioned: boolean;
    readonly Syncs?: readonly string[] | null;
    readonly Tags?: Readonly<Record<string, string>> | null;
  };
  readonly Extended: Extended;
}

/** Of a labelmap or an image. */
export interface VolumeInfo extends InstanceInfo<{
  readonly BlockSize: Point;
  readonly VoxelSize: Point;
  readonly VoxelUnits: readonly string[];
  readonly IndexedLabels?: boolean;
  readonly MaxDownresLevel?: number;
}> {
  /** Null while it is empty. */
  readonly Extents: { readonly MinPoint: Point | null; readonly MaxPoint: Point | null };
}

export interface RepoInfo {
  readonly Root: string;
  readonly Alias: string;
  readonly Description: string;
  readonly Log: readonly string[];
  readonly DataInstances: Readonly<Record<string, InstanceInfo>>;
  readonly DAG: { readonly Nodes: Readonly<Record<string, VersionInfo>> };
  /** Rises with every change to the repo. */
  readonly MutationID: number;
  readonly Created: string;
  readonly Updated: string;
}

export interface StorageDetails {
  readonly Instances: readonly {
    readonly Name: string;
    readonly Type: string;
    readonly Bytes: number;
    /** Absent in a large repo. */
    readonly PackBytes?: number;
  }[];
  readonly Packs: number;
  readonly PackBytes: number;
  /** The deleted instances whose data is still being removed. */
  readonly Sweeping: number;
}
