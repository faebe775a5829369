import { expect, it, vi } from "vitest";
import { openFolder } from "../../src/files/folders/open.js";
import { commandFor } from "../cli/harness.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { bodies, contentsOf, mergedLabelmap, specFile } from "../support/shards.js";
import { openVolume } from "../support/sources.js";
import { startSeaweed } from "./seaweed.js";

for (const [name, value] of Object.entries((await startSeaweed()).env)) vi.stubEnv(name, value);

it("writes Arrow shards to S3 in parts as it does to a folder, and reads them there", async () => {
  const server = await TestServer.start();
  const [{ node, name }, local, spec] = [await mergedLabelmap(server), freshFolder(), specFile(3, [128, 48, 32])];
  for (const rest of [`${local} 2`, "s3://lab/shards 2 --part 1/2", "s3://lab/shards 2 --part 0/2"])
    await commandFor(server).ok(`node ${node.uuid} ${name} export-shards ${spec} ${rest}`);
  const bucket = await openFolder("s3://lab/shards");
  for (const [file, content] of Object.entries(contentsOf(local)))
    expect(Buffer.from((await bucket.read(file))!).toString("base64"), file).toBe(content);
  expect(bodies.bytes.equals(await (await openVolume("s3://lab/shards")).bytes())).toBe(true);
});
