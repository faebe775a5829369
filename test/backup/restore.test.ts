import { cpSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { LocalFolder } from "../../src/files/folders/local.js";
import { Archive } from "../../src/transfer/backup/archive.js";
import { encodeSummary } from "../../src/transfer/backup/summary.js";
import { repoPrefix, Space } from "../../src/versions/keys.js";
import { Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { place } from "../transfer/store-dataset.js";
import { commandsFor, expectRestored, filesIn, Lab, momentOf } from "./lab.js";

const CURSOR = `${repoPrefix(Space.Cursor, 1)}kafka:`;
const [source, folder] = [place(), freshFolder()];
await source.served(() => Promise.resolve());
await source.opened(({ main }) => main.write(new Map([[CURSOR, Buffer.from("1000000002")]])));
const server = await source.serve();
const [lab, dvid] = [await Lab.open(server), commandsFor(server)];
const first = await dvid.backUp(folder);
await lab.edit();
await lab.ingest();
const second = await dvid.backUp(folder);
await lab.edit();

function copy() {
  const copied = freshFolder();
  cpSync(folder, copied, { recursive: true });
  return copied;
}

const DAMAGE: Record<string, (path: string) => void> = {
  flipped(path) {
    const bytes = readFileSync(path);
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(path, bytes);
  },
  truncated: (path) => truncateSync(path, readFileSync(path).length - 1),
  emptied: (path) => truncateSync(path, 0),
  missing: (path) => rmSync(path),
};

it.each(Object.keys(DAMAGE))("names any file that is %s", async (kind) => {
  const copied = copy();
  const paths = [...filesIn(copied).keys()].filter((path) => /\/(rows|packs|backups)\//.test(path));
  expect(paths.length).toBeGreaterThan(8);
  for (const path of paths) {
    const bytes = readFileSync(path);
    DAMAGE[kind](path);
    // Without its summary, the last backup is as if it had never ended.
    if (kind === "missing" && path.endsWith("000002"))
      expect(await dvid.ok(["restore", copied, "--dry-run"])).toMatch(/^Backup 1, /);
    else expect(await dvid.failure(["restore", copied, "--dry-run"])).toContain(path);
    writeFileSync(path, bytes);
  }
  expect(await dvid.ok(["restore", copied, "--dry-run"])).toMatch(/^Backup 2, .* can be restored/);
});

it("keeps servers off a restore that broke off, and can be run again, also to an earlier backup", async () => {
  const [copied, to] = [copy(), place()];
  const { logs } = await new Archive(new LocalFolder(copied)).summary(2);
  const last = [...filesIn(copied).keys()].find((path) => path.endsWith(logs[1].rows.at(-1)!))!;
  DAMAGE.flipped(last);
  expect(await dvid.failure(["restore", copied, to.path])).toContain(`${last}" is damaged`);
  await expect(to.serve()).rejects.toThrow(/holds an unfinished restore .* "dvid restore" again/);
  expect(await dvid.failure(["store", "copy", to.path, place().path])).toContain("unfinished restore");

  // As a kill leaves one.
  const [pack] = filesIn((to.config.packStore as { path: string }).path).keys();
  DAMAGE.truncated(pack);
  await dvid.restore(copied, to, "--until", "1");
  await expectRestored(lab, first, to);
});

it("picks a backup by its time", async () => {
  const pick = (until: string) => ["restore", folder, "--dry-run", "--until", until];
  const justBefore = (time: string) => new Date(Date.parse(time) - 1).toISOString();
  expect(await dvid.ok(pick(justBefore(second.taken)))).toMatch(/^Backup 1, /);
  expect(await dvid.ok(pick(second.taken))).toMatch(/^Backup 2, /);
  expect(await dvid.failure(pick(justBefore(first.taken)))).toContain(`was taken at ${first.taken}`);
  expect(await dvid.failure(pick("3"))).toContain("holds backups 1 to 2");
  expect(await dvid.failure(pick("tuesday"))).toContain("--until is a number, or a time");
});

it("refuses stores that are in use, and writes nothing in a dry run", async () => {
  const [used, untouched] = [place(), place()];
  await used.served(() => Promise.resolve());
  expect(await dvid.failure(["restore", folder, used.path])).toMatch(/is not empty, and was not touched/);
  await used.served(() => Promise.resolve());
  const { path } = source.config.packStore as { path: string };
  const sharing = place(`[store.packs]\nengine = "directory"\npath = ${JSON.stringify(path)}\n`);
  expect(await dvid.failure(["restore", folder, sharing.path])).toMatch(/already has packs of this dataset/);
  await dvid.restore(folder, untouched, "--dry-run");
  expect(filesIn(join(untouched.path, "..")).size).toBe(1);
  expect(await dvid.failure(["restore", folder])).toContain("needs a configuration file");
  expect(await dvid.failure(["restore", freshFolder(), untouched.path])).toContain("holds no finished backup");
});

it("refuses a newer format, and summaries that do not follow from each other", async () => {
  const copied = copy();
  const [summary, path] = [await new Archive(new LocalFolder(copied)).summary(2), join(copied, "backups", "000002")];
  const failureWith = (changes: object) => {
    writeFileSync(path, encodeSummary({ ...summary, ...changes }));
    return dvid.failure(["restore", copied, "--dry-run"]);
  };
  expect(await failureWith({ format: 2 })).toMatch(/backup format 2, .* upgrade labelvault/);
  expect(await failureWith({ storeFormat: 99 })).toMatch(/stored format 99, .* upgrade labelvault/);
  expect(await failureWith({ previous: "0".repeat(64) })).toMatch(/does not follow from backup 1/);
  renameSync(path, join(copied, "backups", "000001"));
  expect(await dvid.failure(["restore", copied, "--dry-run"])).toMatch(/holds backup 2/);
});

it("tells of the restore in the log, keeps Kafka's place, and uses no mutation id twice", async () => {
  const [to, lastOfSource] = [place(), await lab.node.mutationId()];
  await dvid.restore(folder, to);
  await expectRestored(lab, second, to);
  expect(String(await to.opened(({ main }) => main.get(CURSOR)))).toBe("1000000002");
  await to.served(async (restored) => {
    const node = new Node(restored, lab.node.uuid);
    const restoredAt = await node.mutationId();
    expect(restoredAt).toBeGreaterThan(lastOfSource);
    expect(await node.repo.text("history?limit=1")).toContain(`"LastMutationID":${momentOf(second, lab)}`);
    const bodies = (await node.labels("labels/existing-labels")).slice(0, 2);
    const sizes = await node.get("labels/sizes", bodies);
    expect(await node.post("labels/merge", bodies)).toMatchObject({ MutationID: restoredAt + 1 });
    expect(await new Node(restored, `${node.uuid}@${lastOfSource}`).get("labels/sizes", bodies)).toEqual(sizes);
    await node.post(`labels/undo/${restoredAt + 1}`);
    expect(await node.get("labels/sizes", bodies)).toEqual(sizes);
  });
});
