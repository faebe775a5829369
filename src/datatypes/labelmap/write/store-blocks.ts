// The common end of every upload: checked blocks become commits, with their indices, lower scales and extents.
import { slicesOf } from "../../../collections.js";
import { flatten, mapAhead } from "../../../concurrency.js";
import { InvalidInputError } from "../../../errors.js";
import {
  boundsOf,
  compareMorton,
  MAX_BLOCK_COORD,
  overlapOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import type { CountRows } from "../../../formats/labels/count-rows.js";
import { highestLabel } from "../../../formats/labels/label.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import type { Edit } from "../../../versions/instance-version.js";
import type { Transaction } from "../../../versions/log/draft.js";
import type { View } from "../../../versions/log/view.js";
import { withPacks } from "../../../versions/pack-sweep.js";
import type { FinishedBlock } from "../../../voxels/jobs/write.js";
import { growExtents } from "../../grid/extents.js";
import { blocksInJob } from "../../grid/pieces.js";
import { commitInSeries } from "../../grid/series.js";
import { refuseToHold } from "../../incoming.js";
import { canHoldBlock, readBlocks } from "../blocks.js";
import { CountCollector, planIndexing } from "../index/counts.js";
import { noteLabel } from "../label-counter.js";
import type { Volume } from "../volume.js";
import { BlockWriter } from "./block-writer.js";
import { Pyramid } from "./pyramid.js";

export interface NewBlock extends FinishedBlock {
  readonly coord: Point;
  /** If given, only these parts are written, over what is stored. */
  readonly parts?: Box[];
}

/** The three flags are only ever set at scale 0. */
export interface Upload {
  readonly scale: number;
  readonly index: boolean;
  /** The blocks then come with their patches. */
  readonly downres: boolean;
  readonly extents: boolean;
  /** Voxels outside it stay as they are, and the extents do not grow past it. */
  readonly within?: Box;
  /** The most bytes that the blocks of one commit may take. */
  readonly mostHeld: number;
}

export function refuseFarBlock(coord: Point): void {
  if (!canHoldBlock(coord))
    throw new InvalidInputError(`block ${coord.join()} is too far out: block coordinates go up to ±${MAX_BLOCK_COORD}`);
}

export function storeBlocks(volume: Volume, batches: AsyncIterable<NewBlock[]>, upload: Upload): Promise<void> {
  let [bytes, counts] = [0, 0];
  const admit = ({ gzip, labels, patch }: NewBlock, position: number): void => {
    if (position === 0) bytes = counts = 0;
    bytes += gzip.length + labels.byteLength + (patch?.packed.length ?? 0);
    refuseToHold(upload.mostHeld, bytes, "the blocks of one commit");
    if (upload.index)
      refuseAbove(LIMITS.countsInCommit, (counts += labels.length), "labels in the blocks of one commit");
  };
  return commitInSeries(batches, LIMITS.blocksInCommit, (blocks) => commitBlocks(volume, blocks, upload), admit);
}

function commitBlocks(volume: Volume, sent: readonly NewBlock[], upload: Upload): Promise<void> {
  const { scale } = upload;
  const latest = new Map(sent.map((block) => [block.coord.join(), block]));
  const blocks = [...latest.values()];
  const coords = blocks.map(({ coord }) => coord);
  const bounds = boundsOf(coords);
  const voxels = voxelsOfBlocks(bounds, volume.blockSize);
  const highest = highestLabel(BigUint64Array.from(blocks, ({ labels }) => highestLabel(labels)));

  return withPacks(volume.at.repo, async (packs) => {
    const writer = new BlockWriter(packs);
    const whole = blocks.filter(({ parts }) => !parts);
    for (const block of whole) await writer.add(scale, block.coord, block);
    await writer.flush();
    const commit =
      (derived?: BlockWriter, index?: (tx: Transaction) => Promise<void>): Edit<void> =>
      async (tx) => {
        writer.putInto(tx);
        derived?.putInto(tx);
        if (scale === 0) await volume.tell(tx, (follower) => follower.overwritten(coords));
        await index?.(tx);
        if (upload.extents) await growExtents(tx, overlapOf(voxels, upload.within ?? voxels) as Box);
        await noteLabel(tx, highest);
        tx.log("post-blocks", { Scale: scale, Blocks: blocks.length, MinBlock: bounds.min, MaxBlock: bounds.max });
      };
    if (!upload.index && !upload.downres && whole.length === blocks.length) return volume.edit(commit());

    return volume.editVoxels(async (view) => {
      const derived = new BlockWriter(packs);
      const overlaid = await flatten(overlay(volume, view, blocks, upload));
      for (const block of overlaid) await derived.add(scale, block.coord, block);
      const changed = [...whole, ...overlaid].sort((a, b) => compareMorton(a.coord, b.coord));
      const pyramid = new Pyramid(volume, view, derived);
      await pyramid.add(changed);
      await pyramid.finish();
      await derived.flush();
      if (!upload.index) return commit(derived);
      // The plan checks what it has read by itself, so an edit that comes between does not outdate the voxel work.
      const rows = await countChanges(volume, view, changed);
      return commit(derived, await planIndexing(volume.at.latestView(), rows));
    });
  });
}

/** The blocks that are written in part, each laid over the stored one. */
function overlay(
  volume: Volume,
  view: View,
  blocks: NewBlock[],
  { scale, downres }: Upload,
): AsyncIterable<NewBlock[]> {
  const { packs, workers, blockSize } = volume;
  const partial = blocks.flatMap(({ coord, labels, gzip, parts }) =>
    parts ? [{ coord, top: { labels, gzip }, parts }] : [],
  );
  return mapAhead(slicesOf(partial, blocksInJob(blockSize)), workers.width, async (some) => {
    const coords = some.map(({ coord }) => coord);
    const bases = await readBlocks(packs, view, scale, coords);
    const overlays = some.map((block, index) => ({ ...block, base: bases[index] }));
    const made = await workers.run("overlayBlocks", { overlays, blockSize, halve: downres });
    return made.map((block, index) => ({ ...block, coord: coords[index] }));
  });
}

async function countChanges({ packs }: Volume, view: View, blocks: NewBlock[]): Promise<CountRows> {
  const collector = new CountCollector();
  for (const some of slicesOf(blocks, 256)) {
    const replaced = await readBlocks(
      packs,
      view,
      0,
      some.map(({ coord }) => coord),
    );
    some.forEach(({ coord, labels, counts }, index) => {
      const before = replaced[index];
      if (before) collector.add(coord, before.labels, undefined, true);
      collector.add(coord, labels, counts, before !== undefined);
    });
  }
  return collector.rows();
}
