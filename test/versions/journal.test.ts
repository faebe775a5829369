import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { flatten } from "../../src/concurrency.js";
import { openLevelStore } from "../../src/storage/leveldb.js";
import type { OrderedStore } from "../../src/storage/ordered-store.js";
import { instancePrefix, Space } from "../../src/versions/keys.js";
import { Transaction, type Draft } from "../../src/versions/log/draft.js";
import { Journal } from "../../src/versions/log/journal.js";
import { FIRST_MUTATION_ID, NOBODY } from "../../src/versions/log/records.js";
import { Ancestry, writtenRevisions } from "../../src/versions/log/revisions.js";
import { createRowCache } from "../../src/versions/log/rows.js";
import { View, type Snapshot } from "../../src/versions/log/view.js";
import { atEnd, freshFolder } from "../support/folders.js";

const store = await openLevelStore(freshFolder(), 2 ** 20);
atEnd(() => store.close());

let repos = 0;
const open = (repoId = ++repos, on: OrderedStore = store) =>
  Journal.open({ store: on, cache: createRowCache(2 ** 20), repoId, load: () => Promise.resolve(undefined) });
const counterIn = async (snapshot: Snapshot<unknown>) =>
  Number(await View.of(snapshot, 1, Ancestry.SHARED).get("n")) || 0;

function put(draft: Draft<unknown>, key: string, value: string | undefined, ancestry = Ancestry.SHARED): number {
  const tx = new Transaction(draft, 1, ancestry, NOBODY);
  tx.put(key, value === undefined ? undefined : Buffer.from(value));
  return tx.log("put");
}
const increment = async (draft: Draft<unknown>) => put(draft, "n", String((await counterIn(draft)) + 1));

it("finds the revision that each commit wrote, whatever version is guessed", async () => {
  const write = fc.record({ version: fc.nat(4), key: fc.constantFrom("a", "a\0"), guess: fc.nat(4) });
  await fc.assert(
    fc.asyncProperty(fc.array(write, { minLength: 1, maxLength: 20, size: "max" }), async (writes) => {
      const journal = await open();
      const ancestryOf = (version: number) => new Ancestry(new Uint8Array(version + 1).fill(1));
      const ids = await Promise.all(
        writes.map(({ version, key }, i) => journal.commit((draft) => put(draft, key, `${i}`, ancestryOf(version)))),
      );
      const { rows, repoId } = journal.snapshot;
      const written = [...writes, writes[0]].map(({ key, guess }, i) => ({
        headKey: instancePrefix(Space.Head, repoId, 1) + key,
        stamp: { version: guess, mutationId: ids.at(i) ?? FIRST_MUTATION_ID - 1 },
      }));
      const found = await writtenRevisions(rows, written);
      expect(found.map((revision) => revision?.value?.toString())).toEqual([
        ...writes.map((_, i) => `${i}`),
        undefined,
      ]);
    }),
    { numRuns: 30 },
  );
});

it("shows a reader the highest version, and then the highest mutation, among those that it can see", async () => {
  // Version 1 has the children 2 and 3, 4 merges those, and 5 follows 2.
  const ancestries = ["11", "111", "1101", "11111", "111001"].map(
    (bits) => new Ancestry(Uint8Array.from(bits, Number)),
  );
  const keys = ["a", "a\0", "b"];
  const write = fc.record({ at: fc.constantFrom(...ancestries), key: fc.constantFrom(...keys), deletes: fc.boolean() });
  await fc.assert(
    fc.asyncProperty(fc.array(write, { maxLength: 20, size: "max" }), async (writes) => {
      const journal = await open();
      await Promise.all(
        writes.map(({ at, key, deletes }, i) =>
          journal.commit((draft) => put(draft, key, deletes ? undefined : `${i}`, at)),
        ),
      );
      for (const ancestry of ancestries)
        for (let count = 0; count <= writes.length; count += 3) {
          const seen = writes.slice(0, count).filter(({ at }) => ancestry.includes(at.version));
          const expected = keys.flatMap((key) => {
            const winner = seen
              .filter((other) => other.key === key)
              .sort((a, b) => a.at.version - b.at.version)
              .at(-1);
            if (!winner || winner.deletes) return [];
            const number = writes.lastIndexOf(winner, count - 1);
            return [{ key, value: Buffer.from(`${number}`), mutationId: FIRST_MUTATION_ID + number }];
          });
          const view = View.of(journal.snapshot, 1, ancestry).from({ mutationId: FIRST_MUTATION_ID + count - 1 });
          expect(await flatten(view.scan({ from: "a", before: "c" }))).toEqual(expected);
        }
    }),
    { numRuns: 25 },
  );
});

it("orders commits that wait together, and writes them together", async () => {
  const write = vi.fn(store.write.bind(store));
  const journal = await open(++repos, Object.create(store, { write: { value: write } }) as OrderedStore);
  vi.useFakeTimers({ toFake: ["performance"] });
  const ids = await Promise.all(Array.from({ length: 50 }, () => journal.commit(increment))).finally(() =>
    vi.useRealTimers(),
  );
  expect(ids).toEqual(ids.map((_, i) => FIRST_MUTATION_ID + i));
  expect(await counterIn(journal.snapshot)).toBe(50);
  expect(write).toHaveBeenCalledTimes(1);
});

it("leaves no trace of a commit that is refused among others", async () => {
  const journal = await open();
  const refused = async (draft: Draft<unknown>) => Promise.reject(new Error(`not ${await increment(draft)}`));
  const outcomes = await Promise.allSettled([increment, refused, increment].map((work) => journal.commit(work)));
  expect(outcomes).toMatchObject([
    { value: FIRST_MUTATION_ID },
    { status: "rejected" },
    { value: FIRST_MUTATION_ID + 1 },
  ]);
  expect(await counterIn(journal.snapshot)).toBe(2);
});

it("keeps a snapshot as it was", async () => {
  const journal = await open();
  await journal.commit(increment);
  const { snapshot } = journal;
  await journal.commit(increment);
  expect(await counterIn(snapshot)).toBe(1);
});

it("prepares a commit again if what it read has changed, and ends by doing so inside the queue", async () => {
  const journal = await open();
  const read: number[] = [];
  await journal.commitPrepared(async (snapshot) => {
    const value = await counterIn(snapshot);
    if (read.push(value) < 3) await journal.commit(increment);
    return (draft) => put(draft, "n", String(value + 100));
  });
  expect(read).toEqual([0, 1, 2]);
  expect(await counterIn(journal.snapshot)).toBe(102);
});

it("loses nothing when two journals write to one repo", async () => {
  const journals = [await open(), await open(repos)];
  const run = async (journal: (typeof journals)[0]) => {
    const ids = [];
    for (let i = 0; i < 20; i++) ids.push(await journal.commit(increment));
    return ids;
  };
  expect(new Set((await Promise.all(journals.map(run))).flat()).size).toBe(40);
  expect(await counterIn((await open(repos)).snapshot)).toBe(40);
});
