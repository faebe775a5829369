import fc from "fast-check";
import { expect, it } from "vitest";
import { hashOfLabel, labelsOf } from "../../src/formats/labels/label.js";
import {
  decodeSegment,
  encodeSegment,
  mergeSegments,
  sortEntries,
  stampedSegment,
} from "../../src/formats/stored/mapping-segment.js";
import { decodeShard, encodeShard } from "../../src/formats/stored/mapping-shard.js";
import { label } from "../support/arbitraries.js";
import { hex } from "../support/wire.js";

it("hashes labels as stored data expects", () => {
  // MurmurHash3's finalizer, applied to the low word and the high word times 0x9e3779b1.
  const expected = (value: bigint) => {
    const word = (bits: bigint) => BigInt.asUintN(32, bits);
    let hash = word(value) ^ word((value >> 32n) * 0x9e3779b1n);
    hash = word((hash ^ (hash >> 16n)) * 0x85ebca6bn);
    hash = word((hash ^ (hash >> 13n)) * 0xc2b2ae35n);
    return Number(hash ^ (hash >> 16n));
  };
  expect(hashOfLabel(1n)).toBe(0x514e28b7);
  fc.assert(fc.property(label, (value) => hashOfLabel(value) === expected(value)));
});

it("lays out a shard as docs/stored-format.md says", () => {
  const tail = stampedSegment(sortEntries(BigUint64Array.of(5n, 9n)), 1, 2);
  const shard = { nextSegmentId: 4, segments: [{ id: 3, entryCount: 600, pageBits: 1 }], tail };
  const bytes = hex(`04000000 01000000  03000000 58020000 01000000 00000000
    01000000 01000000  000000000000f03f 0000000000000040  0500000000000000 0900000000000000  00`);
  expect(encodeShard(shard)).toEqual(bytes);
  expect(decodeShard(bytes)).toEqual(shard);
});

it("keeps each write's last entry for a supervoxel, from old to new, through merging and storage", () => {
  const writes = fc.array(fc.array(fc.tuple(label, label), { maxLength: 4 }), { maxLength: 400, size: "max" });
  fc.assert(
    fc.property(writes, (all) => {
      const segments = all.map((pairs, i) => stampedSegment(sortEntries(BigUint64Array.from(pairs.flat())), 1, i));
      const { entries, stamps, stampOf } = decodeSegment(encodeSegment(mergeSegments(segments)));
      const pairs = labelsOf(entries);
      const expected = all
        .flatMap((written, i) => [...new Map(written)].map(([supervoxel, body]) => ({ supervoxel, body, i })))
        .sort((a, b) => hashOfLabel(a.supervoxel) - hashOfLabel(b.supervoxel) || Number(a.supervoxel - b.supervoxel));
      expect(
        Array.from(stampOf, (stamp, at) => ({
          supervoxel: pairs[2 * at],
          body: pairs[2 * at + 1],
          i: stamps[2 * stamp + 1],
        })),
      ).toEqual(expected);
    }),
    { numRuns: 20 },
  );
});
