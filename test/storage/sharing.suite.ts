// Several servers on one store.
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { UnavailableError } from "../../src/errors.js";
import { UPKEEP } from "../../src/server/upkeep.js";
import { UnknownOutcomeError, withPrefix, type OrderedStore } from "../../src/storage/ordered-store.js";
import { openPackDirectory } from "../../src/storage/pack-directory.js";
import { flatten } from "../../src/concurrency.js";
import { repoPrefix, Space } from "../../src/versions/keys.js";
import { Lease } from "../../src/versions/lease.js";
import { Transaction, type Draft } from "../../src/versions/log/draft.js";
import { Journal } from "../../src/versions/log/journal.js";
import { NOBODY } from "../../src/versions/log/records.js";
import { Ancestry } from "../../src/versions/log/revisions.js";
import { createRowCache } from "../../src/versions/log/rows.js";
import { View, type Snapshot } from "../../src/versions/log/view.js";
import { Instance, Node } from "../support/api.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";

const PATIENCE = { timeout: 60_000 };
const changed = (store: OrderedStore, parts: Partial<OrderedStore>) =>
  Object.assign(Object.create(store) as OrderedStore, parts);
const on = (server: TestServer, { node, name }: Instance) => new Instance(new Node(server, node.uuid), name);

const journalOn = (store: OrderedStore) =>
  Journal.open({ store, cache: createRowCache(2 ** 24), repoId: 1, load: () => Promise.resolve(undefined) });
const count = async (snapshot: Snapshot<unknown>, key = "n") =>
  Number(await View.of(snapshot, 1, Ancestry.SHARED).get(key)) || 0;
async function increment(draft: Draft<unknown>) {
  const tx = new Transaction(draft, 1, Ancestry.SHARED, NOBODY);
  const value = (await count(draft)) + 1;
  tx.put("n", Buffer.from(String(value)));
  tx.log("increment");
  return value;
}

