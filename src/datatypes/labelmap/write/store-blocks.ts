// The common end of every upload: checked blocks become commits, with their indices, lower scales and extents.
import { slicesOf } from "../../../collections.js";
import { InvalidInputError, KnownError, TooLargeError } from "../../../errors.js";
import { boundsOf, compareMorton, MAX_BLOCK_COORD, voxelsOfBlocks, type Point } from "../../../formats/geometry.js";
import type { CountRows } from "../../../formats/labels/count-rows.js";
import { highestLabel } from "../../../formats/labels/label.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import type { Edit } from "../../../versions/instance-version.js";
import type { View } from "../../../versions/log/view.js";
import { withPacks } from "../../../versions/pack-sweep.js";
import type { FinishedBlock } from "../../../voxels/jobs/write.js";
import { canHoldBlock, readBlocks } from "../blocks.js";
import { growExtents } from "../extents.js";
import { CountCollector, indexRows } from "../index/updates.js";
import { noteLabel } from "../label-counter.js";
import type { Volume } from "../volume.js";
import { BlockWriter } from "./block-writer.js";
import { Pyramid } from "./pyramid.js";

export interface NewBlock extends FinishedBlock {
  readonly coord: Point;
}

/** The three flags are only ever set at scale 0. */
export interface Upload {
  readonly scale: number;
  readonly index: boolean;
  /** The blocks then come with their patches. */
  readonly downres: boolean;
  readonly extents: boolean;
}

export function refuseFarBlock(coord: Point): void {
  if (!canHoldBlock(coord))
    throw new InvalidInputError(`block ${coord.join()} is too far out: block coordinates go up to ±${MAX_BLOCK_COORD}`);
}

/** Up to `LIMITS.blocksInCommit` blocks are one commit, and more are a series. An error says how many were stored. */
export async function storeBlocks(volume: Volume, batches: AsyncIterable<NewBlock[]>, upload: Upload): Promise<void> {
  let stored = 0;
  let pending = { blocks: [] as NewBlock[], bytes: 0, counts: 0 };
  const commitPending = async (): Promise<void> => {
    await commitBlocks(volume, pending.blocks, upload);
    stored += pending.blocks.length;
    pending = { blocks: [], bytes: 0, counts: 0 };
  };
  try {
    for await (const batch of batches)
      for (const block of batch) {
        // A full commit waits for one more block, because a fault at the end of its request must still stop it.
        if (pending.blocks.length === LIMITS.blocksInCommit) await commitPending();
        pending.blocks.push(block);
        pending.bytes += block.gzip.length + block.labels.byteLength + (block.patch?.packed.length ?? 0);
        if (pending.bytes > LIMITS.bodyBytes)
          throw new TooLargeError(
            `${pending.blocks.length} blocks take more than ${LIMITS.bodyBytes} bytes; send fewer at a time`,
          );
        if (upload.index)
          refuseAbove(
            LIMITS.countsInCommit,
            (pending.counts += block.labels.length),
            "labels in the blocks of one commit",
          );
      }
    if (pending.blocks.length > 0) await commitPending();
  } catch (error) {
    if (stored > 0 && error instanceof KnownError)
      error.message += `; the first ${stored} blocks were stored, and it is safe to send them all again`;
    throw error;
  }
}

function commitBlocks(volume: Volume, sent: readonly NewBlock[], upload: Upload): Promise<void> {
  const { scale } = upload;
  const latest = new Map(sent.map((block) => [block.coord.join(), block]));
  const blocks = [...latest.values()];
  const coords = blocks.map(({ coord }) => coord);
  const bounds = boundsOf(coords);
  const highest = highestLabel(BigUint64Array.from(blocks, ({ labels }) => highestLabel(labels)));

  return withPacks(volume.at.repo, async (packs) => {
    const writer = new BlockWriter(packs);
    for (const block of blocks) await writer.add(scale, block.coord, block);
    await writer.flush();
    const commit =
      (lowerScales?: BlockWriter, rows?: CountRows): Edit<void> =>
      async (tx) => {
        writer.putInto(tx);
        lowerScales?.putInto(tx);
        if (scale === 0) await volume.tell(tx, (follower) => follower.overwritten(coords));
        if (rows) await indexRows(tx, rows);
        if (upload.extents) await growExtents(tx, voxelsOfBlocks(bounds, volume.blockSize));
        await noteLabel(tx, highest);
        tx.log("post-blocks", { Scale: scale, Blocks: blocks.length, MinBlock: bounds.min, MaxBlock: bounds.max });
      };
    if (!upload.index && !upload.downres) return volume.edit(commit());

    return volume.editVoxels(async (view) => {
      const lowerScales = new BlockWriter(packs);
      const pyramid = new Pyramid(volume, view, lowerScales);
      await pyramid.add(blocks.toSorted((a, b) => compareMorton(a.coord, b.coord)));
      await pyramid.finish();
      await lowerScales.flush();
      return commit(lowerScales, upload.index ? await countChanges(volume, view, blocks) : undefined);
    });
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
      if (before) collector.add(coord, before.labels);
      collector.add(coord, labels, counts);
    });
  }
  return collector.rows();
}
