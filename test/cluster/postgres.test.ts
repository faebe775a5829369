import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { expect, it } from "vitest";
import { UnavailableError } from "../../src/errors.js";
import { SILENT_TRANSACTION_MS } from "../../src/storage/postgres/connections.js";
import { openPostgresStore } from "../../src/storage/postgres/store.js";
import { Transaction, type Draft } from "../../src/versions/log/draft.js";
import { Journal } from "../../src/versions/log/journal.js";
import { NOBODY } from "../../src/versions/log/records.js";
import { Ancestry } from "../../src/versions/log/revisions.js";
import { createRowCache } from "../../src/versions/log/rows.js";
import { describeOrderedStore } from "../storage/ordered-store.suite.js";
import { describeSharing } from "../storage/sharing.suite.js";
import { atEnd } from "../support/folders.js";
import { startPostgres } from "./postgres.js";

const postgres = await startPostgres();
const newPlace = () => openPostgresStore.bind(null, postgres.newTable());

describeOrderedStore("PostgreSQL", newPlace);
describeSharing("PostgreSQL", newPlace);

async function open(settings = postgres.newTable()) {
  const store = await openPostgresStore(settings);
  atEnd(() => store.close());
  return store;
}
const rows = (...keys: string[]) => new Map(keys.map((key) => [key, Buffer.from(key)]));

it("lets a long commit through a stream of small ones, also one that outlasts a silent transaction", async () => {
  const [settings, load] = [postgres.newTable(), () => Promise.resolve(undefined)];
  const journalOf = async () =>
    Journal.open({ store: await open(settings), cache: createRowCache(1), repoId: 1, load });
  const [small, large] = [await journalOf(), await journalOf()];
  const log = (draft: Draft<unknown>) => new Transaction(draft, 1, Ancestry.SHARED, NOBODY).log("edit");
  let [runs, ended] = [0, false];
  const stream = (async () => {
    while (!ended) await small.commit(log);
  })();
  await large.commit(async (draft) => {
    await sleep(++runs === 2 ? 1.3 * SILENT_TRANSACTION_MS : 500);
    log(draft);
  });
  ended = true;
  await stream;
  expect(runs).toBeLessThanOrEqual(2);
});

it("retries serialization failures, which a database at that level gives", async () => {
  const url = `${postgres.url}?options=${encodeURIComponent("-c default_transaction_isolation=serializable")}`;
  const store = await open({ ...postgres.newTable(), url });
  await Promise.all(["a", "b", "c", "d"].map((key) => store.write(rows("common", key))));
  expect((await store.getMany(["a", "b", "c", "d"])).join("")).toBe("abcd");
});

it("writes nothing of a batch with a row that the database refuses, and goes on", async () => {
  const [settings, admin] = [postgres.newTable(), new pg.Client(postgres.url)];
  const store = await open(settings);
  await admin.connect();
  await admin.query(`alter table ${settings.table} add check (k <> 'bad')`);
  await admin.end();
  await store.write(rows("kept"));
  await expect(store.write(new Map([...rows("good", "bad"), ["kept", undefined]]))).rejects.toThrow(
    /cannot be written/,
  );
  expect(await store.getMany(["good", "kept"])).toEqual([undefined, Buffer.from("kept")]);
});

it("fails while the database is down, keeps its writes through a crash, and recovers", async () => {
  const settings = { ...postgres.newTable(), url: postgres.url.replace("postgres@", "postgres:hush@") };
  const store = await open(settings);
  await store.write(rows("before"));
  await postgres.stop("immediate");
  await expect(store.get("before")).rejects.toThrow(UnavailableError);
  await expect(store.write(rows("during"))).rejects.toThrow(UnavailableError);
  await expect(open(settings)).rejects.toThrow(/^cannot open postgres @ 127.0.0.1:\d+\/postgres(?!.*hush)/);
  await postgres.start();
  await store.write(rows("after"));
  expect((await store.getMany(["before", "during", "after"])).join()).toBe("before,,after");
});
