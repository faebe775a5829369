import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { CorruptDataError, InvalidInputError } from "../../src/errors.js";
import { openLevelStore } from "../../src/storage/leveldb.js";
import { openPackDirectory } from "../../src/storage/pack-directory.js";
import { Catalog } from "../../src/versions/catalog.js";
import { Transaction } from "../../src/versions/log/draft.js";
import { NOBODY } from "../../src/versions/log/records.js";
import { Ancestry } from "../../src/versions/log/revisions.js";
import { createRowCache } from "../../src/versions/log/rows.js";
import { sweepPacks, withPacks } from "../../src/versions/pack-sweep.js";
import { PackWriter, putPayload, type PayloadRow } from "../../src/versions/payloads.js";
import type { Repo } from "../../src/versions/repo.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { collect } from "../support/streams.js";

const folder = freshFolder();
const stores = { main: await openLevelStore(freshFolder(), 2 ** 20), packs: await openPackDirectory(folder) };
atEnd(() => stores.main.close());
const catalog = await Catalog.open(stores, createRowCache(2 ** 20));

const LARGE = Buffer.alloc(200_000, "payload");
const newRepo = () => catalog.createRepo({ alias: "", description: "" }, NOBODY);
const packsOf = (repo: Repo) => collect(stores.packs.list(repo.packs.folder));
const read = async (repo: Repo, row: Buffer) => (await repo.packs.read([row], () => "the payload"))[0];
const commit = (repo: Repo, row: PayloadRow) =>
  repo.journal.commit((draft) => {
    const tx = new Transaction(draft, 1, Ancestry.SHARED, NOBODY);
    putPayload(tx, "key", row);
    tx.log("put");
    return row;
  });

it("keeps a small write in its row", async () => {
  const repo = await newRepo();
  const [row] = await new PackWriter(repo.packs).store([Buffer.from("small")]);
  expect([String(await read(repo, row)), await packsOf(repo)]).toEqual(["small", []]);
});

it("sweeps only old packs that no commit names", async () => {
  const repo = await newRepo();
  const named = await withPacks(repo, async (packs) => commit(repo, (await packs.store([LARGE]))[0]));
  await new PackWriter(repo.packs).store([LARGE]);
  await sweepPacks(repo, 0);
  expect(await packsOf(repo)).toHaveLength(2);
  await sweepPacks(repo, Infinity);
  expect(await packsOf(repo)).toHaveLength(1);
  expect((await read(repo, named)).equals(LARGE)).toBe(true);
});

it("makes a slow writer write its pack again", async () => {
  const repo = await newRepo();
  let attempts = 0;
  const row = await withPacks(repo, async (packs) => {
    const [stored] = await packs.store([LARGE]);
    if (++attempts === 1) await sweepPacks(repo, Infinity);
    return commit(repo, stored);
  });
  expect(attempts).toBe(2);
  expect((await read(repo, row)).equals(LARGE)).toBe(true);
});

it("deletes the pack of a write that is refused", async () => {
  const repo = await newRepo();
  const refused = withPacks(repo, (packs) =>
    packs.store([LARGE]).then(() => Promise.reject(new InvalidInputError("no"))),
  );
  await expect(refused).rejects.toThrow("no");
  expect(await packsOf(repo)).toEqual([]);
});

it("notices a changed bit", async () => {
  const repo = await newRepo();
  const [row] = await new PackWriter(repo.packs).store([LARGE]);
  const path = join(folder, (await packsOf(repo))[0].name);
  writeFileSync(path, readFileSync(path).fill(0x71, 0, 1));
  await expect(read(repo, row)).rejects.toThrow(CorruptDataError);
});
