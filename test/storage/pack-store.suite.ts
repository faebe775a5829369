import { describe, expect, it } from "vitest";
import { CorruptDataError } from "../../src/errors.js";
import type { PackStore } from "../../src/storage/pack-store.js";
import { atEnd } from "../support/folders.js";
import { collect } from "../support/streams.js";

async function listed(store: PackStore, folder: string) {
  return (await collect(store.list(folder))).sort((a, b) => a.name.localeCompare(b.name));
}

/** `newPlace` makes an empty place, and gives a function that opens the store there. */
export function describePackStore(name: string, newPlace: () => () => Promise<PackStore>): void {
  const fresh = async (open = newPlace()) => {
    const store = await open();
    atEnd(() => store.close());
    return store;
  };
  const digits = ["012", "", "3456789"].map((part) => Buffer.from(part));

  describe(`PackStore on ${name}`, () => {
    it("reads ranges in any order, across the parts", async () => {
      const store = await fresh();
      await store.put("set/1/a", digits);
      const ranges = [
        [7, 3],
        [0, 10],
        [2, 2],
        [4, 0],
      ].map(([offset, length]) => ({ offset, length }));
      expect((await store.read("set/1/a", ranges)).map(String)).toEqual(["789", "0123456789", "23", ""]);
    });

    it("reports a missing or short pack as damage", async () => {
      const store = await fresh();
      await store.put("set/1/a", digits);
      await expect(store.read("set/1/b", [{ offset: 0, length: 1 }])).rejects.toThrow(CorruptDataError);
      await expect(store.read("set/1/a", [{ offset: 8, length: 3 }])).rejects.toThrow(CorruptDataError);
    });

    it.each([10, 2 ** 23, 2 ** 23 + 1])(
      "streams all of a pack of %i bytes, and reports a missing one",
      async (length) => {
        const [store, bytes] = [await fresh(), Buffer.alloc(length, "0123456")];
        await store.put("set/1/a", [bytes]);
        expect(Buffer.concat(await collect(store.stream("set/1/a"))).equals(bytes)).toBe(true);
        await expect(collect(store.stream("set/1/b"))).rejects.toThrow(CorruptDataError);
      },
    );

    it("lists only what is directly in a folder", async () => {
      const store = await fresh();
      await Promise.all(["set/1/a", "set/1/b", "set/10/c", "set/1/deeper/d"].map((pack) => store.put(pack, digits)));
      const packs = await listed(store, "set/1");
      expect(packs).toMatchObject([
        { name: "set/1/a", bytes: 10 },
        { name: "set/1/b", bytes: 10 },
      ]);
      expect(packs[0].written).toBeGreaterThan(Date.UTC(2020, 0));
      expect(await listed(store, "set/2")).toEqual([]);
    });

    it("deletes, also what is absent", async () => {
      const store = await fresh();
      await store.put("set/1/a", digits);
      for (const pack of ["set/1/a", "set/1/a", "other/b"]) await store.delete(pack);
      expect(await listed(store, "set/1")).toEqual([]);
    });

    it("keeps a large pack when it is opened again", async () => {
      const open = newPlace();
      const first = await open();
      await first.put(
        "set/1/a",
        Array.from({ length: 3000 }, (_, i) => Buffer.alloc(4000, i % 251)),
      );
      await first.close();
      const [bytes] = await (await fresh(open)).read("set/1/a", [{ offset: 4000 * 2999 - 1, length: 2 }]);
      expect([...bytes]).toEqual([2998 % 251, 2999 % 251]);
    });
  });
}
