import { describe, expect, it } from "vitest";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap } from "../support/slabs.js";
import { withSynapses } from "../support/synapses.js";
import { expectClean } from "../verify/planting.js";
import { Model } from "./model.js";
import { fill, STEPS, type World } from "./steps.js";

const KINDS = [...Object.keys(STEPS), "merge", "cleave"] as (keyof typeof STEPS)[];

describe.each([
  ["the usual cache", {}, 0],
  ["a cache of two rows", { cacheBytes: 4000 }, 10],
  ["no cache and three workers", { cacheBytes: 0, workers: 3 }, 20],
])("with %s", (_, config, offset) => {
  it.each([SEED + offset, SEED + offset + 1])(
    "history %i of ingest, edits, points, branches and restarts is as the model's",
    async (seed) => {
      const server = await TestServer.start({ config });
      const dice = new Dice(seed);
      const open: World[] = [{ labelmap: await emptyLabelmap(server), model: new Model(), dice, handedOut: new Set() }];
      const committed: World[] = [];
      await withSynapses(open[0].labelmap);
      await STEPS.postPoints(open[0]);
      await fill(open[0]);
      for (let step = 1; step <= 40; step++) {
        const [world, kind] = [dice.pick(open), dice.pick(KINDS)];
        await STEPS[kind](world);
        if (step % 15 === 0) await server.restart();
        await world.model.check(world.labelmap, `after step ${step} (${kind})`);
        if (step % 8 !== 0) continue;
        committed.push(...open.splice(open.indexOf(world), 1));
        for (const branch of [undefined, `side-${step}`])
          open.push({ ...world, labelmap: await world.labelmap.child(branch), model: world.model.fork() });
      }
      for (const { labelmap, model } of [...committed, ...open]) {
        await model.check(labelmap, "at the end");
        await expectClean(labelmap);
      }
      expect(server.errors).toEqual([]);
    },
  );
});
