// The lower scales, recomputed from scale 0. Blocks come in Morton order, so only a few of each scale are held at a time.
import { batchesOf, mapAhead } from "../../../concurrency.js";
import { compareMorton, octantOf, parentOf, samePoint, type Point } from "../../../formats/geometry.js";
import type { LabelBlock } from "../../../formats/labels/label-block.js";
import type { Difference } from "../../../formats/verification.js";
import { blocksInJob } from "../../grid/pieces.js";
import { nameOfBlock } from "../blocks.js";
import type { Check } from "./findings.js";
import { listBlocks, readPayloads } from "./stored-blocks.js";

/** What a block should be, halved. */
export interface Halved {
  readonly coord: Point;
  /** Undefined if damage leaves it unknown. */
  readonly patch: LabelBlock | undefined;
}

/** A block that is stored or should be, and what lies under it. */
interface Family {
  readonly coord: Point;
  readonly octants: (LabelBlock | undefined)[];
  unknown: number;
}

const childless = (coord: Point): Family => ({ coord, octants: Array<undefined>(8).fill(undefined), unknown: 0 });

async function* familiesOf(
  children: AsyncIterable<Halved>,
  stored: AsyncIterableIterator<Point>,
): AsyncGenerator<Family> {
  let family: Family | undefined;
  try {
    let next = await stored.next();
    for await (const { coord, patch } of children) {
      const parent = parentOf(coord);
      if (!family || !samePoint(family.coord, parent)) {
        if (family) yield family;
        for (; !next.done && compareMorton(next.value, parent) <= 0; next = await stored.next())
          if (!samePoint(next.value, parent)) yield childless(next.value);
        family = childless(parent);
      }
      if (patch) family.octants[octantOf(coord)] = patch;
      else family.unknown |= 1 << octantOf(coord);
    }
    if (family) yield family;
    for (; !next.done; next = await stored.next()) yield childless(next.value);
  } finally {
    await stored.return?.();
  }
}

/** Checks one scale against the halved blocks of the one above it, and gives its own. A block is found before its parent. */
export async function* checkScale(
  check: Check,
  scale: number,
  children: AsyncIterable<Halved>,
): AsyncGenerator<Halved> {
  const { packs, view, workers, blockSize, settings } = check.volume;
  const halve = scale < settings.maxScale;
  const families = familiesOf(children, (await listBlocks(check, scale)).coords);
  const compared = mapAhead(batchesOf(families, Math.ceil(blocksInJob(blockSize) / 2)), 2, async (some) => {
    const coords = some.map(({ coord }) => coord);
    const payloads = await readPayloads(packs, view, scale, coords);
    const blocks = some.map(({ octants, unknown }, index) => {
      const payload = payloads[index];
      return { octants, unknown, stored: typeof payload === "object" ? payload : undefined };
    });
    const comparisons = await workers.run("compareLowerBlocks", { blocks, blockSize, halve });
    return some.map((family, index) => ({ ...family, ...comparisons[index], payload: payloads[index] }));
  });

  for await (const blocks of compared) {
    for (const { coord, octants, unknown, payload, damage, differing, patch } of blocks) {
      const name = nameOfBlock({ scale, coord });
      const damaged = typeof payload === "string" ? payload : damage && `${name} is damaged: ${damage}`;
      const hasSource = unknown !== 0 || octants.some(Boolean);
      const isKnown = unknown === 0 || (payload !== undefined && !damaged);
      const [Kind, Message]: [Difference["Kind"], string] = damaged
        ? ["damaged", damaged]
        : !payload
          ? ["missing", `${name} is missing`]
          : hasSource
            ? ["wrong", `${name} differs from scale 0 in ${differing} of its voxels`]
            : ["extra", `${name} has labels, and scale 0 has no block under it`];
      if (damaged || differing > 0)
        await check.found(
          { Kind, Part: "lower scale", Message, Scale: scale, Block: coord },
          isKnown ? { block: { scale, coord, kept: unknown } } : undefined,
        );
      if (hasSource && halve) yield { coord, patch: isKnown ? patch : undefined };
    }
    await check.inspection.count("blocks of lower scales", blocks.length);
  }
}
