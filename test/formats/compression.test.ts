import { constants, deflateRawSync, gunzipSync, gzipSync, inflateRawSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InvalidInputError } from "../../src/errors.js";
import { gunzip, gunzipStream, gzip, gzipStream } from "../../src/formats/gzip.js";
import { lz4, lz4Stream, unlz4 } from "../../src/formats/lz4.js";
import { inWorkspace } from "../../src/formats/simd.js";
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

describe("the deflate kernels", () => {
  /** Literals of skewed frequencies, which make long codes, mixed with matches of every length and distance. */
  const content = fc
    .tuple(fc.nat(), fc.nat(150_000), fc.nat(10), fc.boolean())
    .map(([seed, length, matches, skewed]) => {
      const bytes = Buffer.alloc(length);
      const next = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 8;
      for (let at = 0; at < length;)
        if (next() % 20 >= matches || at === 0) bytes[at++] = skewed ? Math.clz32(next()) : next();
        else {
          const distance = 1 + (next() % Math.min(at, 2 << (next() % 16)));
          for (const end = Math.min(length, at + (next() % (2 << (next() % 9)))); at < end; at++)
            bytes[at] = bytes[at - distance];
        }
      return bytes;
    });
  const options = fc.record({
    level: fc.nat(9),
    memLevel: fc.integer({ min: 1, max: 9 }),
    strategy: fc.constantFrom(
      constants.Z_DEFAULT_STRATEGY,
      constants.Z_FIXED,
      constants.Z_HUFFMAN_ONLY,
      constants.Z_RLE,
    ),
  });
  const inflate = (stream: Buffer, length: number) =>
    inWorkspace((space) => {
      const [from, to] = [space.put(stream), space.reserve(length)];
      space.kernels.beginInflating(from, stream.length, to, length);
      return space.kernels.inflateAll() ? Buffer.from(space.bytesAt(to, length)) : undefined;
    });

  it("write what zlib reads", () => {
    fc.assert(
      fc.property(content, (bytes) => gunzipSync(gzip(bytes)).equals(bytes)),
      { numRuns: 150 },
    );
    for (const length of [4096, 2 ** 24])
      expect(gunzipSync(gzip(Buffer.alloc(length))).equals(Buffer.alloc(length))).toBe(true);
  });

  it("limit the length of a code, however skewed the bytes are", () => {
    // Counts that grow as Fibonacci's numbers make the deepest tree. Two counting bytes after each keep matches away.
    const counts = [1, 1];
    while (counts.length < 17) counts.push(counts[counts.length - 1] + counts[counts.length - 2]);
    const rare = counts.flatMap((count, symbol) => Array<number>(count).fill(symbol));
    const bytes = Buffer.from(rare.flatMap((symbol, i) => [symbol, 64 + (i & 63), 128 + (i >> 6)]));
    expect(gunzipSync(gzip(bytes)).equals(bytes)).toBe(true);
  });

  it("read what zlib writes, and only at its true length", () => {
    fc.assert(
      fc.property(content, options, (bytes, chosen) => {
        const stream = deflateRawSync(bytes, chosen);
        expect(inflate(stream, bytes.length)?.equals(bytes)).toBe(true);
        expect(inflate(stream, bytes.length + 1)).toBeUndefined();
        expect(inflate(stream, bytes.length >> 1)?.length ?? 0).toBe(0);
        expect(inflate(stream.subarray(0, -1), bytes.length)).toBeUndefined();
        expect(inflate(Buffer.concat([stream, Buffer.of(0)]), bytes.length)).toBeUndefined();
      }),
      { numRuns: 150 },
    );
  });

  it("agree with zlib on a stream with any bit flipped", () => {
    fc.assert(
      fc.property(content, options, (whole, chosen) => {
        const bytes = whole.subarray(0, 300);
        const stream = deflateRawSync(bytes, chosen);
        for (let bit = 0; bit < 8 * stream.length; bit++) {
          const damaged = Buffer.from(stream);
          damaged[bit >> 3] ^= 1 << (bit & 7);
          let expected: Buffer | undefined;
          try {
            const { buffer, engine } = inflateRawSync(damaged, { info: true }) as unknown as {
              buffer: Buffer;
              engine: { bytesWritten: number };
            };
            if (engine.bytesWritten === damaged.length) expected = buffer;
          } catch {
            expected = undefined;
          }
          expect(inflate(damaged, expected?.length ?? bytes.length)?.toString("hex")).toBe(expected?.toString("hex"));
        }
      }),
      { numRuns: 20 },
    );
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
