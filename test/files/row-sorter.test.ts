import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { RowSorter } from "../../src/files/row-sorter.js";
import { sortRows } from "../../src/formats/sort.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";

const ORDER = { width: 2, columns: [{ at: 1, unsigned: true }, { at: 0 }] };

it.each([
  ["nothing", 0, 100, 5],
  ["what fits in memory", 90, 100, 5],
  ["a few runs of equal rows", 1000, 300, 1],
  ["more runs than are merged at once", 20_000, 256, 2000],
])("sorts %s", async (_, count, rowsHeld, spread) => {
  const [folder, dice] = [freshFolder(), new Dice(SEED)];
  let [largest, files] = [0, 0];
  const sorter = new RowSorter(ORDER, {
    rowsHeld,
    scratch: () => Promise.resolve(folder),
    sort(rows, { width, columns }) {
      [largest, files] = [Math.max(largest, rows.length / width), Math.max(files, readdirSync(folder).length)];
      return Promise.resolve(sortRows(rows, width, columns));
    },
  });
  const rows = Int32Array.from({ length: 2 * count }, () => dice.below(spread) - (spread >> 1));
  for (let at = 0; at < rows.length; at += 20) await sorter.add(rows.subarray(at, at + 20));
  const sorted: number[] = [];
  for await (const table of sorter.sorted()) sorted.push(...table);

  expect(sorted).toEqual([...sortRows(rows, ORDER.width, ORDER.columns)]);
  expect(largest).toBeLessThan(rowsHeld + 10);
  expect(files).toBeLessThanOrEqual(count < rowsHeld ? 0 : 65);
  expect(readdirSync(folder)).toEqual([]);
});
