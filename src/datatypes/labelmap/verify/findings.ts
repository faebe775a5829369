// What the parts of a labelmap's check have in common.
import type { Box, Point } from "../../../formats/geometry.js";
import type { CountRows } from "../../../formats/labels/count-rows.js";
import type { Difference } from "../../../formats/verification.js";
import type { SortingRoom } from "../../../files/row-sorter.js";
import type { Key } from "../../../storage/ordered-store.js";
import type { Inspection } from "../../verify/inspection.js";
import type { Volume } from "../volume.js";
import type { Remake } from "../write/remake.js";

/** A body's index as it should have been at the moment of the check. */
export interface TrueIndex {
  readonly body: bigint;
  readonly rows: CountRows;
  /** Those that the mapping gave to the body, and that it had voxels of or listed. `rows` has all their voxels. */
  readonly supervoxels: BigUint64Array;
}

/** A rank or a page that does not agree with its body's head. */
export interface Stray {
  readonly body: bigint;
  readonly key: Key;
}

/** What mends a difference. Those of one kind come in the order in which they are to be applied. */
export type Remedy =
  | { readonly index: TrueIndex }
  | { readonly block: Remake }
  | { readonly stray: Stray }
  | { readonly extents: Box }
  | { readonly maxLabel: bigint };

export interface Check {
  readonly volume: Volume;
  readonly inspection: Inspection;
  readonly room: SortingRoom;
  /** Without a difference, the remedy is part of mending one that has been told of. */
  found(this: void, difference: Omit<Difference, "Mendable"> | undefined, remedy?: Remedy): Promise<void>;
}

/** With more damaged blocks than this, too little is known to judge the indices. */
const DAMAGED_BLOCKS_KEPT = 1_000_000;

/** The blocks of scale 0 that cannot be read. */
export class DamagedBlocks {
  private readonly names = new Set<string>();

  get none(): boolean {
    return this.names.size === 0;
  }

  get tooMany(): boolean {
    return this.names.size > DAMAGED_BLOCKS_KEPT;
  }

  add(coord: Point): void {
    if (!this.tooMany) this.names.add(coord.join());
  }

  has(coord: Point): boolean {
    return this.names.has(coord.join());
  }
}
