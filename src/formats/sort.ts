// Sorts tables of int32 that are laid out row after row, with no object or comparison callback per row.

export interface SortColumn {
  /** The column's position in a row. */
  readonly at: number;
  readonly unsigned?: boolean;
}

/** For rows that begin with x, y and z. */
export const ZYX: readonly SortColumn[] = [{ at: 2 }, { at: 1 }, { at: 0 }];

const SIGN_BIT = 1 << 31;
const FEW_ROWS = 24;

/** Row numbers in ascending order of `columns`, the first of which counts most. Equal rows keep their order. */
export function sortedOrder(rows: Int32Array, width: number, columns: readonly SortColumn[]): Uint32Array {
  const count = rows.length / width;
  let order: Uint32Array = new Uint32Array(count);
  for (let row = 0; row < count; row++) order[row] = row;
  if (count <= FEW_ROWS) return insertionSort(rows, width, columns, order);
  if (isSorted(rows, width, columns)) return order;
  for (const column of columns.toReversed()) order = radixSort(rows, width, column, order);
  return order;
}

export function sortRows(rows: Int32Array, width: number, columns: readonly SortColumn[]): Int32Array {
  return pickRows(rows, width, sortedOrder(rows, width, columns));
}

export function pickRows(rows: Int32Array, width: number, picked: Uint32Array): Int32Array {
  const result = new Int32Array(picked.length * width);
  for (let row = 0, to = 0; row < picked.length; row++)
    for (let from = picked[row] * width, end = from + width; from < end;) result[to++] = rows[from++];
  return result;
}

/** Sorts the rows, and of those that are equal in `columns` keeps the last. */
export function distinctRows(rows: Int32Array, width: number, columns: readonly SortColumn[]): Int32Array {
  const order = sortedOrder(rows, width, columns);
  let kept = 0;
  for (let i = 0; i < order.length; i++)
    if (i + 1 === order.length || compareRows(rows, order[i] * width, rows, order[i + 1] * width, columns) !== 0)
      order[kept++] = order[i];
  return pickRows(rows, width, order.subarray(0, kept));
}

/** Compares the rows that begin at `atA` and `atB`. */
export function compareRows(
  a: Int32Array,
  atA: number,
  b: Int32Array,
  atB: number,
  columns: readonly SortColumn[],
): number {
  for (let i = 0; i < columns.length; i++) {
    const { at, unsigned } = columns[i];
    const left = a[atA + at];
    const right = b[atB + at];
    if (left !== right) return (unsigned ? left >>> 0 < right >>> 0 : left < right) ? -1 : 1;
  }
  return 0;
}

function isSorted(rows: Int32Array, width: number, columns: readonly SortColumn[]): boolean {
  for (let at = width; at < rows.length; at += width)
    if (compareRows(rows, at - width, rows, at, columns) > 0) return false;
  return true;
}

function insertionSort(
  rows: Int32Array,
  width: number,
  columns: readonly SortColumn[],
  order: Uint32Array,
): Uint32Array {
  for (let row = 1; row < order.length; row++) {
    let to = row;
    for (; to > 0 && compareRows(rows, order[to - 1] * width, rows, row * width, columns) > 0; to--)
      order[to] = order[to - 1];
    order[to] = row;
  }
  return order;
}

/** Reorders by one column, visiting only the bits in which its values differ. */
function radixSort(rows: Int32Array, width: number, column: SortColumn, initial: Uint32Array): Uint32Array {
  const count = initial.length;
  const flip = column.unsigned ? 0 : SIGN_BIT;
  let keys = new Int32Array(count);
  let varying = 0;
  for (let i = 0; i < count; i++) {
    keys[i] = rows[initial[i] * width + column.at] ^ flip;
    varying |= keys[i] ^ keys[0];
  }
  if (varying === 0) return initial;

  const digitBits = count < 2048 ? 8 : 11;
  const digitMask = (1 << digitBits) - 1;
  const starts = new Uint32Array(digitMask + 2);
  let order = initial;
  let spareOrder: Uint32Array = new Uint32Array(count);
  let spareKeys = new Int32Array(count);
  for (let shift = 0; shift < 32; shift += digitBits) {
    if (((varying >>> shift) & digitMask) === 0) continue;
    starts.fill(0);
    for (let i = 0; i < count; i++) starts[((keys[i] >>> shift) & digitMask) + 1]++;
    for (let digit = 1; digit <= digitMask; digit++) starts[digit] += starts[digit - 1];
    for (let i = 0; i < count; i++) {
      const to = starts[(keys[i] >>> shift) & digitMask]++;
      spareOrder[to] = order[i];
      spareKeys[to] = keys[i];
    }
    [order, spareOrder, keys, spareKeys] = [spareOrder, order, spareKeys, keys];
  }
  return order;
}
