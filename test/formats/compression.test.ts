import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InvalidInputError } from "../../src/errors.js";
import { gunzip, gunzipStream, gzipStream } from "../../src/formats/gzip.js";
import { lz4, lz4Stream, unlz4 } from "../../src/formats/lz4.js";
import { chunked, joined, streamOf } from "../support/streams.js";
import { hex } from "../support/wire.js";

const chunks = fc.array(
  fc.oneof(
    fc.uint8Array({ maxLength: 600, size: "max" }).map((bytes) => Buffer.from(bytes)),
    fc.oneof(fc.nat(3000), fc.constant(2 ** 20 + 5)).map((length) => Buffer.alloc(length, "abc")),
  ),
);

describe("lz4", () => {
  it("is a bare block", () => {
    expect(lz4(Buffer.from("abc"))).toEqual(hex("30 616263"));
    expect(String(unlz4(hex("14 61 0100 50 6262626262"), 14))).toBe("aaaaaaaaabbbbb");
  });

  it("makes one block of any chunks", async () => {
    await fc.assert(
      fc.asyncProperty(chunks, async (parts) => {
        const whole = Buffer.concat(parts);
        expect(unlz4(await joined(lz4Stream(streamOf(parts))), whole.length).equals(whole)).toBe(true);
      }),
      { numRuns: 100 },
    );
  });

  it("refuses damage and any other length", () => {
    for (const [block, length] of [
      ["30 616263", 2],
      ["30 616263", 4],
      ["30 616263", 2 ** 30],
      ["14 61 0900 00", 9],
      ["f0", 20],
    ] as const)
      expect(() => unlz4(hex(block), length)).toThrow(/damaged lz4/);
  });
});

describe("gzip", () => {
  const bytes = gzipSync("some text that is long enough to be worth compressing");

  it("streams both ways", async () => {
    await fc.assert(
      fc.asyncProperty(chunks, async (parts) => {
        const zipped = await joined(gzipStream(streamOf(parts)));
        expect(gunzipSync(zipped).equals(Buffer.concat(parts))).toBe(true);
        expect((await joined(gunzipStream(chunked(zipped, 50)))).equals(Buffer.concat(parts))).toBe(true);
      }),
    );
  });

  it("is refused wherever it is cut short", async () => {
    for (let length = 1; length < bytes.length; length++) {
      expect(() => gunzip(bytes.subarray(0, length), 100)).toThrow(InvalidInputError);
      await expect(joined(gunzipStream(chunked(bytes.subarray(0, length), 9)))).rejects.toThrow(InvalidInputError);
    }
  });

  it("is refused with a wrong checksum, a tail, or too much in it", () => {
    expect(() => gunzip(Buffer.from(bytes).fill(0, bytes.length - 8, bytes.length - 4), 100)).toThrow(/damaged/);
    expect(() => gunzip(Buffer.concat([bytes, hex("0000")]), 100)).toThrow(/2 bytes follow/);
    expect(() => gunzip(gzipSync(Buffer.alloc(1e7)), 100)).toThrow(/more than 100 bytes/);
  });
});
