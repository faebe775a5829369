import fc from "fast-check";
import type { Point } from "../../src/formats/geometry.js";
import { Dice } from "./dice.js";
import { Voxels } from "./voxels.js";

/** Any label but 0, and often one at which a word or a double ends. */
export const label = fc.oneof(
  fc.constantFrom(1n, 2n ** 31n, 2n ** 32n - 1n, 2n ** 32n, 2n ** 53n + 1n, 2n ** 63n, 2n ** 64n - 1n),
  fc.bigInt(1n, 50n),
  fc.bigInt(1n, 2n ** 64n - 1n),
);

/** A block at the origin: solid, in patches, or with up to 512 labels in a sub-block. */
export const block = fc
  .record({
    size: fc.constantFrom<Point>([16, 16, 16], [48, 16, 16], [16, 32, 16]),
    labels: fc.array(fc.oneof(label, fc.constant(0n)), { minLength: 1, maxLength: 20 }),
    noise: fc.constantFrom(0, 0, 3, 9, 20, 40, 100, 200, 5000),
    seed: fc.nat(),
  })
  .map(({ size, labels, noise, seed }) => {
    const dice = new Dice(seed);
    const voxels = Voxels.random([0, 0, 0], size, labels, dice);
    if (noise > 0) voxels.paste(Voxels.painted([5, 0, 8], [11, 8, 8], () => 1000 + dice.below(noise)));
    return voxels;
  });
