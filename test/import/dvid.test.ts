// The way into a DVID, tried on a labelvault that does not say that it is one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { faultyProxy } from "../support/web.js";
import { expectLabels, importedTo, writeLabels, writeVolume } from "./volumes.js";

const server = await TestServer.start();
const posts: string[] = [];
const url = await faultyProxy(server.url, ({ method, url = "" }) => {
  if (url.endsWith("/server/info")) return (response) => response.end('{"DVID Version":"1.0"}');
  if (method !== "POST" || !/\/(blocks|raw)\b/.test(url)) return undefined;
  return posts.push(url.split(/[/?]/)[5]) === 1 ? "lose" : undefined;
});
const dvid = commandFor({ url });
const imported = async (line: string) => importedTo(server, await dvid.ok(`import ${line} --threads 1 --json`));

it("posts no block twice, trims the extents, and overwrites with plain voxels", async () => {
  const whole = Voxels.painted([3, 4, 5], [70, 9, 9], (x) => 1 + (x % 3));
  const labels = await imported(writeLabels(whole));
  await expectLabels(labels, whole);
  const patch = Voxels.painted([60, 6, 6], [8, 2, 2], (x) => (x % 2) * 9);
  await imported(`${writeLabels(patch)} --repo ${labels.node.uuid}`);
  whole.paste(patch);
  await expectLabels(labels, whole);
  expect(posts).toEqual(["blocks", "raw", "raw"]);
});

it("writes an image in whole blocks, and keeps the voxels around it", async () => {
  const shape = { type: "uint16", kind: "image" } as const;
  const image = await imported(writeVolume([3, 1, 1], [1, 2, 3], { ...shape, origin: [5, 5, 5] }));
  await imported(`${writeVolume([1, 1, 1], [9], { ...shape, origin: [6, 5, 5] })} --repo ${image.node.uuid}`);
  expect([...(await image.bytes("raw/0_1_2/3_1_1/5_5_5"))]).toEqual([1, 0, 9, 0, 3, 0]);
  expect(await image.get("info")).toMatchObject({
    Base: { Tags: null },
    Extents: { MinPoint: [5, 5, 5], MaxPoint: [7, 5, 5] },
  });
});

it("refuses a mapping", async () => {
  const mapping = join(freshFolder(), "mapping.txt");
  writeFileSync(mapping, "1 2\n");
  expect(await dvid.failure(`import ${writeVolume([1, 1, 1], [1])} --mapping ${mapping}`)).toContain(
    "DVID does not index",
  );
});
