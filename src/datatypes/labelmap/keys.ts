// The keys of a labelmap. See docs/stored-format.md.
import type { Point } from "../../formats/geometry.js";
import { REGION_BITS } from "../../formats/stored/index-layout.js";
import type { LargeSupervoxel } from "../../formats/stored/index-page.js";
import type { Key } from "../../storage/ordered-store.js";
import {
  int32,
  KeyClass,
  readInt32,
  readUint16,
  readUint32,
  readUint64,
  uint16,
  uint32,
  uint53,
  uint64,
  uint8,
} from "../../versions/keys.js";

export const BLOCKS = uint8(KeyClass.Block);
export const INDEX_HEADS = uint8(KeyClass.IndexHead);
export const INDEX_PAGES = uint8(KeyClass.IndexPage);
export const RANKS = uint8(KeyClass.SizeRank);
export const MAPPING_SHARDS = uint8(KeyClass.MappingShard);
export const MAX_LABELS = uint8(KeyClass.MaxLabel);
export const COUNTER_KEY = uint8(KeyClass.LabelCounter);

const zyx = ([x, y, z]: Point): Key => int32(z) + int32(y) + int32(x);
const pointIn = (key: Key, at: number): Point => [readInt32(key, at + 8), readInt32(key, at + 4), readInt32(key, at)];

export function blocksOfScale(scale: number): Key {
  return BLOCKS + uint8(scale);
}

export function blockKey(scale: number, coord: Point): Key {
  return blocksOfScale(scale) + zyx(coord);
}

export function parseBlockKey(key: Key): { scale: number; coord: Point } {
  return { scale: key.charCodeAt(1), coord: pointIn(key, 2) };
}

export function headKey(body: bigint): Key {
  return INDEX_HEADS + uint64(body);
}

export function bodyOfHeadKey(key: Key): bigint {
  return readUint64(key, 1);
}

export function pageKey(body: bigint, page: number): Key {
  return INDEX_PAGES + uint64(body) + uint32(page);
}

export function parsePageKey(key: Key): { body: bigint; page: number } {
  return { body: readUint64(key, 1), page: readUint32(key, 9) };
}

export function regionsOf({ supervoxel, movedBy, movedFrom }: LargeSupervoxel): Key {
  return uint8(KeyClass.SupervoxelRegion) + uint64(supervoxel) + uint53(movedBy) + uint64(movedFrom);
}

/** The region of 16^3 blocks that holds a block. */
export function regionKey(regions: Key, [x, y, z]: Point): Key {
  return regions + zyx([x >> REGION_BITS, y >> REGION_BITS, z >> REGION_BITS]);
}

export function regionOfKey(key: Key): Point {
  return pointIn(key, key.length - 12);
}

/** Eight classes to a doubling of the size, so that an edit rarely moves a body from one to another. */
export function sizeClass(size: number): number {
  const doublings = size < 2 ** 32 ? 31 - Math.clz32(size) : 63 - Math.clz32(size / 2 ** 32);
  return 8 * doublings + Math.floor((8 * size) / 2 ** doublings) - 8;
}

export function ranksOfClass(rank: number): Key {
  return RANKS + uint16(rank);
}

export function rankKey(body: bigint, size: number): Key {
  return ranksOfClass(sizeClass(size)) + uint64(body);
}

export function parseRankKey(key: Key): { rank: number; body: bigint } {
  return { rank: readUint16(key, 1), body: readUint64(key, 3) };
}

export function shardKey(shard: number): Key {
  return MAPPING_SHARDS + uint16(shard);
}

export function shardOfKey(key: Key): number {
  return readUint16(key, 1);
}

export function mappingPageKey(shard: number, segmentId: number, page: number): Key {
  return uint8(KeyClass.MappingPage) + uint16(shard) + uint32(segmentId) + uint32(page);
}

export function maxLabelKey(version: number): Key {
  return MAX_LABELS + uint32(version);
}

/** A mutation id follows. */
export function editsOfBody(body: bigint): Key {
  return uint8(KeyClass.BodyEdit) + uint64(body);
}
