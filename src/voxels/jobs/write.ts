// Jobs that make blocks ready to store.
import { refusingAt } from "../../errors.js";
import { originOfBlock, pointsIn, type Box, type Point } from "../../formats/geometry.js";
import { gunzip } from "../../formats/gzip.js";
import type { StreamedBlock } from "../../formats/labels/block-stream.js";
import { decodeBlock, gridOf, maxBlockBytes, type LabelBlock } from "../../formats/labels/label-block.js";
import { tidyRuns, voxelsInRuns, type Runs } from "../../formats/labels/runs.js";
import { reusedMemory } from "../../formats/labels/zipped-block.js";
import { unlz4 } from "../../formats/lz4.js";
import { deflateBlock, inflateBlock, zippedBlock, type StoredBlock } from "../../formats/stored/stored-block.js";
import { checkVoxels, countMaskedVoxels, countVoxels } from "../count.js";
import { halveBlock, spliceOctants, withBackground } from "../halve.js";
import { maskOfBoxes, maskOfRuns } from "../masks.js";
import { overlayBlock } from "../overlay.js";
import { packSheet, stackSheets } from "../pack.js";
import { relabelBlock, runsByBlock } from "../split.js";

export interface BlockOptions {
  readonly blockSize: Point;
  /** Whether to make each block's patch for the next lower scale. */
  readonly halve: boolean;
}

export interface BlockSummary {
  readonly labels: BigUint64Array;
  /** Voxels, by position in `labels`. Empty if they were not asked for. */
  readonly counts: Uint32Array;
  readonly patch: LabelBlock | undefined;
}

export type FinishedBlock = StoredBlock & BlockSummary;

const NO_COUNTS = new Uint32Array(0);

function finish(block: LabelBlock, halve: boolean): FinishedBlock {
  return { ...deflateBlock(block), counts: countVoxels(block), patch: halve ? halveBlock(block) : undefined };
}

/** Refuses a block that is damaged in any way. */
export function checkBlocks(input: BlockOptions & { blocks: StreamedBlock[]; count: boolean }): BlockSummary[] {
  const { blockSize, halve, count } = input;
  return input.blocks.map(({ coord, bytes }) =>
    refusingAt(`block ${coord.join()}`, () => {
      const block = decodeBlock(gunzip(bytes, maxBlockBytes(blockSize), reusedMemory), blockSize);
      if (!count) checkVoxels(block);
      const counts = count ? countVoxels(block) : NO_COUNTS;
      return { labels: block.labels.slice(), counts, patch: halve ? halveBlock(block) : undefined };
    }),
  );
}

export function inflateLz4({ block, length }: { block: Uint8Array; length: number }): Uint8Array {
  return unlz4(block, length);
}

export function packVoxels({ sheet, blockSize }: { sheet: Uint8Array; blockSize: Point }): LabelBlock[] {
  return packSheet(sheet, blockSize);
}

/** Each block is given as its parts of the sheets that `packVoxels` packed. */
export function stackBlocks({ blocks, halve }: { blocks: LabelBlock[][]; halve: boolean }): FinishedBlock[] {
  return blocks.map((parts) => finish(stackSheets(parts), halve));
}

/** The `parts` of `top` replace those of `base`. */
export interface Overlay {
  readonly coord: Point;
  readonly base: StoredBlock | undefined;
  readonly top: StoredBlock;
  readonly parts: readonly Box[];
}

export function overlayBlocks({ overlays, blockSize, halve }: BlockOptions & { overlays: Overlay[] }): FinishedBlock[] {
  return overlays.map(({ coord, base, top, parts }) => {
    const mask = maskOfBoxes(parts, originOfBlock(coord, blockSize), gridOf(blockSize));
    return finish(overlayBlock(base && inflateBlock(base, blockSize), inflateBlock(top, blockSize), mask), halve);
  });
}

export interface Splice {
  readonly base: StoredBlock | undefined;
  readonly octants: readonly (LabelBlock | undefined)[];
}

export function spliceBlocks({ splices, blockSize, halve }: BlockOptions & { splices: Splice[] }): FinishedBlock[] {
  return splices.map(({ base, octants }) =>
    finish(spliceOctants(gridOf(blockSize), base && inflateBlock(base, blockSize), octants), halve),
  );
}

/** The blocks above one of a lower scale, by octant. The octants whose bits are set in `kept` come from `base`. */
export interface Family {
  readonly children: readonly (StoredBlock | undefined)[];
  readonly base: StoredBlock | undefined;
  readonly kept: number;
}

/** Undefined for a block that nothing goes into. */
export function remakeBlocks({
  families,
  blockSize,
}: {
  families: Family[];
  blockSize: Point;
}): (StoredBlock | undefined)[] {
  const grid = gridOf(blockSize);
  return families.map(({ children, base, kept }) => {
    if (!base && !children.some(Boolean)) return undefined;
    const octants = children.map((child) => child && halveBlock(zippedBlock(child, blockSize)));
    return deflateBlock(
      spliceOctants(grid, base && inflateBlock(base, blockSize), withBackground(grid, octants, kept)),
    );
  });
}

/** Gives the mask's runs in each of the blocks, and its voxels in all, those outside the blocks included. */
export function divideMask(input: { runs: Runs; coords: Int32Array; blockSize: Point }): {
  byBlock: Runs[];
  voxels: number;
} {
  const runs = tidyRuns(input.runs);
  return { byBlock: runsByBlock(runs, pointsIn(input.coords), input.blockSize), voxels: voxelsInRuns(runs) };
}

export interface MaskedBlock {
  readonly stored: StoredBlock;
  /** In the block's own coordinates. */
  readonly runs: Runs;
}

export function countMasked({ blocks, blockSize }: { blocks: MaskedBlock[]; blockSize: Point }): Uint32Array[] {
  return blocks.map(({ stored, runs }) =>
    countMaskedVoxels(inflateBlock(stored, blockSize), maskOfRuns(runs, gridOf(blockSize))),
  );
}

/** A block, with the palettes for its voxels inside and outside the mask. */
export interface Relabelling extends MaskedBlock {
  readonly inside: BigUint64Array;
  readonly outside: BigUint64Array;
}

export function relabelBlocks({ blocks, blockSize, halve }: BlockOptions & { blocks: Relabelling[] }): FinishedBlock[] {
  return blocks.map(({ stored, runs, inside, outside }) =>
    finish(relabelBlock(inflateBlock(stored, blockSize), maskOfRuns(runs, gridOf(blockSize)), inside, outside), halve),
  );
}
