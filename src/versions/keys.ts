// Every kind of key in the store. The numbers are part of the stored format: see docs/stored-format.md.
import type { Key } from "../storage/ordered-store.js";

/** The first byte of a key. In all but Format, the repo's number follows. */
export const Space = {
  Format: 0,
  /** The last mutation id. Every commit is conditional on it. */
  Latest: 1,
  Record: 2,
  /** What a commit wrote. */
  Manifest: 3,
  /** Mutation ids by version and instance. */
  RecordIndex: 4,
  /** Whether a pack is named by a commit, or condemned. */
  Pack: 5,
  /** A key's highest revision. */
  Head: 6,
  /** Its other revisions. */
  History: 7,
  /** Rows without revisions, whose values carry their own versions and mutation ids. */
  Plain: 8,
  /** How far a follower of the log has got. */
  Cursor: 9,
  /** Which server has a duty that only one should have. */
  Lease: 10,
} as const;

/** The first byte of a key within an instance. Instance 0 is the repo itself, and repo 0 is the server. */
export const KeyClass = {
  RepoRegistration: 1,
  ClaimedName: 2,
  RepoProperties: 8,
  Version: 9,
  Instance: 10,
  Blob: 16,
  RetryAnswer: 17,
  ArchivedRecord: 18,
  ImportProgress: 19,
  KeyValue: 32,
  Block: 48,
  IndexHead: 49,
  IndexPage: 50,
  SupervoxelRegion: 51,
  SizeRank: 52,
  MappingShard: 53,
  MappingPage: 54,
  Extents: 55,
  LabelCounter: 56,
  MaxLabel: 57,
  BodyEdit: 58,
  ArchivedSplits: 59,
  RoiLayer: 64,
  RoiHead: 65,
  ImageBlock: 66,
  Element: 80,
  TaggedElement: 81,
  PostedLabel: 82,
  Sync: 83,
  Build: 84,
  Placement: 85,
  SupervoxelPoints: 86,
  OverflowPoint: 87,
  BodySupervoxel: 88,
  BodyWritten: 89,
  DrawnPoint: 90,
  FarPoint: 91,
  SupervoxelTally: 96,
  BodyTally: 97,
  TallyRank: 98,
  Neuron: 104,
  SkeletonEntry: 112,
  SkeletonFile: 113,
  SkeletonName: 114,
  SkeletonCounter: 115,
  Tractogram: 120,
} as const;

export const SERVER_ID = 0;
export const NO_INSTANCE = 0;
/** The version of what all versions share. */
export const SHARED_VERSION = 0;

// The parts of a key are big-endian, so that keys sort as their numbers do.

export function uint8(value: number): Key {
  return String.fromCharCode(value);
}

export function uint16(value: number): Key {
  return String.fromCharCode(value >>> 8, value & 255);
}

export function uint32(value: number): Key {
  return String.fromCharCode(value >>> 24, (value >>> 16) & 255, (value >>> 8) & 255, value & 255);
}

export function int32(value: number): Key {
  return uint32(value ^ (1 << 31));
}

/** For mutation ids, which are below 2^53. */
export function uint53(value: number): Key {
  return uint32(Math.floor(value / 2 ** 32)) + uint32(value);
}

export function uint64(value: bigint): Key {
  return uint32(Number(value >> 32n)) + uint32(Number(value & 0xffffffffn));
}

export function utf8(text: string): Key {
  return Buffer.from(text).toString("latin1");
}

export function readUint16(key: Key, at: number): number {
  return (key.charCodeAt(at) << 8) | key.charCodeAt(at + 1);
}

export function readUint32(key: Key, at: number): number {
  const byte = (index: number): number => key.charCodeAt(at + index);
  return ((byte(0) << 24) | (byte(1) << 16) | (byte(2) << 8) | byte(3)) >>> 0;
}

export function readInt32(key: Key, at: number): number {
  return readUint32(key, at) ^ (1 << 31);
}

export function readUint53(key: Key, at: number): number {
  return readUint32(key, at) * 2 ** 32 + readUint32(key, at + 4);
}

export function readUint64(key: Key, at: number): bigint {
  return (BigInt(readUint32(key, at)) << 32n) | BigInt(readUint32(key, at + 4));
}

export function readUtf8(key: Key, at: number): string {
  return Buffer.from(key.slice(at), "latin1").toString();
}

export function repoPrefix(space: number, repoId: number): Key {
  return uint8(space) + uint32(repoId);
}

export function instancePrefix(space: number, repoId: number, instanceId: number): Key {
  return repoPrefix(space, repoId) + uint32(instanceId);
}

export const INSTANCE_PREFIX_LENGTH = 9;
