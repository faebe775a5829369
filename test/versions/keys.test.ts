import { expect, it } from "vitest";
import { blockKey, headKey, rankKey } from "../../src/datatypes/labelmap/keys.js";
import { keyToBytes } from "../../src/storage/ordered-store.js";
import { instancePrefix, KeyClass, Space } from "../../src/versions/keys.js";
import { encodeRevision } from "../../src/versions/log/revisions.js";
import { FORMAT_VERSION } from "../../src/versions/store-format.js";
import { hex } from "../support/wire.js";

// Stored data depends on everything here. A number may be added, and none may change.

it("pins the key spaces and classes", () => {
  expect(FORMAT_VERSION).toBe(1);
  expect(Space).toEqual({
    Format: 0,
    Latest: 1,
    Record: 2,
    Manifest: 3,
    RecordIndex: 4,
    Pack: 5,
    Head: 6,
    History: 7,
    Plain: 8,
    Cursor: 9,
    Lease: 10,
  });
  expect(KeyClass).toEqual({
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
  });
});

it("pins the layout of keys and revisions", () => {
  expect(keyToBytes(instancePrefix(Space.Head, 1, 2) + blockKey(3, [-1, 0, 1]))).toEqual(
    hex("06 00000001 00000002 30 03 80000001 80000000 7fffffff"),
  );
  expect(keyToBytes(headKey(2n ** 63n + 5n))).toEqual(hex("31 8000000000000005"));
  expect(keyToBytes(rankKey(5n, 3 * 2 ** 39))).toEqual(hex("34 0144 0000000000000005"));
  expect(encodeRevision({ version: 2, mutationId: 1_000_000_001 }, hex("ab"))).toEqual(
    hex("00 00000002 000000003b9aca01 ab"),
  );
  expect(encodeRevision({ version: 2, mutationId: 1 }, undefined)[0]).toBe(1);
});
