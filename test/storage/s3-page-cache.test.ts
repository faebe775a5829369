import fc from "fast-check";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { PAGE_BYTES, PageCache, pagesIn } from "../../src/storage/s3/page-cache.js";
import { noise } from "../files/folder.suite.js";

const PACK = Buffer.from(noise(200 * PAGE_BYTES + 5));
const page = (number: number) => ({ offset: number * PAGE_BYTES, length: PAGE_BYTES });

/** `asked` has the first page and the number of pages of each request. */
function cacheOf(pages: number) {
  const asked: number[][] = [];
  const cache = new PageCache((pages + 0.99) * PAGE_BYTES, (_pack, { offset, length }) => {
    asked.push([offset / PAGE_BYTES, length / PAGE_BYTES]);
    return pagesIn([PACK.subarray(offset, offset + length)]);
  });
  return { cache, asked };
}

it("gives the pack's bytes to readers that overlap, at any size of the cache", async () => {
  const range = fc
    .tuple(fc.nat(PACK.length), fc.nat(3 * PAGE_BYTES))
    .map(([offset, length]) => ({ offset, length: Math.min(length, PACK.length - offset) }));
  const readers = fc.array(fc.array(range, { maxLength: 30 }), { maxLength: 5 });
  const property = fc.asyncProperty(fc.constantFrom(0, 3, 50, 1000), readers, async (size, reads) => {
    const { cache } = cacheOf(size);
    const check = async (ranges: (typeof reads)[0]) => {
      const parts = await cache.read("a", ranges);
      const right = ranges.map(({ offset, length }, at) => parts[at].equals(PACK.subarray(offset, offset + length)));
      expect(right).not.toContain(false);
      for (const part of parts) part.fill(0); // They are the reader's own.
    };
    await Promise.all(reads.map(check));
    await Promise.all(reads.map(check));
  });
  await fc.assert(property, { numRuns: 30, seed: 1 });
});

it("joins what is near, and parts what is far or long", async () => {
  const { cache, asked } = cacheOf(1000);
  await cache.read("a", [40, 9, 0].map(page));
  await cache.read("b", [{ offset: 0, length: 130 * PAGE_BYTES }]);
  expect(asked.slice(0, 3).join(" ")).toBe("0,10 40,1 0,128");
});

it("reads further and further ahead of a scan", async () => {
  const { cache, asked } = cacheOf(1000);
  for (const number of upTo(100)) await cache.read("a", [page(number)]);
  expect(asked.map(([, count]) => count)).toEqual([1, 2, 4, 8, 16, 32, 33, 33]);
});

it("holds no more than its size, and drops what was used longest ago", async () => {
  const { cache, asked } = cacheOf(2);
  for (const number of [10, 20, 10, 30, 10, 20]) await cache.read("a", [page(number)]);
  expect(asked.map(([first]) => first)).toEqual([10, 20, 30, 20]);
});
