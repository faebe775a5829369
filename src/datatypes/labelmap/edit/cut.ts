// The voxel work of a split: what a mask covers, and the blocks and index rows that result from cutting along it.
import { slicesOf } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import { InvalidInputError } from "../../../errors.js";
import { boxAt, compareMorton, pointsIn, type Point } from "../../../formats/geometry.js";
import * as Row from "../../../formats/labels/count-rows.js";
import type { CountRows } from "../../../formats/labels/count-rows.js";
import { runsOfBox, type Runs } from "../../../formats/labels/runs.js";
import type { Transaction } from "../../../versions/log/draft.js";
import type { View } from "../../../versions/log/view.js";
import type { PackWriter } from "../../../versions/payloads.js";
import type { StoredIndex } from "../../../voxels/jobs/tables.js";
import type { MaskedBlock } from "../../../voxels/jobs/write.js";
import { blocksInJob } from "../../grid/pieces.js";
import { readBlocks } from "../blocks.js";
import { editIn, IndexEditor } from "../index/editor.js";
import { readHeads, readIndex, readSupervoxelSizes } from "../index/pages.js";
import { CountCollector } from "../index/counts.js";
import { remap } from "../mapping/append.js";
import type { Volume } from "../volume.js";
import { BlockWriter } from "../write/block-writer.js";
import { Pyramid } from "../write/pyramid.js";

/** The new ids of a supervoxel's voxels inside and outside the mask. */
export interface Sides {
  readonly split: bigint;
  readonly remain: bigint;
}

export interface Mask {
  readonly runs: Runs;
  /** Whether the runs are of blocks. Such a mask stands for all of the body that lies in them. */
  readonly coarse: boolean;
}

/** A block of the index being cut, with its part of the mask. */
interface Piece {
  readonly coord: Point;
  readonly runs: Runs;
}

async function divideMask(
  volume: Volume,
  index: StoredIndex,
  { runs, coarse }: Mask,
): Promise<{ pieces: Piece[]; voxels: number }> {
  const { workers, blockSize } = volume;
  const [coords] = await workers.run("blocksOfIndices", { stored: [index], scale: 0 });
  const { byBlock, voxels } = await workers.run("divideMask", {
    runs,
    coords,
    blockSize: coarse ? [1, 1, 1] : blockSize,
  });
  const whole = coarse ? runsOfBox(boxAt([0, 0, 0], blockSize)) : undefined;
  const pieces = pointsIn(coords).map((coord, block) => ({
    coord,
    runs: whole && byBlock[block].length > 0 ? whole : byBlock[block],
  }));
  return { pieces: pieces.sort((a, b) => compareMorton(a.coord, b.coord)), voxels };
}

/** Reads the pieces' blocks and runs a job on them, a few at a time and in order. */
function forPieces<T>(
  { packs, workers, blockSize }: Volume,
  view: View,
  pieces: Piece[],
  work: (blocks: (MaskedBlock & Piece)[]) => Promise<T>,
): AsyncIterable<T> {
  const inJob = Math.min(blocksInJob(blockSize), Math.ceil(pieces.length / workers.threads));
  return mapAhead(slicesOf(pieces, inJob), workers.width, async (some) => {
    const blocks = await readBlocks(
      packs,
      view,
      0,
      some.map(({ coord }) => coord),
    );
    return work(
      some.map((piece, index) => {
        const stored = blocks[index];
        if (!stored)
          throw new InvalidInputError(`the label's index lists block ${piece.coord.join()}, which is not stored`);
        return { ...piece, stored };
      }),
    );
  });
}

