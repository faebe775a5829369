import { groupBy } from "../collections.js";
import { Int32List } from "../formats/bytes.js";
import { volumeOf, type Point } from "../formats/geometry.js";
import { BlockBuilder } from "../formats/labels/block-builder.js";
import { SUB_BLOCK_MASK_BYTES, type BlockMask } from "../formats/labels/block-mask.js";
import { SUB_BLOCK_VOXELS, unpackSubBlock, type LabelBlock } from "../formats/labels/label-block.js";
import { addRun, RUN, type Runs } from "../formats/labels/runs.js";

const indices = new Uint16Array(SUB_BLOCK_VOXELS);
const ids = new Int32Array(SUB_BLOCK_VOXELS);

/** Gives each voxel a label by its palette position: from `inside` if it is in the mask, and otherwise from `outside`. */
export function relabelBlock(
  block: LabelBlock,
  mask: BlockMask,
  inside: BigUint64Array,
  outside: BigUint64Array,
): LabelBlock {
  const { slotStarts, slots } = block;
  const builder = new BlockBuilder(block.grid);
  const [insideIds, outsideIds] = [builder.table.addAll(inside), builder.table.addAll(outside)];
  for (let s = 0, at = 0; s < volumeOf(block.grid); s++, at += SUB_BLOCK_MASK_BYTES) {
    const first = slotStarts[s];
    let maskMatters = false;
    for (let slot = first; slot < slotStarts[s + 1]; slot++)
      maskMatters ||= insideIds[slots[slot]] !== outsideIds[slots[slot]];
    if (!maskMatters || isEven(mask, at)) {
      builder.addCopy(block, s, mask[at] === 0 ? outsideIds : insideIds);
      continue;
    }
    unpackSubBlock(block, s, indices);
    for (let i = 0; i < SUB_BLOCK_VOXELS; i++)
      ids[i] = ((mask[at + (i >> 3)] >> (i & 7)) & 1 ? insideIds : outsideIds)[slots[first + indices[i]]];
    builder.addVoxels(ids);
  }
  return builder.finish();
}

/** Whether the sub-block whose mask begins at `at` lies wholly inside or wholly outside. */
function isEven(mask: BlockMask, at: number): boolean {
  const wanted = mask[at] === 0 ? 0 : 255;
  for (let i = at; i < at + SUB_BLOCK_MASK_BYTES; i++) if (mask[i] !== wanted) return false;
  return true;
}

/**
 * For each of `coords`, the parts of the runs that lie in that block, in its own coordinates.
 * The runs are tidy, so the work is bounded by the runs and the volume of the blocks, however long a run claims to be.
 */
export function runsByBlock(runs: Runs, coords: readonly Point[], blockSize: Point): Runs[] {
  const [width, height, depth] = blockSize;
  const parts = coords.map(() => new Int32List(0));
  const lineOf = (y: number, z: number): string => `${y},${z}`;
  const blocksInLine = groupBy(coords.keys(), (block) => lineOf(coords[block][1], coords[block][2]));

  for (let at = 0; at < runs.length; at += RUN) {
    const [lineY, lineZ] = [Math.floor(runs[at + 1] / height), Math.floor(runs[at + 2] / depth)];
    for (const block of blocksInLine.get(lineOf(lineY, lineZ)) ?? []) {
      const start = runs[at] - coords[block][0] * width;
      const [from, to] = [Math.max(start, 0), Math.min(start + runs[at + 3], width)];
      if (from < to) addRun(parts[block], from, runs[at + 1] - lineY * height, runs[at + 2] - lineZ * depth, to - from);
    }
  }
  return parts.map((part) => part.toArray());
}
