// 512^3 voxels of mouse visual cortex, from the Seung lab's kimimaro benchmark, as DVID serialized them.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import type { Instance } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { decodeMessage, type IndexMessage } from "../support/wire.js";
import { check } from "../verify/planting.js";

const BLOCKS = readFileSync(new URL("../../../shared/data/labels/cortex.blocks", import.meta.url));
const DIGEST = "28cc95a761b5f67d4ada79e0b57e10115e8def6258473612052f2f97bd7bc702";

async function digestOf({ server, path }: Instance): Promise<string> {
  const hash = createHash("sha256");
  const { body } = await fetch(`${server.url}${path}/raw/0_1_2/512_512_512/0_0_0`);
  for await (const chunk of body as AsyncIterable<Uint8Array>) hash.update(chunk);
  return hash.digest("hex");
}

it("reads back whole, after a restart, and after a merge in a child version", async () => {
  const server = await TestServer.start({ config: { workers: 2 } });
  const parent = await server.create("labelmap", { MaxDownresLevel: "3" });
  await parent.post("blocks?downres=true", BLOCKS);
  expect(await digestOf(parent)).toBe(DIGEST);
  await server.restart();
  expect(await digestOf(parent)).toBe(DIGEST);

  const bodies = await parent.labels("existing-labels");
  const sizes = await parent.get<number[]>("sizes", bodies);
  expect([bodies.length, sizes.reduce((a, b) => a + b)]).toEqual([2523, 133_199_295]);
  const child = await parent.child();
  await child.post("merge", bodies.slice(0, 100));
  expect(await digestOf(child)).not.toBe(DIGEST);
  expect(await digestOf(parent)).toBe(DIGEST);
});

it("is the same after a bulk ingest and a repair as after a usual one", async () => {
  const server = await TestServer.start({ config: { workers: 2 } });
  const seen = [];
  for (const route of ["blocks?downres=true", "ingest-supervoxels"]) {
    const labelmap = await server.create("labelmap", { MaxDownresLevel: "3" });
    await labelmap.post(route, BLOCKS);
    const { Found } = await check(labelmap, "repair");
    expect(Found).toBe(route === "ingest-supervoxels" ? 2523 + 73 + 1 : 0);
    const bodies = await labelmap.labels("existing-labels");
    const { indices } = decodeMessage<{ indices: IndexMessage[] }>(
      "LabelIndices",
      await labelmap.bytes("indices", bodies),
    );
    const scales = [1, 2, 3].map(
      (scale) =>
        `raw/0_1_2/${Array(3)
          .fill(512 >> scale)
          .join("_")}/0_0_0?scale=${scale}`,
    );
    const answers = [...scales, "listlabels?sizes=true", "sizerange/1000/100000", "maxlabel", "nextlabel"].map(
      async (path) =>
        createHash("sha256")
          .update(await labelmap.bytes(path))
          .digest("hex"),
    );
    seen.push([indices.map(({ blocks }) => blocks), await Promise.all(answers), (await labelmap.get("info")).Extents]);
  }
  expect(seen[1]).toEqual(seen[0]);
});
