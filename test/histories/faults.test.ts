// Each write to a store fails in turn. The request must then be whole or absent, also after a restart.
import { expect, it } from "vitest";
import { UnavailableError } from "../../src/errors.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap, put } from "../support/slabs.js";
import { withSynapses } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { Model } from "./model.js";
import { fill, STEPS, type Step, type World } from "./steps.js";

/** Fails the write that comes once `writesLeft` have passed, either before it is made or after. */
class Faults {
  writesLeft = Infinity;
  packsFailed = 0;

  constructor(private readonly loseOnlyTheAnswer: boolean) {}

  readonly wrap = ({ main, packs }: Stores): Stores => ({
    main: Object.create(main, { write: { value: this.failing(main.write.bind(main)) } }) as Stores["main"],
    packs: Object.create(packs, { put: { value: this.failing(packs.put.bind(packs), 1) } }) as Stores["packs"],
  });

  private failing<Args extends unknown[]>(write: (...args: Args) => Promise<void>, packs = 0) {
    return async (...args: Args) => {
      if (this.writesLeft-- !== 0) return write(...args);
      this.packsFailed += packs;
      if (this.loseOnlyTheAnswer) await write(...args);
      throw new UnavailableError("the disk has failed");
    };
  }
}

/** Blocks that compress badly, so that they need a pack. */
const noise: Step = async ({ labelmap, model, dice }) => {
  const voxels = Voxels.painted(model.voxels.origin, model.voxels.size, () => 100 + dice.below(700));
  await put(labelmap, voxels);
  model.voxels.paste(voxels);
};

const again: Step = (world) => STEPS.merge(world);

const branch: Step = async (world) => {
  world.labelmap = await world.labelmap.child();
};

it.each([
  ["is lost", false],
  ["is made but reported as failed", true],
])("nothing is half-applied when a write %s", async (_, loseOnlyTheAnswer) => {
  const faults = new Faults(loseOnlyTheAnswer);
  const server = await TestServer.start({ wrap: faults.wrap });
  const world: World = {
    labelmap: await emptyLabelmap(server),
    model: new Model(),
    dice: new Dice(0),
    handedOut: new Set(),
  };
  await withSynapses(world.labelmap);
  let failures = 0;
  for (const [name, step] of Object.entries({ fill, ...STEPS, branch, noise, again }))
    for (let passing = 0, done = false; !done; passing++) {
      const before = await world.labelmap.get("nextlabel");
      world.dice = new Dice(SEED);
      faults.writesLeft = passing;
      done = await step(world).then(
        () => true,
        (error: unknown) => (expect(error).toMatchObject({ status: 503 }), false),
      );
      failures += Number(faults.writesLeft < 0);
      faults.writesLeft = Infinity;
      if (!done) expect(await world.labelmap.get("nextlabel")).toEqual(before);
      await world.model.check(world.labelmap, `when write ${passing} of ${name} has failed`);
      await server.restart();
      await world.model.check(world.labelmap, `after a restart, when write ${passing} of ${name} has failed`);
    }
  expect(failures).toBeGreaterThanOrEqual(10);
  expect(faults.packsFailed).toBeGreaterThan(0);
});
