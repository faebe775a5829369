// The IndexHead and IndexPage messages of proto/stored.proto.
import { concatAs, concatBytes, Int32List, viewAs } from "../bytes.js";
import * as Row from "../labels/count-rows.js";
import { NO_ROWS, ROW, type CountRows } from "../labels/count-rows.js";
import { NO_EDIT, type LastEdit } from "../labels/label-index.js";
import { distinctPoints } from "../sort.js";
import { nestedTag, varintTag, WireReader, WireWriter } from "../protobuf-wire.js";

export interface IndexTotals {
  /** Voxels. */
  readonly size: number;
  readonly rows: number;
  readonly vacatedRows: number;
}

export interface IndexHead extends IndexTotals {
  readonly pageCount: number;
  /** The least surface mutation id of any block. It stands in for vacated rows that are not kept. */
  readonly surfaceFloor: number;
  readonly lastEdit: LastEdit;
  /** An encoded page if `pageCount` is 1, and otherwise empty. */
  readonly onlyPage: Uint8Array;
}

/** A supervoxel whose rows are kept by region, outside any body, so that moving it moves only this. */
export interface LargeSupervoxel {
  readonly supervoxel: bigint;
  readonly size: number;
  readonly movedBy: number;
  readonly movedFrom: bigint;
  readonly surfaceFloor: number;
}

/** Some of a body's supervoxels: one page, several, or those that an edit moves. */
export interface IndexPart {
  readonly rows: CountRows;
  readonly large: readonly LargeSupervoxel[];
}

/** An encoded page or region, with the least surface mutation id of its rows. */
export interface EncodedRows {
  readonly page: Uint8Array;
  readonly surfaceFloor: number;
}

/** The most rows in an average page. */
export const PAGE_ROWS = 512;
export const EMPTY_PART: IndexPart = { rows: NO_ROWS, large: [] };
const NO_BYTES = new Uint8Array(0);
const SUPERVOXELS = 1;
const ROW_COUNTS = 2;
const BLOCKS = 3;
const VOXELS = 4;
const SURFACE_RUNS = 5;
const LARGE = 6;

export function encodeIndexHead(
  { size, rows, vacatedRows }: IndexTotals,
  pageCount: number,
  surfaceFloor: number,
  lastEdit: LastEdit,
  onlyPage: Uint8Array,
): Buffer {
  const writer = new WireWriter(onlyPage.length + 128);
  writer.field(1, size).field(2, rows).field(3, vacatedRows).field(4, pageCount).field(5, surfaceFloor);
  return writeLastEdit(writer, lastEdit).field(10, onlyPage).finish();
}

/** Appended to a head that was encoded without one, it becomes that head's last edit. */
export function encodeLastEdit(lastEdit: LastEdit): Buffer {
  return writeLastEdit(new WireWriter(), lastEdit).finish();
}

function writeLastEdit(writer: WireWriter, { mutationId, time, user, app }: LastEdit): WireWriter {
  return writer.field(6, mutationId).field(7, time).field(8, user).field(9, app);
}

export function decodeIndexHead(bytes: Uint8Array): IndexHead {
  const reader = new WireReader(bytes, "IndexHead");
  const lastEdit = { ...NO_EDIT };
  const onlyPage: Uint8Array = NO_BYTES;
  const head = { size: 0, rows: 0, vacatedRows: 0, pageCount: 0, surfaceFloor: 0, lastEdit, onlyPage };
  while (reader.before()) {
    const tag = reader.varint();
    if (tag === varintTag(1)) head.size = reader.varint();
    else if (tag === varintTag(2)) head.rows = reader.varint();
    else if (tag === varintTag(3)) head.vacatedRows = reader.varint();
    else if (tag === varintTag(4)) head.pageCount = reader.varint();
    else if (tag === varintTag(5)) head.surfaceFloor = reader.varint();
    else if (tag === varintTag(6)) lastEdit.mutationId = reader.uint64();
    else if (tag === nestedTag(7)) lastEdit.time = reader.string();
    else if (tag === nestedTag(8)) lastEdit.user = reader.string();
    else if (tag === nestedTag(9)) lastEdit.app = reader.string();
    else if (tag === nestedTag(10)) head.onlyPage = reader.nestedBytes();
    else reader.skip(tag, 10);
  }
  return head;
}

/** Spares decoding the rest of the head. */
export function sizeInIndexHead(bytes: Uint8Array): number {
  const reader = new WireReader(bytes, "IndexHead");
  return reader.word() === varintTag(1) ? reader.varint() : decodeIndexHead(bytes).size;
}

