// A volume that can be read, whatever holds it.
import type { Box, Point } from "../../formats/geometry.js";
import type { SampleFormat, VoxelArray } from "../../formats/voxel-array.js";
import type { PlacedBlock } from "../../voxels/cut.js";

export type VolumeKind = "labels" | "image";

/** One scale of a volume. Each thread of a job opens its own, so opening is cheap and little is kept in memory. */
export interface Source extends SampleFormat {
  /** The data's own extents. It begins at 0 unless the format gives a place. */
  readonly box: Box;
  /** In nanometres, if the format says. */
  readonly voxelSize?: Point;
  /** If the format says. */
  readonly kind?: VolumeKind;
  /** The size of what has to be decoded as one, such as a chunk or a slice. These tile the box from its first voxel. */
  readonly grain: Point;
  /**
   * Writes the voxels that lie in the target, which has this type and these channels and begins as zeros.
   * The target may reach past the box. One call at a time. A failure is a KnownError that names the file.
   */
  paint(target: VoxelArray): Promise<void>;
  /** For labels that are kept as packed blocks, which spares expanding them. */
  readonly blocks?: BlockSource;
  /** For a format that keeps its channels apart: one of them, for which the others are not read. */
  readonly alone?: (channel: number) => Source;
}

export interface BlockSource {
  /** Block 0,0,0 begins at voxel 0,0,0. */
  readonly size: Point;
  /** The blocks that touch a box of voxels, checked, with the labels that `paint` gives. An absent one is background. What a block holds outside the source's box is no part of the source. */
  readonly read: (box: Box) => Promise<PlacedBlock[]>;
}

export type FormatName = "precomputed" | "zarr" | "hdf5" | "slices" | "npy" | "blocks" | "arrow" | "sisf";

/** Plain data from which any thread can open the source. */
export interface SourceSpec<Details = unknown> {
  readonly format: FormatName;
  /** Whatever the format's `find` has worked out. */
  readonly details: Details;
  /** 0 is full resolution. */
  readonly scale: number;
  /** For a format that holds both supervoxels and bodies. */
  readonly supervoxels: boolean;
  /** By default all. */
  readonly channel?: number;
}

/** What is learned once about a source, before a job begins. */
export interface Found<Details = unknown> {
  readonly details: Details;
  /** A name for an instance, such as that of the file without its ending. */
  readonly name: string;
  /** The same from run to run and from machine to machine, and different once the files have changed, as far as is cheap to tell. */
  readonly identity: string;
  /** The scales that it holds. */
  readonly scales: number;
  /** Whether an import decodes all of it before it makes anything, so that damage leaves nothing half loaded. */
  readonly isReadFirst?: boolean;
  /** For a format that holds both: pairs of supervoxel and body, in batches. A pair may repeat. */
  readonly mapping?: () => AsyncIterable<BigUint64Array>;
}

export interface Finding {
  /** A folder on this machine that is removed when the job ends. It is made at the first call. */
  scratch(): Promise<string>;
  progress(what: string, done: number, total?: number): void;
  warn(message: string): void;
}

/** What the user has said that decides which voxels a file gives. */
export interface Wanted {
  readonly kind?: VolumeKind;
  /** What follows the colon in `FILE:DATASET`. */
  readonly dataset?: string;
}

/** What the module of a format exports as `format`. */
export interface VolumeFormat<Details> {
  /** Checks all that can be checked without decoding the voxels. */
  find(address: string, finding: Finding, wanted: Wanted): Promise<Found<Details>>;
  open(spec: SourceSpec<Details>): Promise<Source>;
}
