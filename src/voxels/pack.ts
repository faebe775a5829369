// From plain voxels to the packed form.
import { gridOf, SUB_BLOCK_VOXELS, type LabelBlock } from "../formats/labels/label-block.js";
import { BACKGROUND_ID, BlockBuilder, MIXED_ROW } from "../formats/labels/block-builder.js";
import { volumeOf, type Point } from "../formats/geometry.js";
import type { LabelTable } from "../formats/labels/label-table.js";

const subBlockRowIds = new Int32Array(64);
const subBlockIds = new Int32Array(SUB_BLOCK_VOXELS);

/**
 * Packs a sheet: plain voxels that are eight deep, one block high, and any number of blocks wide. Gives each block's part.
 * Rows are read whole, since memory is several times slower to read sub-block by sub-block.
 */
export function packSheet(words: Int32Array, [blockWidth, height]: Point): LabelBlock[] {
  const width = words.length / (2 * 8 * height);
  const builders = Array.from({ length: width / blockWidth }, () => new BlockBuilder(gridOf([blockWidth, height, 8])));
  const [rowIds, ids] = [new Int32Array(8 * width), new Int32Array(64 * width)];
  for (let y = 0; y < height; y += 8) {
    for (let row = 0; row < 64; row++) {
      const first = ((row >> 3) * height + y + (row & 7)) * width;
      for (let x = 0, block = 0; x < width; x += blockWidth)
        numberRows(builders[block++].table, words, first + x, blockWidth / 8, rowIds, ids, 8 * x + row, 64);
    }
    for (let x = 0; x < width; x += 8)
      builders[Math.floor(x / blockWidth)].addRows(
        rowIds.subarray(8 * x, 8 * (x + 8)),
        ids.subarray(64 * x, 64 * (x + 8)),
      );
  }
  return builders.map((builder) => builder.finish());
}

/** One block from its parts of each sheet, in order of z. */
export function stackSheets(parts: readonly LabelBlock[]): LabelBlock {
  const builder = new BlockBuilder([parts[0].grid[0], parts[0].grid[1], parts.length]);
  for (const part of parts) {
    const ids = builder.table.addAll(part.labels);
    for (let s = 0; s < volumeOf(part.grid); s++) builder.addCopy(part, s, ids);
  }
  return builder.finish();
}

/** Adds a sub-block from its 512 plain voxels. */
export function packSubBlock(builder: BlockBuilder, words: Int32Array): void {
  numberRows(builder.table, words, 0, 64, subBlockRowIds, subBlockIds, 0, 1);
  builder.addRows(subBlockRowIds, subBlockIds);
}

/** Numbers `count` rows of eight voxels for `BlockBuilder.addRows`, as the rows `row`, `row + step` and so on. */
function numberRows(
  table: LabelTable,
  words: Int32Array,
  firstVoxel: number,
  count: number,
  rowIds: Int32Array,
  ids: Int32Array,
  row: number,
  step: number,
): void {
  // Neighbours mostly agree, so the table is asked only where the label changes.
  let low = 0;
  let high = 0;
  let id = BACKGROUND_ID;
  for (let at = 2 * firstVoxel, end = at + 16 * count; at < end; at += 16, row += step) {
    if (words[at] !== low || words[at + 1] !== high) id = table.add((low = words[at]), (high = words[at + 1]));
    let differing = (low ^ words[at + 2]) | (low ^ words[at + 4]) | (low ^ words[at + 6]) | (low ^ words[at + 8]);
    differing |= (low ^ words[at + 10]) | (low ^ words[at + 12]) | (low ^ words[at + 14]) | (high ^ words[at + 3]);
    differing |= (high ^ words[at + 5]) | (high ^ words[at + 7]) | (high ^ words[at + 9]) | (high ^ words[at + 11]);
    differing |= (high ^ words[at + 13]) | (high ^ words[at + 15]);
    rowIds[row] = differing === 0 ? id : MIXED_ROW;
    if (differing !== 0)
      for (let i = 0, from = at; i < 8; i++, from += 2) {
        if (words[from] !== low || words[from + 1] !== high)
          id = table.add((low = words[from]), (high = words[from + 1]));
        ids[8 * row + i] = id;
      }
  }
}
