import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, it, vi } from "vitest";
import { readRequired } from "../../src/files/folders/folder.js";
import { openFolder } from "../../src/files/folders/open.js";
import { commandFor } from "../cli/harness.js";
import { namesIn } from "../files/folder.suite.js";
import { freshFolder } from "../support/folders.js";
import { startSeaweed } from "./seaweed.js";

const { env } = await startSeaweed();
for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
const { ok, failure } = commandFor({ url: "" });
const table = join(freshFolder(), "points.csv");
writeFileSync(table, "x,y,z,body\n1,2,3,7\n40,50,60,7\n9,9,9,8\n");

it.each(["", " --unsharded"])("annotations%s writes to s3:// what it does to a disk", async (flag) => {
  const [path, address] = [freshFolder(), `s3://lab/annotations${flag.trim()}`];
  const flags = `--type point --relationships body --limit 2${flag}`;
  const folder = await openFolder(address);
  expect(await failure(`annotations ${table} ${address} ${flags} --id body`)).toContain("repeats the id 7");
  for (const key of ["by_id/", "by_rel_body/", "spatial0/"]) expect(await namesIn(folder, key)).toEqual([]);

  for (const destination of [path, address]) await ok(`annotations ${table} ${destination} ${flags}`);
  const files = readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  expect(files.length).toBeGreaterThan(4);
  for (const file of files.map(({ parentPath, name }) => join(parentPath, name)))
    expect(Buffer.from(await readRequired(folder, relative(path, file))), file).toEqual(readFileSync(file));
});
