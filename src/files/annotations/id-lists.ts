// Reads a column whose cells have any number of ids. Whatever may have lost a digit is refused.
import { InvalidInputError } from "../../errors.js";
import type { IdLists } from "../../formats/annotations/model.js";
import { Int32List } from "../../formats/bytes.js";
import { labelsOf, wordsOf } from "../../formats/labels/label.js";
import { inPlainDigits } from "../properties/ids.js";
import { idOf, idsIn, putDigits } from "../tables/ids.js";
import type { RowBatch } from "../tables/table.js";
import { TextCells } from "../tables/text-rows.js";
import { itemsIn } from "./lists.js";

/** One id that a spreadsheet has been at: with grouped thousands, protected, or rounded with a decimal comma. */
const ONE_ID = /^(\d{1,3}([\s.,'’]\d{3})+|="\d+"|\d+,0+|\d,\d+e\+?\d+)$/i;

/** Of the batch's first column. `cellAt` gives null for a gap. */
export function idListsIn(batch: RowBatch, cellAt: (row: number) => unknown, what: string): IdLists {
  const [cells] = batch.columns;
  if (cells instanceof BigUint64Array || cells instanceof BigInt64Array) return { ids: idsIn(batch, 0, what) };
  const exactBelow = cells instanceof Float32Array ? 2 ** 24 : 2 ** 53;
  const [words, ends] = [new Int32List(2 * batch.length), new Uint32Array(batch.length)];
  const one = new BigUint64Array(1);
  const oneWords = wordsOf(one);
  const push = (): void => {
    words.push(oneWords[0]);
    words.push(oneWords[1]);
  };
  for (let row = 0; row < ends.length; ends[row++] = words.length / 2) {
    if (cells instanceof TextCells && putDigits(cells, row, oneWords, 0)) {
      push();
      continue;
    }
    for (const item of membersOf(cellAt(row))) {
      const id = typeof item === "bigint" && BigInt.asUintN(64, item) === item ? item : idOf(item, exactBelow);
      if (typeof id === "string") throw new InvalidInputError(`${batch.placeOf(row)}: the ${what} ${id}`);
      one[0] = id;
      push();
    }
  }
  return { ids: labelsOf(words.toArray()), ends };
}

function membersOf(cell: unknown): unknown[] {
  if (cell === null) return [];
  if (typeof cell !== "string" || !ONE_ID.test(cell)) return itemsIn(cell)?.filter((item) => item !== null) ?? [cell];
  // 101,102 may be two ids or one, so it is left for `idOf` to refuse.
  return /^\d+([ ,]\d+)+$/.test(cell) ? [cell] : inPlainDigits([cell]);
}