/** The body's supervoxels that the mask touches, in ascending order. Refuses a mask that is not a proper part of the body. */
export async function supervoxelsUnder(volume: Volume, view: View, body: bigint, mask: Mask): Promise<bigint[]> {
  const [head] = await readHeads(view, [body]);
  if (!head) throw new InvalidInputError(`cannot split label ${body}: there is no such body`);
  const { pieces, voxels } = await divideMask(volume, await readIndex(view, body, head), mask);
  const masked = new Map<bigint, number>();
  const counting = forPieces(
    volume,
    view,
    pieces.filter(({ runs }) => runs.length > 0),
    async (blocks) => ({
      blocks,
      counts: await volume.workers.run("countMasked", { blocks, blockSize: volume.blockSize }),
    }),
  );
  for await (const { blocks, counts } of counting)
    blocks.forEach(({ stored: { labels } }, block) =>
      counts[block].forEach((count, i) => count > 0 && masked.set(labels[i], (masked.get(labels[i]) ?? 0) + count)),
    );

  const members = await readSupervoxelSizes(view, body, head, masked.keys());
  const touched = [...BigUint64Array.from(masked.keys()).sort()].filter((supervoxel) => members.has(supervoxel));
  const inside = touched.reduce((sum, supervoxel) => sum + (masked.get(supervoxel) ?? 0), 0);
  if (inside < voxels && !mask.coarse)
    throw new InvalidInputError(`cannot split label ${body}: ${voxels - inside} voxels of the mask lie outside it`);
  if (inside === 0 || inside >= head.size)
    throw new InvalidInputError(`cannot split label ${body}: the mask covers ${inside === 0 ? "none" : "all"} of it`);
  return touched;
}

export interface Cut {
  readonly sides: ReadonlyMap<bigint, Sides>;
  readonly blocks: BlockWriter;
  readonly splitRows: CountRows;
  readonly remainRows: CountRows;
}

/** Relabels every block of `index`, which is that of the supervoxels in `sides`, and remakes the lower scales. */
export async function cutSupervoxels(
  volume: Volume,
  view: View,
  packs: PackWriter,
  index: StoredIndex,
  mask: Mask,
  sides: ReadonlyMap<bigint, Sides>,
  downres: boolean,
): Promise<Cut> {
  const { workers, blockSize } = volume;
  const halve = downres && volume.settings.maxScale > 0;
  const relabelled = forPieces(volume, view, (await divideMask(volume, index, mask)).pieces, async (masked) => {
    const blocks = masked.map(({ stored, runs }) => ({
      stored,
      runs,
      inside: stored.labels.map((label) => sides.get(label)?.split ?? label),
      outside: stored.labels.map((label) => sides.get(label)?.remain ?? label),
    }));
    const finished = await workers.run("relabelBlocks", { blocks, blockSize, halve });
    return finished.map((block, i) => ({ ...block, coord: masked[i].coord }));
  });

  const blocks = new BlockWriter(packs);
  const pyramid = new Pyramid(volume, view, blocks);
  const collector = new CountCollector();
  for await (const some of relabelled) {
    for (const block of some) {
      await blocks.add(0, block.coord, block);
      collector.add(block.coord, block.labels, block.counts);
    }
    await pyramid.add(some);
  }
  await pyramid.finish();
  await blocks.flush();

  const rows = collector.rows();
  const rowsOf = (side: keyof Sides): CountRows => {
    const labels = new Set(Array.from(sides.values(), (both) => both[side]));
    return Row.filterRows(rows, (at) => labels.has(Row.supervoxelAt(rows, at)));
  };
  return { sides, blocks, splitRows: rowsOf("split"), remainRows: rowsOf("remain") };
}

/** The remainders stay in `body`, and the split sides go to `splitBody`, which may be the same. */
export async function applyCut(
  volume: Volume,
  tx: Transaction,
  cut: Cut,
  body: bigint,
  splitBody: bigint,
): Promise<void> {
  const retired = BigUint64Array.from(cut.sides.keys());
  const editors = await IndexEditor.open(tx, [...new Set([body, splitBody])]);
  const [original, receiver = original] = editors;
  await original.take(retired);
  await original.setCounts(Row.withSurface(cut.remainRows, tx.mutationId));
  await receiver.setCounts(Row.withSurface(cut.splitRows, tx.mutationId));
  for (const editor of editors) await editor.save(editIn(tx));
  cut.blocks.putInto(tx);
  const idsOf = (side: keyof Sides): bigint[] => Array.from(cut.sides.values(), (both) => both[side]);
  await remap(volume, tx, [0n, retired], [body, idsOf("remain")], [splitBody, idsOf("split")]);
  await volume.tell(tx, (follower) => follower.cut(retired));
}
