import { readdirSync } from "node:fs";
import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, it } from "vitest";
import { slicesOf, upTo } from "../../src/collections.js";
import { batchesOf, flatten } from "../../src/concurrency.js";
import { splitJsonItems } from "../../src/formats/json-items.js";
import { parseGoTimestamp } from "../../src/formats/timestamps.js";
import { Listings } from "../../src/transfer/repo-import/listings.js";
import { pairUp } from "../../src/transfer/repo-import/pairing.js";
import { freshFolder } from "../support/folders.js";

const itemsIn = (text: string, chunk = 3) =>
  flatten(splitJsonItems(Array.from(slicesOf([...Buffer.from(text)], chunk), (bytes) => Buffer.from(bytes))));

it("splits any JSON list or object into its items, wherever the chunks end", () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.jsonValue()), fc.integer({ min: 1, max: 40 }), async (list, chunk) => {
      expect(await itemsIn(JSON.stringify(list), chunk)).toEqual(list.map((item) => JSON.stringify(item)));
      const object = JSON.stringify({ ...list, 'é"],\\': 1 }, undefined, 1);
      expect(JSON.parse(`{${(await itemsIn(object, chunk)).join()}}`)).toEqual(JSON.parse(object));
    }),
    { seed: 1 },
  ));

it("takes Go's null for an empty list, and refuses one that is cut short or followed by an error", async () => {
  expect(await itemsIn("null\n")).toEqual([]);
  for (const text of ["", "nul", "[1,2", '["]', "[1]unable to read", "[1][2]", "7"])
    await expect(itemsIn(text), text).rejects.toThrow(/JSON/);
});

it("pairs lists in any order through temporary files, and removes those", async () => {
  const folder = freshFolder();
  const listings = new Listings(() => Promise.resolve(folder));
  const entries = (keys: number[], mark: string) => Readable.from(keys.map((key) => [`é${key}`, `${mark}\t${key}`]));
  const sides = [entries(upTo(600), "a"), entries(upTo(900).slice(300).reverse(), "b")] as const;
  const pairs = pairUp(listings, sides, 20_000, 2000);
  const { value: first } = (await pairs.next()) as { value: unknown };
  expect(readdirSync(folder).length).toBeGreaterThan(10);
  expect(new Set([first, ...(await flatten(batchesOf(pairs, 100)))])).toEqual(
    new Set(
      upTo(900).map((key) => ({
        key: `é${key}`,
        source: key < 600 ? `a\t${key}` : undefined,
        target: key >= 300 ? `b\t${key}` : undefined,
      })),
    ),
  );
  expect(readdirSync(folder)).toEqual([]);
});

it("reads the times in DVID's records", () => {
  expect(parseGoTimestamp("2023-03-01 12:00:00.123456789 -0500 EST m=+86.5")).toBe(Date.UTC(2023, 2, 1, 17, 0, 0, 123));
  expect(parseGoTimestamp("yesterday")).toBeUndefined();
});