export function encodeIndexPage({ rows, large }: IndexPart): Buffer {
  const writer = new WireWriter(rows.length + 64);
  if (rows.length > 0) writeColumns(writer, rows);
  for (const entry of large) {
    const start = writer.begin(LARGE);
    writer.field(1, entry.supervoxel).field(2, entry.size).field(3, entry.movedBy).field(4, entry.movedFrom);
    writer.field(5, entry.surfaceFloor).end(start);
  }
  return writer.finish();
}

function writeColumns(writer: WireWriter, rows: CountRows): void {
  let column = writer.begin(SUPERVOXELS);
  for (let at = 0; at < rows.length; at = Row.endOfSupervoxel(rows, at))
    writer.fixed32(rows[at + Row.SUPERVOXEL_LOW]).fixed32(rows[at + Row.SUPERVOXEL_HIGH]);
  writer.end(column);

  column = writer.begin(ROW_COUNTS);
  for (let start = 0, end: number; start < rows.length; start = end)
    writer.varint(((end = Row.endOfSupervoxel(rows, start)) - start) / ROW);
  writer.end(column);

  column = writer.begin(BLOCKS);
  for (let at = 0; at < rows.length; at += ROW)
    for (let axis = at + Row.X; axis <= at + Row.Z; axis++) writer.sint32(rows[axis] - (at > 0 ? rows[axis - ROW] : 0));
  writer.end(column);

  column = writer.begin(VOXELS);
  for (let at = 0; at < rows.length; at += ROW) writer.words(rows[at + Row.VOXELS], 0);
  writer.end(column);

  column = writer.begin(SURFACE_RUNS);
  for (let start = 0, end = 0; start < rows.length; start = end) {
    const low = rows[start + Row.SURFACE_LOW];
    const high = rows[start + Row.SURFACE_HIGH];
    while (end < rows.length && rows[end + Row.SURFACE_LOW] === low && rows[end + Row.SURFACE_HIGH] === high)
      end += ROW;
    writer.varint((end - start) / ROW).words(low, high);
  }
  writer.end(column);
}

export function decodeIndexPage(bytes: Uint8Array): IndexPart {
  const page = splitPage(bytes);
  const rows = new Int32Array(ROW * rowCountOf(page));
  readRows(page, rows, 0);
  return { rows, large: page.large };
}

function readerOf({ bytes, columns }: SplitPage, field: number): WireReader {
  return new WireReader(bytes, "IndexPage", columns[2 * field]);
}

function columnOf({ bytes, columns }: SplitPage, field: number): Uint8Array {
  return bytes.subarray(columns[2 * field], columns[2 * field + 1]);
}

function rowCountOf(page: SplitPage): number {
  let rowCount = 0;
  for (const counts = readerOf(page, ROW_COUNTS); counts.before(page.columns[2 * ROW_COUNTS + 1]);)
    rowCount += counts.varint();
  return rowCount;
}

/** Gives the position after the last row. */
function readRows(page: SplitPage, rows: Int32Array, first: number): number {
  const supervoxels = readerOf(page, SUPERVOXELS);
  const counts = readerOf(page, ROW_COUNTS);
  const blocks = readerOf(page, BLOCKS);
  const voxels = readerOf(page, VOXELS);
  const surfaces = readerOf(page, SURFACE_RUNS);
  let at = first;
  for (let x = 0, y = 0, z = 0, surfaceEnd = first; supervoxels.before(page.columns[2 * SUPERVOXELS + 1]);) {
    const low = supervoxels.fixed32();
    const high = supervoxels.fixed32();
    for (const end = at + counts.word() * ROW; at < end; at += ROW) {
      if (at === surfaceEnd) {
        surfaceEnd += surfaces.word() * ROW;
        surfaces.word();
      }
      rows[at + Row.SUPERVOXEL_LOW] = low;
      rows[at + Row.SUPERVOXEL_HIGH] = high;
      rows[at + Row.X] = x = (x + blocks.sint32()) | 0;
      rows[at + Row.Y] = y = (y + blocks.sint32()) | 0;
      rows[at + Row.Z] = z = (z + blocks.sint32()) | 0;
      rows[at + Row.VOXELS] = voxels.word();
      rows[at + Row.SURFACE_LOW] = surfaces.low;
      rows[at + Row.SURFACE_HIGH] = surfaces.high;
    }
  }
  return at;
}

