import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { flatten } from "../../src/concurrency.js";
import {
  PreconditionFailedError,
  withPrefix,
  type KeyRange,
  type OrderedStore,
} from "../../src/storage/ordered-store.js";
import { atEnd } from "../support/folders.js";

const changes = (values: Record<string, string | undefined>) =>
  new Map(Object.entries(values).map(([key, value]) => [key, value === undefined ? undefined : Buffer.from(value)]));
const keysIn = async (store: OrderedStore, range: KeyRange) => (await flatten(store.scan(range))).map(({ key }) => key);

/** `newPlace` makes an empty place, and gives a function that opens the store there. */
export function describeOrderedStore(name: string, newPlace: () => () => Promise<OrderedStore>): void {
  const fresh = async (open = newPlace()) => {
    const store = await open();
    atEnd(() => store.close());
    return store;
  };

  describe(`OrderedStore on ${name}`, () => {
    it("tells an empty value from an absent one", async () => {
      const store = await fresh();
      await store.write(changes({ empty: "", gone: "x" }));
      await store.write(changes({ gone: undefined, never: undefined }));
      expect(await store.getMany(["empty", "gone", "never"])).toEqual([Buffer.alloc(0), undefined, undefined]);
      expect(await store.get("empty")).toEqual(Buffer.alloc(0));
      expect(await store.getMany([])).toEqual([]);
    });

    it("gets many keys in the order asked, repeats included", async () => {
      const store = await fresh();
      await store.write(changes({ k0: "0", k1: "1" }));
      const asked = Array.from({ length: 3000 }, (_, i) => i % 3);
      const values = await store.getMany(asked.map((i) => `k${i}`));
      expect(values.map((value) => value?.toString())).toEqual(asked.map((i) => ["0", "1"][i]));
    });

    it("scans as a sorted list would, over keys of any bytes", async () => {
      const store = await fresh();
      const key = fc.string({ unit: fc.constantFrom("\x00", "a", "\x7f", "\x80", "\xff"), minLength: 1, maxLength: 4 });
      const present = new Set<string>();
      const writes = fc.array(fc.tuple(key, fc.boolean()));
      const ranges = fc.record({
        from: key,
        before: key,
        reverse: fc.boolean(),
        limit: fc.option(fc.nat(9), { nil: undefined }),
      });
      await fc.assert(
        fc.asyncProperty(writes, ranges, async (written, range) => {
          await store.write(new Map(written.map(([name, kept]) => [name, kept ? Buffer.from(name) : undefined])));
          for (const [name, kept] of written) present[kept ? "add" : "delete"](name);
          const inRange = [...present].filter((name) => name >= range.from && name < range.before).sort();
          expect(await keysIn(store, range)).toEqual(
            (range.reverse ? inRange.reverse() : inRange).slice(0, range.limit),
          );
        }),
      );
    });

    it("gives a long scan in batches that are never empty, and lets it be left", async () => {
      const store = await fresh();
      const keys = Array.from({ length: 5000 }, (_, i) => `k${String(i).padStart(4, "0")}`);
      await store.write(new Map(keys.map((key) => [key, Buffer.alloc(1000)])));
      const lengths = [];
      for await (const batch of store.scan(withPrefix("k"))) lengths.push(batch.length);
      expect(lengths.length).toBeGreaterThan(1);
      expect(lengths).not.toContain(0);
      for await (const batch of store.scan(withPrefix("k"))) if (batch.length > 0) break;
      expect(await keysIn(store, withPrefix("k"))).toEqual(keys);
    });

    it("writes nothing if the precondition fails", async () => {
      const store = await fresh();
      await store.write(changes({ guard: "1" }), { key: "guard", value: undefined });
      for (const value of [undefined, Buffer.from("2"), Buffer.alloc(0)])
        await expect(store.write(changes({ a: "x" }), { key: "guard", value })).rejects.toThrow(
          PreconditionFailedError,
        );
      expect(await store.get("a")).toBeUndefined();
    });

    it("lets exactly one of several writers with the same precondition through", async () => {
      const store = await fresh();
      const write = (name: string) =>
        store.write(changes({ guard: name, [name]: "" }), { key: "guard", value: undefined });
      const outcomes = await Promise.allSettled(["w1", "w2", "w3", "w4"].map(write));
      expect(outcomes.filter(({ status }) => status === "fulfilled")).toHaveLength(1);
      expect(await keysIn(store, withPrefix("w"))).toEqual([String(await store.get("guard"))]);
    });

    it("keeps what was written, large values too, when it is opened again", async () => {
      const open = newPlace();
      const first = await open();
      const large = Buffer.alloc(5_000_000, "value");
      await first.write(new Map([["large", large]]));
      await first.close();
      const second = await fresh(open);
      expect((await second.get("large"))?.equals(large)).toBe(true);
      expect(await second.sizeOf(withPrefix("l"))).toBeGreaterThan(await second.sizeOf(withPrefix("z")));
    });
  });
}
