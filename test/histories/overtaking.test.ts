// An upload plans its indices outside the queue. Here an edit is committed between the plan and the upload's own commit.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import type { Stores } from "../../src/versions/catalog.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { BLOCK, emptyLabelmap, put } from "../support/slabs.js";
import { withSynapses } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { Model } from "./model.js";
import { STEPS, type World } from "./steps.js";

/** Holds back the next write, and with it the queue, until the store has been left alone for a while. */
class Gate {
  private onHeld: (() => void) | undefined;
  private reads = 0;

  readonly wrap = ({ main, packs }: Stores): Stores => {
    const write: Stores["main"]["write"] = (...args) => this.pass().then(() => main.write(...args));
    const getMany: Stores["main"]["getMany"] = (keys) => (this.reads++, main.getMany(keys));
    return {
      main: Object.create(main, { write: { value: write }, getMany: { value: getMany } }) as typeof main,
      packs,
    };
  };

  nextWriteIsHeld(): Promise<void> {
    return new Promise((resolve) => (this.onHeld = resolve));
  }

  private async pass(): Promise<void> {
    if (!this.onHeld) return;
    this.onHeld();
    this.onHeld = undefined;
    for (let seen = -1; seen < this.reads; await sleep(60)) seen = this.reads;
  }
}

it("an upload that an edit overtakes counts its voxels for the bodies that they then belong to", async () => {
  const gate = new Gate();
  const server = await TestServer.start({ wrap: gate.wrap });
  const [labelmap, model, dice] = [await emptyLabelmap(server), new Model(), new Dice(SEED)];
  const world: World = { labelmap, model, dice, handedOut: new Set() };
  await withSynapses(labelmap);
  const supervoxels = Array.from({ length: 40 }, (_, i) => BigInt(i + 1));
  const places = [...model.voxels.blocks(BLOCK)].map(({ voxels }) => voxels.origin);
  const first = Voxels.painted(places[0], BLOCK, (x, y) => 1 + ((256 + x + 16 * (y + 16)) % 40));
  await put(labelmap, first);
  model.voxels.paste(first);
  await STEPS.merge(world);

  // Empty places first, and then places that are written over.
  for (const [step, place] of [...places.slice(1), ...places.slice(0, 4)].entries()) {
    const kind = (["merge", "cleave", "renumber"] as const)[step % 3];
    const voxels = Voxels.random(place, BLOCK, supervoxels, dice);
    const [held, edit] = [gate.nextWriteIsHeld(), STEPS[kind](world)];
    await held;
    await Promise.all([edit, put(labelmap, voxels)]);
    model.voxels.paste(voxels);
    await model.check(labelmap, `after step ${step} (${kind})`);
  }
  expect(server.errors).toEqual([]);
});