/** Those that have any voxels. */
export function supervoxelsOfParts(parts: readonly IndexPart[]): BigUint64Array {
  const words = new Int32List(16);
  for (const { rows } of parts)
    for (let at = 0; at < rows.length; at = rows[at + Row.VOXELS] === 0 ? at + ROW : Row.endOfSupervoxel(rows, at))
      if (rows[at + Row.VOXELS] !== 0) {
        words.push(rows[at + Row.SUPERVOXEL_LOW]);
        words.push(rows[at + Row.SUPERVOXEL_HIGH]);
      }
  const large = parts.flatMap((part) => part.large.map(({ supervoxel }) => supervoxel));
  return concatAs(BigUint64Array, large.length > 0 ? [words.toArray(), BigUint64Array.from(large)] : [words.toArray()]);
}

/** As `supervoxelsOfParts`. A page without vacated rows is not decoded. */
export function supervoxelsOfPages(pages: readonly Uint8Array[]): BigUint64Array {
  const lists = pages.flatMap((bytes): ArrayBufferView[] => {
    const page = splitPage(bytes);
    // No varint but that of 0 has a zero byte.
    if (page.large.length === 0 && !columnOf(page, VOXELS).includes(0)) return [columnOf(page, SUPERVOXELS)];
    return [supervoxelsOfParts([decodeIndexPage(bytes)])];
  });
  return viewAs(BigUint64Array, concatBytes(lists));
}

/** The distinct blocks that hold voxels, at a scale, as a flat list in order of z, y and x. */
export function blocksOfPages(encoded: readonly Uint8Array[], scale: number): Int32Array {
  const pages = encoded.map(splitPage);
  // A row takes a byte or more for each coordinate.
  const coords = new Int32Array(pages.reduce((sum, page) => sum + columnOf(page, BLOCKS).length, 0));
  const length = pages.reduce((at, page) => readBlocks(page, scale, coords, at), 0);
  return distinctPoints(coords.subarray(0, length));
}

/** Gives the position after the last block. */
function readBlocks(page: SplitPage, scale: number, coords: Int32Array, first: number): number {
  const blocks = readerOf(page, BLOCKS);
  const voxels = readerOf(page, VOXELS);
  let at = first;
  for (let x = 0, y = 0, z = 0, end = page.columns[2 * VOXELS + 1]; voxels.at < end;) {
    coords[at] = (x = (x + blocks.sint32()) | 0) >> scale;
    coords[at + 1] = (y = (y + blocks.sint32()) | 0) >> scale;
    coords[at + 2] = (z = (z + blocks.sint32()) | 0) >> scale;
    if (voxels.word() !== 0) at += 3;
  }
  return at;
}

/** Costs nothing for the page's rows. */
export function largeSupervoxelsIn(page: Uint8Array): readonly LargeSupervoxel[] {
  return splitPage(page).large;
}

/** All the rows, each page's together and tidy, with the floors applied. */
export function decodeRows(encoded: readonly EncodedRows[]): Int32Array {
  const pages = encoded.map(({ page }) => splitPage(page));
  const rows = new Int32Array(ROW * pages.reduce((sum, page) => sum + rowCountOf(page), 0));
  let end = 0;
  encoded.forEach(({ surfaceFloor }, index) => {
    const start = end;
    end = readRows(pages[index], rows, start);
    for (let at = start; surfaceFloor > 0 && at < end; at += ROW)
      if (Row.surfaceAt(rows, at) < surfaceFloor) Row.setSurface(rows, at, surfaceFloor);
  });
  return rows;
}

interface SplitPage {
  readonly bytes: Uint8Array;
  /** Field `f` lies from `columns[2 * f]` up to `columns[2 * f + 1]`. */
  readonly columns: readonly number[];
  readonly large: readonly LargeSupervoxel[];
}

function splitPage(bytes: Uint8Array): SplitPage {
  const columns = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
  const large: LargeSupervoxel[] = [];
  for (const reader = new WireReader(bytes, "IndexPage"); reader.before();) {
    const field = reader.word() >> 3;
    const end = reader.enter();
    if (field === LARGE) large.push(readLarge(reader, end));
    else {
      columns[2 * field] = reader.at;
      columns[2 * field + 1] = reader.at = end;
    }
  }
  return { bytes, columns, large };
}

function readLarge(reader: WireReader, end: number): LargeSupervoxel {
  const entry = { supervoxel: 0n, size: 0, movedBy: 0, movedFrom: 0n, surfaceFloor: 0 };
  while (reader.before(end)) {
    const tag = reader.varint();
    if (tag === varintTag(1)) entry.supervoxel = reader.uint64();
    else if (tag === varintTag(2)) entry.size = reader.varint();
    else if (tag === varintTag(3)) entry.movedBy = reader.varint();
    else if (tag === varintTag(4)) entry.movedFrom = reader.uint64();
    else if (tag === varintTag(5)) entry.surfaceFloor = reader.varint();
    else reader.skip(tag, 5);
  }
  return entry;
}
