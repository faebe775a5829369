import { groupBy, slicesOf } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import { octantOf, parentOf, samePoint, type Point } from "../../../formats/geometry.js";
import type { LabelBlock } from "../../../formats/labels/label-block.js";
import type { View } from "../../../versions/log/view.js";
import type { FinishedBlock } from "../../../voxels/jobs/write.js";
import { blocksInJob } from "../../grid/pieces.js";
import { readBlocks } from "../blocks.js";
import type { BlockContext } from "../volume.js";
import type { BlockWriter } from "./block-writer.js";

/** A block of one scale, halved: an octant of its parent. */
export interface Patch {
  readonly coord: Point;
  readonly patch: LabelBlock | undefined;
}

/** Patches are spliced once this many have gathered at one scale. */
const PATCHES_HELD = 1024;

/** Carries changed blocks down through the lower scales, making each lower block once. */
export class Pyramid {
  /** By the scale of the blocks that were halved. */
  private readonly held: Patch[][] = [];

  constructor(
    private readonly context: BlockContext,
    private readonly view: View,
    private readonly writer: BlockWriter,
  ) {}

  /** Blocks come in Morton order, across calls too, so that a parent is complete as soon as the next one begins. */
  async add(patches: readonly Patch[], scale = 0): Promise<void> {
    const held = (this.held[scale] ??= []);
    for (const { coord, patch } of patches) if (patch) held.push({ coord, patch });
    if (held.length < PATCHES_HELD) return;
    const open = parentOf(held[held.length - 1].coord);
    await this.splice(scale, held.splice(0, held.findLastIndex(({ coord }) => !samePoint(parentOf(coord), open)) + 1));
  }

  async finish(): Promise<void> {
    for (let scale = 0; scale < this.held.length; scale++) await this.splice(scale, this.held[scale].splice(0));
  }

  private async splice(scale: number, patches: readonly Patch[]): Promise<void> {
    const halve = scale + 1 < this.context.settings.maxScale;
    for await (const parents of spliceParents(this.context, this.view, scale + 1, patches, halve)) {
      for (const parent of parents) await this.writer.add(scale + 1, parent.coord, parent);
      if (halve) await this.add(parents, scale + 1);
    }
  }
}

/** The blocks of `scale` that have patches, in the order of those, each as stored but with its patches put in. */
function spliceParents(
  { packs, workers, settings: { blockSize } }: BlockContext,
  view: View,
  scale: number,
  patches: readonly Patch[],
  halve: boolean,
): AsyncIterable<(FinishedBlock & { coord: Point })[]> {
  const families = [...groupBy(patches, ({ coord }) => parentOf(coord).join()).values()];
  const inJob = Math.min(blocksInJob(blockSize), Math.ceil(families.length / workers.threads));
  return mapAhead(slicesOf(families, inJob), workers.width, async (some) => {
    const coords = some.map(([{ coord }]) => parentOf(coord));
    const partial = [...some.keys()].filter((index) => some[index].length < 8);
    const bases = await readBlocks(
      packs,
      view,
      scale,
      partial.map((index) => coords[index]),
    );
    const splices = some.map((family, index) => {
      const octants = Array<LabelBlock | undefined>(8).fill(undefined);
      for (const { coord, patch } of family) octants[octantOf(coord)] = patch;
      return { base: bases[partial.indexOf(index)], octants };
    });
    const blocks = await workers.run("spliceBlocks", { splices, blockSize, halve });
    return blocks.map((block, index) => ({ ...block, coord: coords[index] }));
  });
}
