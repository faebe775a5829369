import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Crew } from "../../src/transfer/engine/crew.js";
import { Workers } from "../../src/voxels/workers.js";

test.each([Workers, Crew])("the threads of %o can be ended at any point of their start", async (Pool) => {
  for (let delay = 0; delay < 300; delay += 20) {
    const pool = new Pool(2);
    await sleep(delay);
    await expect(pool.close()).resolves.toBeUndefined();
  }
});
