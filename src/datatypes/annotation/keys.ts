// The keys of annotations and their counts. See docs/types/annotations.md.
import type { Point } from "../../formats/geometry.js";
import type { Key } from "../../storage/ordered-store.js";
import { int32, KeyClass, readInt32, uint16, uint53, uint64, uint8, utf8 } from "../../versions/keys.js";

/** A voxel as a key: z, y and x of its cell, and then of the voxel within that. */
export type Place = Key;
export const PLACE_LENGTH = 15;
/** Cells do not depend on a labelmap's blocks, so a sync moves no element. */
export const CELL: Point = [64, 64, 64];

export function cellKey([x, y, z]: Point): Key {
  return int32(z) + int32(y) + int32(x);
}

export function placeOf([x, y, z]: Point): Place {
  return cellKey([x >> 6, y >> 6, z >> 6]) + String.fromCharCode(z & 63, y & 63, x & 63);
}

export function voxelOf(place: Place): Point {
  const along = (rank: number): number => 64 * readInt32(place, 4 * rank) + place.charCodeAt(12 + rank);
  return [along(2), along(1), along(0)];
}

/** Every key that is about one point ends with its place. */
export function placeIn(key: Key): Place {
  return key.slice(-PLACE_LENGTH);
}

export const ELEMENTS = uint8(KeyClass.Element);
export const POSTED_LABELS = uint8(KeyClass.PostedLabel);
export const BODIES_WRITTEN = uint8(KeyClass.BodyWritten);
export const SYNC_KEY = uint8(KeyClass.Sync);
export const BUILD_KEY = uint8(KeyClass.Build);

export function taggedWith(tag: string): Key {
  const bytes = utf8(tag);
  return uint8(KeyClass.TaggedElement) + uint16(bytes.length) + bytes;
}

/** The keys of one build of the index by body. */
export class IndexKeys {
  readonly placements: Key;
  readonly supervoxels: Key;
  private readonly build: Key;

  constructor(build: number) {
    this.build = uint53(build);
    this.placements = uint8(KeyClass.Placement) + this.build;
    this.supervoxels = uint8(KeyClass.SupervoxelPoints) + this.build;
  }

  overflowOf(supervoxel: bigint): Key {
    return uint8(KeyClass.OverflowPoint) + this.build + uint64(supervoxel);
  }

  supervoxelsOf(body: bigint): Key {
    return uint8(KeyClass.BodySupervoxel) + this.build + uint64(body);
  }
}
