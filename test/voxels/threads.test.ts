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

test("a crew uses fewer threads for large chunks, and still does every task", async () => {
  const crew = new Crew(12);
  const threadsFor = (side: number) => (
    crew.makeRoomFor({ type: "uint64", channels: 1 }, [side, side, side]),
    crew.threads
  );
  expect([64, 128, 256, 64].map(threadsFor)).toEqual([12, 6, 1, 1]);
  const broken = Array.from({ length: 5 }, () => crew.run("countValues", undefined as never));
  expect((await Promise.allSettled(broken)).map(({ status }) => status)).toEqual(Array(5).fill("rejected"));
  await crew.close();
});
