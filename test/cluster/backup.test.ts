import { expect, it } from "vitest";
import { backUpAmidWork, commandsFor, expectRestored, Lab } from "../backup/lab.js";
import { startSeaweed } from "../s3/seaweed.js";
import { freshFolder } from "../support/folders.js";
import { place } from "../transfer/store-dataset.js";
import { placeInCluster } from "./places.js";
import { startPostgres } from "./postgres.js";

const [postgres, { endpoint, env }] = await Promise.all([startPostgres(), startSeaweed()]);
const newCluster = (settings = postgres.newTable()) =>
  placeInCluster(settings, `${endpoint}/lab/${settings.table}`, env);

it("backs up a cluster through one server while two write, and restores it to LevelDB and to PostgreSQL", async () => {
  const [source, folder] = [newCluster(), freshFolder()];
  const [one, other] = [await source.serve(), await source.serve()];
  const [lab, dvid] = [await Lab.open(one), commandsFor(other, env)];
  const outcomes = await backUpAmidWork(lab, other, folder);
  for (const [index, to] of [place(), newCluster()].entries()) {
    await dvid.restore(folder, to, "--until", String(index + 1));
    await expectRestored(lab, outcomes[index], to);
  }
  expect(await dvid.failure(["restore", folder, source.path])).toMatch(/postgres @ .* is not empty/);
  expect([...one.errors, ...other.errors]).toEqual([]);
});
