import { afterAll, expect, it, vi } from "vitest";
import { backUpAmidWork, commandsFor, expectRestored, Lab } from "../backup/lab.js";
import { proxyTo } from "../cli/harness.js";
import { TestServer } from "../support/server.js";
import { place } from "../transfer/store-dataset.js";
import { startSeaweed } from "./seaweed.js";

const { endpoint, env, client } = await startSeaweed();
for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
afterAll(() => vi.unstubAllEnvs());
const server = await TestServer.start();
const [lab, dvid] = [await Lab.open(server), commandsFor(server, env)];

it("backs up to S3 during edits, restores to packs in S3, and names an object that is damaged", async () => {
  await lab.store("large", 9_000_000);
  const [, last] = await backUpAmidWork(lab, server, "s3://lab/backup");
  const to = place(`[store.packs]\nengine = "s3"\nurl = "s3://lab/restored"\n`, env);
  await dvid.restore("s3://lab/backup", to);
  await expectRestored(lab, last, to);

  const listing = await (await client.fetch(`${endpoint}/lab?list-type=2&prefix=backup/packs/`)).text();
  const [, key] = /<Key>([^<]+)<\/Key>(?:(?!<Key>).)*<Size>9000000</s.exec(listing)!;
  await client.fetch(`${endpoint}/lab/${key}`, { method: "PUT", body: Buffer.alloc(200_000) });
  expect(await dvid.failure("restore s3://lab/backup --dry-run")).toContain(`"s3://lab/${key}" is damaged`);
});

it("refuses the slower of two runs at once", async () => {
  let overtaking: Promise<unknown> | undefined;
  const slow = await proxyTo(
    server,
    (request) => request.includes("/0/moment") && (overtaking ??= dvid.backUp("s3://lab/raced")),
  );
  expect(await commandsFor(slow).failure("backup s3://lab/raced")).toContain("has meanwhile written backup 1");
  expect(await dvid.ok("restore s3://lab/raced --dry-run")).toMatch(/^Backup 1, /);
});
