// The IndexHead and IndexPage messages of proto/stored.proto.
import { asBuffer, concatAs, Int32List, viewAs } from "../bytes.js";
import * as Row from "../labels/count-rows.js";
import { NO_ROWS, ROW, type CountRows } from "../labels/count-rows.js";
import { NO_EDIT, type LastEdit } from "../labels/label-index.js";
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

export const EMPTY_PART: IndexPart = { rows: NO_ROWS, large: [] };
const NO_BYTES = new Uint8Array(0);
const [SUPERVOXELS, ROW_COUNTS, BLOCKS, VOXELS, SURFACE_RUNS, LARGE] = [1, 2, 3, 4, 5, 6];

export function encodeIndexHead(head: IndexHead): Buffer {
  const { mutationId, time, user, app } = head.lastEdit;
  const writer = new WireWriter(head.onlyPage.length + 128);
  writer.field(1, head.size).field(2, head.rows).field(3, head.vacatedRows).field(4, head.pageCount);
  writer.field(5, head.surfaceFloor).field(6, mutationId).field(7, time).field(8, user).field(9, app);
  return writer.field(10, head.onlyPage).finish();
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

export function encodeIndexPage({ rows, large }: IndexPart): Buffer {
  const writer = new WireWriter(3 * rows.length + 64);
  if (rows.length > 0) writeColumns(writer, rows);
  for (const entry of large) {
    const start = writer.begin(LARGE);
    writer.field(1, entry.supervoxel).field(2, entry.size).field(3, entry.movedBy).field(4, entry.movedFrom);
    writer.field(5, entry.surfaceFloor).end(start);
  }
  return writer.finish();
}

function writeColumns(writer: WireWriter, rows: CountRows): void {
  const supervoxels = new Int32List(16);
  let column = writer.begin(ROW_COUNTS);
  for (let start = 0, end: number; start < rows.length; start = end) {
    end = Row.endOfSupervoxel(rows, start);
    supervoxels.push(rows[start + Row.SUPERVOXEL_LOW]);
    supervoxels.push(rows[start + Row.SUPERVOXEL_HIGH]);
    writer.varint((end - start) / ROW);
  }
  writer.end(column);
  writer.field(SUPERVOXELS, asBuffer(supervoxels.toArray()));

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
  const { columns, large } = splitPage(bytes);
  const readerOf = (field: number): WireReader => new WireReader(columns[field] ?? NO_BYTES, "IndexPage");
  const supervoxels = viewAs(Int32Array, columns[SUPERVOXELS] ?? NO_BYTES);

  let rowCount = 0;
  for (const counts = readerOf(ROW_COUNTS); counts.before();) rowCount += counts.varint();
  const rows = new Int32Array(rowCount * ROW);
  const [counts, blocks, voxels, surfaces] = [ROW_COUNTS, BLOCKS, VOXELS, SURFACE_RUNS].map(readerOf);
  for (let word = 0, at = 0, x = 0, y = 0, z = 0, surfaceEnd = 0; word < supervoxels.length; word += 2)
    for (const end = at + counts.varint() * ROW; at < end; at += ROW) {
      if (at === surfaceEnd) {
        surfaceEnd += surfaces.varint() * ROW;
        surfaces.varint();
      }
      rows[at + Row.SUPERVOXEL_LOW] = supervoxels[word];
      rows[at + Row.SUPERVOXEL_HIGH] = supervoxels[word + 1];
      rows[at + Row.X] = x += blocks.sint32();
      rows[at + Row.Y] = y += blocks.sint32();
      rows[at + Row.Z] = z += blocks.sint32();
      rows[at + Row.VOXELS] = voxels.varint();
      rows[at + Row.SURFACE_LOW] = surfaces.low;
      rows[at + Row.SURFACE_HIGH] = surfaces.high;
    }
  return { rows, large };
}

/** Costs nothing for the page's rows. */
export function largeSupervoxelsIn(page: Uint8Array): readonly LargeSupervoxel[] {
  return splitPage(page).large;
}

/** All the rows, each page's together and tidy, with the floors applied. */
export function decodeRows(pages: readonly EncodedRows[]): Int32Array {
  return concatAs(
    Int32Array,
    pages.map(({ page, surfaceFloor }) => {
      const { rows } = decodeIndexPage(page);
      for (let at = 0; surfaceFloor > 0 && at < rows.length; at += ROW)
        if (Row.surfaceAt(rows, at) < surfaceFloor) Row.setSurface(rows, at, surfaceFloor);
      return rows;
    }),
  );
}

function splitPage(bytes: Uint8Array): { columns: (Uint8Array | undefined)[]; large: LargeSupervoxel[] } {
  const columns: Uint8Array[] = [];
  const large: LargeSupervoxel[] = [];
  for (const reader = new WireReader(bytes, "IndexPage"); reader.before();) {
    const field = reader.varint() >> 3;
    if (field === LARGE) large.push(readLarge(reader, reader.enter()));
    else columns[field] = reader.nestedBytes();
  }
  return { columns, large };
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
