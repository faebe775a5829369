// Jobs that check stored blocks. They trust nothing, and give the damage that they meet as a sentence.
import { InvalidInputError, messageOf } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import { gunzip } from "../../formats/gzip.js";
import { decodeBlock, gridOf, maxBlockBytes, type LabelBlock } from "../../formats/labels/label-block.js";
import { reusedMemory } from "../../formats/labels/zipped-block.js";
import { decodeStoredBlock } from "../../formats/stored/stored-block.js";
import { countDiffering } from "../compare.js";
import { checkVoxels, countVoxels } from "../count.js";
import { halveBlock, spliceOctants, withBackground } from "../halve.js";
import type { BlockOptions, BlockSummary } from "./write.js";

function open(payload: Uint8Array, blockSize: Point): LabelBlock {
  const { labels, gzip } = decodeStoredBlock(payload);
  const block = decodeBlock(gunzip(gzip, maxBlockBytes(blockSize), reusedMemory), blockSize);
  if (asBuffer(labels).equals(asBuffer(block.labels))) return block;
  throw new InvalidInputError("the copy of its labels differs from those within it");
}

function orDamage<T>(work: () => T): T | string {
  try {
    return work();
  } catch (error) {
    if (error instanceof InvalidInputError || error instanceof RangeError) return messageOf(error);
    throw error;
  }
}

export function surveyBlocks({
  payloads,
  blockSize,
  halve,
}: BlockOptions & { payloads: Uint8Array[] }): (BlockSummary | string)[] {
  return payloads.map((payload) =>
    orDamage(() => {
      const block = open(payload, blockSize);
      return { labels: block.labels.slice(), counts: countVoxels(block), patch: halve ? halveBlock(block) : undefined };
    }),
  );
}

/** A block of a lower scale, and the halved blocks that it should be made of. An octant without one is background. */
export interface LowerBlock {
  readonly stored: Uint8Array | undefined;
  readonly octants: readonly (LabelBlock | undefined)[];
  /** A bit for each octant whose source is damaged. What is stored there is taken as right. */
  readonly unknown: number;
}

export interface Comparison {
  readonly damage: string | undefined;
  /** The voxels that differ. A block that is absent or damaged counts as background. */
  readonly differing: number;
  /** What the block should be, halved. */
  readonly patch: LabelBlock | undefined;
}

export function compareLowerBlocks({
  blocks,
  blockSize,
  halve,
}: BlockOptions & { blocks: LowerBlock[] }): Comparison[] {
  const grid = gridOf(blockSize);
  return blocks.map(({ stored, octants, unknown }) => {
    const opened =
      stored &&
      orDamage(() => {
        const block = open(stored, blockSize);
        checkVoxels(block);
        return block;
      });
    const [base, damage] = typeof opened === "string" ? [undefined, opened] : [opened, undefined];
    const expected = spliceOctants(grid, base, withBackground(grid, octants, unknown));
    const differing = countDiffering(expected, base ?? spliceOctants(grid, undefined, []));
    return { damage, differing, patch: halve ? halveBlock(expected) : undefined };
  });
}