/** `newPlace` makes an empty place, and gives a function that opens the store there once more. */
export function describeSharing(name: string, newPlace: () => () => Promise<OrderedStore>): void {
  const storesOf = (number: number, open = newPlace()) =>
    Promise.all(upTo(number).map(open)).then((stores) => (stores.forEach((one) => atEnd(() => one.close())), stores));
  /** They learn of each other only through requests. */
  const serversOf = async (number: number, upkeep = {}, wrap = (store: OrderedStore) => store) => {
    const [open, packs] = [newPlace(), freshFolder()];
    const setup = {
      config: { upkeep: { ...UPKEEP, followMs: 3_600_000, ...upkeep } },
      open: async () => ({ main: wrap(await open()), packs: await openPackDirectory(packs) }),
    };
    return { servers: await Promise.all(upTo(number).map(() => TestServer.start(setup))), open };
  };

  describe(`servers that share ${name}`, () => {
    it("see each other's repos, versions, edits and deletions at once", async () => {
      const [a, b, c] = (await serversOf(3)).servers;
      const labelmap = await withSlabs(a);
      for (const [index, source] of [2, 3, 4, 5].entries()) {
        await on([a, b, c][index % 3], labelmap).post("merge", [1, source]);
        for (const server of [a, b, c]) expect(await on(server, labelmap).get("mapping", [source])).toEqual([1]);
      }
      const child = await on(b, labelmap).child();
      expect(await on(c, labelmap).refusal("POST", "merge", [1, 6])).toMatch(/locked|committed/);
      expect(await new Node(a, child.node.uuid.slice(0, 8)).get("status")).toMatchObject({ Locked: false });
      await new Node(c, labelmap.node.uuid).repo.ok("DELETE", "?imsure=true");
      expect(await a.api.get("api/repos/info")).toEqual({});
      expect(await on(b, child).refusal("GET", "info")).toMatch(/could not find/);
    });

    it("see the last write to a region in another repo", async () => {
      const [a, b] = (await serversOf(2)).servers;
      const [labelmap, roi] = [on(b, await withSlabs(a)), await a.create("roi", { BlockSize: "16,16,16" })];
      const firstVoxel = async () => (await labelmap.bytes(`raw/0_1_2/1_1_1/0_0_0?roi=data,${roi.node.uuid}`))[0];
      expect(await firstVoxel()).toBe(0);
      await roi.post("roi", [[0, 0, 0, 0]]);
      expect(await firstVoxel()).toBe(1);
    });

    it("hand out no label and no mutation id twice, and end a race as some serial order would", async () => {
      const { servers } = await serversOf(3);
      const labelmap = await withSlabs(servers[0]);
      const through = (index: number) => on(servers[index % 3], labelmap);
      const taken = await Promise.all(upTo(60).map((index) => through(index).post("nextlabel/1")));
      expect(new Set(taken.map(({ start }) => start)).size).toBe(60);
      const ring = await Promise.all(upTo(8).map((i) => through(i).send("POST", "merge", [i + 1, ((i + 1) % 8) + 1])));
      const won = ring.filter(({ status }) => status === 200);
      expect(ring.filter(({ status }) => status >= 500)).toEqual([]);
      expect(new Set(won.map(({ text }) => text)).size).toBe(won.length);
      const sizes = await through(1).get<number[]>("sizes", [1, 2, 3, 4, 5, 6, 7, 8]);
      expect(sizes.reduce((sum, size) => sum + size)).toBe(8 * 2048);
      expect(sizes.filter((size) => size === 0)).toHaveLength(won.length);
    });

    it("give a chosen UUID to one repo", async () => {
      const { servers } = await serversOf(3);
      const answers = await Promise.all(
        servers.map(({ api }) => api.send("POST", "api/repos", { root: "ab".repeat(16) })),
      );
      expect(answers.map(({ status }) => status).sort()).toEqual([200, 400, 400]);
    });

    it("answer 503 and never from memory while cut off, and then recover", async () => {
      let down = false;
      const { servers } = await serversOf(1, {}, (store) =>
        changed(store, {
          getMany: (keys) => (down ? Promise.reject(new UnavailableError("cut off")) : store.getMany(keys)),
        }),
      );
      const [{ api }, labelmap] = [servers[0], await withSlabs(servers[0])];
      await labelmap.get("mapping", [1]);
      down = true;
      for (const answer of [await labelmap.send("GET", "mapping", [1]), await api.send("GET", "readyz")])
        expect(answer).toMatchObject({ status: 503, headers: { "retry-after": "1" } });
      expect(await api.text("healthz")).toBe("OK");
      down = false;
      expect([await labelmap.get("mapping", [1]), await api.text("readyz")]).toEqual([[1], "OK"]);
    });

    it("sweep what was deleted, also when the server that deleted it has gone", async () => {
      const upkeep = { followMs: 20, leaseMs: 2000, lookMs: 50, deletionGraceMs: 500 };
      const { servers, open } = await serversOf(2, upkeep);
      await (await withSlabs(servers[0])).node.repo.ok("DELETE", "?imsure=true");
      await servers[0].stop();
      const [store] = await storesOf(1, open);
      await expect.poll(() => flatten(store.scan(withPrefix(repoPrefix(Space.Head, 1)))), PATIENCE).toEqual([]);
    });

    it("do not end a read whose instance may have been swept meanwhile", async () => {
      let during: (() => Promise<unknown>) | undefined;
      const { servers } = await serversOf(2, { deletionGraceMs: 0 }, (store) =>
        changed(store, {
          async getMany(keys) {
            const work = keys[0]?.endsWith("wanted") ? during : undefined;
            if (work) during = undefined;
            await work?.();
            return store.getMany(keys);
          },
        }),
      );
      const values = await servers[0].create("keyvalue");
      await values.post("key/wanted", "value");
      during = () => new Node(servers[1], values.node.uuid).repo.ok("DELETE", "instance/data?imsure=true");
      expect(await values.refusal("GET", "key/wanted")).toMatch(/deleted during this request/);
    });
  });

  describe(`journals that share ${name}`, () => {
    it("do not refuse on the strength of what is out of date", async () => {
      const [a, b] = await Promise.all((await storesOf(2)).map(journalOn));
      await b.commit(count);
      await a.commit(increment);
      const needsOne = async (draft: Draft<unknown>) => (await count(draft)) || Promise.reject(new Error("none"));
      expect(await b.commit(needsOne)).toBe(1);
    });

    it("read again after a lost race only what the winner wrote", async () => {
      const [first, second] = await storesOf(2);
      const read: string[] = [];
      const watched = changed(second, { getMany: (keys) => (read.push(...keys), second.getMany(keys)) });
      const [a, b] = [await journalOn(first), await journalOn(watched)];
      let runs = 0;
      const result = await b.commit(async (draft) => {
        await Promise.all([count(draft, "untouched"), count(draft)]);
        if (runs++ === 0) await a.commit(increment);
        return increment(draft);
      });
      expect([result, runs]).toEqual([2, 2]);
      expect(["untouched", "n"].map((key) => read.filter((one) => one.slice(9) === key).length)).toEqual([1, 2]);
    });

    it.each(["stored", "stored and built on", "never sent", "overtaken", "late"])(
      "write once a commit whose answer is lost: %s",
      async (fate) => {
        const [first, second] = await storesOf(2);
        const other = await journalOn(second);
        let [writes, late] = [0, (): unknown => undefined];
        const write: OrderedStore["write"] = async (...args) => {
          if (++writes === 2) throw new UnavailableError("still down");
          if (writes > 2) return Promise.resolve(late()).then(() => first.write(...args));
          if (fate.startsWith("stored")) await first.write(...args);
          if (fate === "stored and built on" || fate === "overtaken") await other.commit(increment);
          if (fate === "late") late = () => first.write(...args);
          throw new UnknownOutcomeError("lost");
        };
        const journal = await journalOn(changed(first, { write }));
        expect(await journal.commit(increment)).toBe(fate === "overtaken" ? 2 : 1);
        expect(await other.commit(count)).toBe(["stored and built on", "overtaken"].includes(fate) ? 2 : 1);
      },
    );

    it("refuse to go on if the store has gone back", async () => {
      const [store] = await storesOf(1);
      const [journal, key] = [await journalOn(store), repoPrefix(Space.Latest, 1)];
      await journal.commit(increment);
      const earlier = await store.get(key);
      await journal.commit(increment);
      await store.write(new Map([[key, earlier]]));
      await expect(journal.commit(increment)).rejects.toThrow(/no longer has mutation 1000000002/);
    });
  });

  it(`a lease on ${name} has one holder, and passes on when that is cut off or closes`, async () => {
    const stores = await storesOf(3);
    const cut = new Set<number>();
    const leases = stores.map((store, index) => {
      const get: OrderedStore["get"] = (key) => (cut.has(index) ? Promise.reject(new Error()) : store.get(key));
      return new Lease(changed(store, { get }), "duty", { applies: true, termMs: 1000 });
    });
    const nextHolder = async (...former: number[]) => {
      let holders: number[] = [];
      const found = () => (holders = upTo(3).filter((index) => leases[index].held)).some((i) => !former.includes(i));
      await expect.poll(found, PATIENCE).toBe(true);
      expect(holders).toHaveLength(1);
      return holders[0];
    };
    const first = await nextHolder();
    cut.add(first);
    const second = await nextHolder(first);
    await leases[second].close();
    await nextHolder(first, second);
    await Promise.all(leases.map((lease) => lease.close()));
  });
}
