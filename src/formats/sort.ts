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
  // Columns whose values lie close together share one key.
  const keys = new Int32Array(count);
  let bits = 0;
  for (const column of columns.toReversed()) {
    const { least, span } = rangeOf(rows, width, column);
    if (bits + span > 32) {
      order = radixSort(keys, bits, order);
      keys.fill((bits = 0));
    }
    if (span > 0) addToKeys(keys, bits, rows, width, column.at, least, order);
    bits += span;
  }
  return radixSort(keys, bits, order);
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

/** `distinctRows` for a flat list of x, y, z. Where a point fits in one key, the keys alone are sorted. */
export function distinctPoints(coords: Int32Array): Int32Array {
  if (coords.length <= 3 * FEW_ROWS) return distinctRows(coords, 3, ZYX);
  const [z, y, x] = ZYX.map((column) => rangeOf(coords, 3, column));
  const bits = x.span + y.span + z.span;
  if (bits > 31) return distinctRows(coords, 3, ZYX);
  return pointsOfKeys(sortKeys(keysOfPoints(coords, x, y, z), bits), x, y, z);
}

function keysOfPoints(coords: Int32Array, x: Range, y: Range, z: Range): Int32Array {
  const keys = new Int32Array(coords.length / 3);
  for (let i = 0, at = 0; i < keys.length; i++, at += 3)
    keys[i] =
      ((((coords[at + 2] - z.least) << y.span) | (coords[at + 1] - y.least)) << x.span) | (coords[at] - x.least);
  return keys;
}

/** Leaves out each key that repeats the one before it. */
function pointsOfKeys(keys: Int32Array, x: Range, y: Range, z: Range): Int32Array {
  const coords = new Int32Array(3 * keys.length);
  let at = 0;
  for (let i = 0, last = -1; i < keys.length; last = keys[i++]) {
    if (keys[i] === last) continue;
    coords[at++] = x.least + (keys[i] & ~(-1 << x.span));
    coords[at++] = y.least + ((keys[i] >> x.span) & ~(-1 << y.span));
    coords[at++] = z.least + (keys[i] >> (x.span + y.span));
  }
  return coords.subarray(0, at);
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

/** The least value of a column, and the bits that the differences from it take. */
interface Range {
  readonly least: number;
  readonly span: number;
}

function rangeOf(rows: Int32Array, width: number, { at, unsigned }: SortColumn): Range {
  const flip = unsigned ? SIGN_BIT : 0;
  let least = rows[at] ^ flip;
  let most = least;
  for (let i = at; i < rows.length; i += width) {
    const value = rows[i] ^ flip;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  return { least: least ^ flip, span: 32 - Math.clz32(most - least) };
}

function addToKeys(
  keys: Int32Array,
  shift: number,
  rows: Int32Array,
  width: number,
  at: number,
  least: number,
  order: Uint32Array,
): void {
  for (let i = 0; i < keys.length; i++) keys[i] |= (rows[order[i] * width + at] - least) << shift;
}

/** Reorders by the low `bits` of the keys, one for each place in `order`. It spoils both arrays. */
function radixSort(keys: Int32Array, bits: number, order: Uint32Array): Uint32Array {
  const digitBits = digitBitsFor(keys, bits);
  const starts = new Int32Array(1 + (1 << digitBits));
  let from: Keyed = { keys, order };
  let to: Keyed = { keys: new Int32Array(keys.length), order: new Uint32Array(keys.length) };
  for (let shift = 0; shift < bits; shift += digitBits, [from, to] = [to, from]) {
    findStarts(from.keys, shift, starts);
    distribute(from, shift, starts, to);
  }
  return from.order;
}

/** As `radixSort`, for keys with nothing attached. */
function sortKeys(keys: Int32Array, bits: number): Int32Array {
  const digitBits = digitBitsFor(keys, bits);
  const starts = new Int32Array(1 + (1 << digitBits));
  let [from, to]: Int32Array[] = [keys, new Int32Array(keys.length)];
  for (let shift = 0; shift < bits; shift += digitBits, [from, to] = [to, from]) {
    findStarts(from, shift, starts);
    distributeKeys(from, shift, starts, to);
  }
  return from;
}

function distributeKeys(keys: Int32Array, shift: number, starts: Int32Array, to: Int32Array): void {
  const mask = starts.length - 2;
  for (let i = 0; i < keys.length; i++) to[starts[(keys[i] >>> shift) & mask]++] = keys[i];
}

function digitBitsFor(keys: Int32Array, bits: number): number {
  return Math.ceil(bits / Math.ceil(bits / (keys.length < 2048 ? 8 : 11)));
}

interface Keyed {
  readonly keys: Int32Array;
  readonly order: Uint32Array;
}

function findStarts(keys: Int32Array, shift: number, starts: Int32Array): void {
  const mask = starts.fill(0).length - 2;
  for (let i = 0; i < keys.length; i++) starts[((keys[i] >>> shift) & mask) + 1]++;
  for (let digit = 1; digit <= mask; digit++) starts[digit] += starts[digit - 1];
}

function distribute({ keys, order }: Keyed, shift: number, starts: Int32Array, to: Keyed): void {
  const mask = starts.length - 2;
  const { keys: toKeys, order: toOrder } = to;
  for (let i = 0; i < keys.length; i++) {
    const place = starts[(keys[i] >>> shift) & mask]++;
    toOrder[place] = order[i];
    toKeys[place] = keys[i];
  }
}
