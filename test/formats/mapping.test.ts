import fc from "fast-check";
import { expect, it } from "vitest";
import { hashOfLabel } from "../../src/formats/labels/label.js";
import { decodePage, encodePage, segmentOf } from "../../src/formats/stored/mapping-page.js";
import { mergeSegments, pairsOf, sortEntries, stampedSegment } from "../../src/formats/stored/mapping-segment.js";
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
  const tail = encodePage(stampedSegment(Int32Array.of(5, 1, 9, 0, 7, 1, 0x109, 0), 1, 2));
  const segments = [{ id: 3, entryCount: 1600, pageBits: 1 }];
  const bytes = hex(`04000000 01000000  03000000 40060000 01000000
    02000000 01000000  05000000 01000000 09000000 00000000 00000000  01 00 02 00 00
    000000000000f03f 0000000000000040  00 0000  02 0001  00000000`);
  expect(encodeShard(4, segments, tail)).toEqual(bytes);
  expect(decodeShard(bytes)).toEqual({ nextSegmentId: 4, segments, tail: decodePage(tail) });
});

it("finds a hash in a page, however unevenly they are spread", () => {
  const hash = fc.oneof(fc.nat(5), fc.nat(2 ** 23 - 1));
  fc.assert(
    fc.property(
      fc.array(hash, { maxLength: 300, size: "max" }),
      hash,
      fc.constantFrom(0, -(2 ** 31)),
      (some, one, base) => {
        const hashes = some.map((value) => base + value).sort((a, b) => a - b);
        const page = decodePage(
          encodePage(stampedSegment(Int32Array.from(hashes.flatMap((value) => [value, 0, 0, 0])), 1, 1)),
        );
        for (const wanted of [base + one, ...hashes])
          expect(page.seek(wanted)).toBe(hashes.filter((value) => value < wanted).length);
      },
    ),
  );
});

it("tells apart supervoxels that share a hash, and keeps the last of those that repeat", () => {
  const twin = (high: number) => (BigInt(high) << 32n) | BigInt((7 ^ Math.imul(high, 0x9e3779b1)) >>> 0);
  const supervoxel = fc.oneof(fc.nat(3).map(twin), fc.bigInt(1n, 20n));
  fc.assert(
    fc.property(fc.array(fc.tuple(supervoxel, label), { maxLength: 60, size: "max" }), (pairs) => {
      const expected = [...new Map(pairs)].sort(([a], [b]) => hashOfLabel(a) - hashOfLabel(b) || Number(a - b));
      expect([...pairsOf(sortEntries(BigUint64Array.from(pairs.flat())))]).toEqual(expected.flat());
    }),
  );
});

it("keeps each write's last entry for a supervoxel, from old to new, through merging and storage", () => {
  const writes = fc.array(fc.array(fc.tuple(label, label), { maxLength: 4 }), { maxLength: 400, size: "max" });
  fc.assert(
    fc.property(writes, (all) => {
      const segments = all.map((pairs, i) => stampedSegment(sortEntries(BigUint64Array.from(pairs.flat())), 1, i));
      const { entries, stamps, stampOf } = segmentOf([decodePage(encodePage(mergeSegments(segments)))]);
      const pairs = pairsOf(entries);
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
