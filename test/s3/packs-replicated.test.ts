import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { forEachAhead } from "../../src/concurrency.js";
import { openS3Packs } from "../../src/storage/s3/packs.js";
import { noise } from "../files/folder.suite.js";
import { startSeaweed } from "./seaweed.js";

const { endpoint, env, volumeServers } = await startSeaweed({ replicated: true });

it("reads and writes packs while a volume server is killed", async () => {
  const store = await openS3Packs({ url: `${endpoint}/lab` }, { cacheBytes: 0, env });
  const [bytes, names] = [Buffer.from(noise(300_000)), upTo(60).map((number) => `a/${number}`)];
  const check = async (name: string) =>
    expect((await store.read(name, [{ offset: 0, length: bytes.length }]))[0].equals(bytes)).toBe(true);
  await forEachAhead(names, 4, async (name) => {
    if (name === "a/30") await volumeServers[0].kill();
    await store.put(name, [bytes]);
    await check(name);
  });
  await forEachAhead(names, 4, check);
});
