// The LabelIndex and LabelIndices messages of proto/labelmap.proto. See docs/formats/label-index.md.
import { InvalidInputError } from "../../errors.js";
import { concatBytes, Int32List } from "../bytes.js";
import { lz4WithLength } from "../lz4.js";
import { nestedTag, varintTag, WireReader, WireWriter } from "../protobuf-wire.js";
import { sortRows } from "../sort.js";
import * as Row from "./count-rows.js";
import { BY_BLOCK, ROW, type CountRows } from "./count-rows.js";

export interface LastEdit {
  readonly mutationId: bigint;
  /** RFC 3339. */
  readonly time: string;
  readonly user: string;
  readonly app: string;
}

export interface LabelIndex {
  readonly label: bigint;
  readonly rows: CountRows;
  readonly lastEdit: LastEdit;
}

export const NO_EDIT: LastEdit = { mutationId: 0n, time: "", user: "", app: "" };

const SIGN = 1 << 20;
const fromSignMagnitude = (bits: number): number => (bits & SIGN ? -1 : 1) * (bits & (SIGN - 1));
const toSignMagnitude = (coord: number): number => (coord < 0 ? SIGN | -coord : coord);

/** Counts of 0 are dropped. */
export function decodeLabelIndex(bytes: Uint8Array): LabelIndex {
  return readIndex(new WireReader(bytes, "LabelIndex"), bytes.length, new Int32List());
}

export function* decodeLabelIndices(bytes: Uint8Array): Generator<LabelIndex> {
  const reader = new WireReader(bytes, "LabelIndices");
  const rows = new Int32List();
  while (reader.before()) {
    const tag = reader.tag();
    if (tag === nestedTag(1)) yield readIndex(reader, reader.enter(), rows);
    else reader.skip(tag, Infinity);
  }
}

/** `rows` is room to work in. */
function readIndex(reader: WireReader, end: number, rows: Int32List): LabelIndex {
  rows.clear();
  const lastEdit = { ...NO_EDIT };
  let label = 0n;
  while (reader.before(end)) {
    const tag = reader.tag();
    if (tag === nestedTag(1)) readBlock(reader, reader.enter(), rows);
    else if (tag === varintTag(2)) label = reader.uint64();
    else if (tag === varintTag(3)) lastEdit.mutationId = reader.uint64();
    else if (tag === nestedTag(4)) lastEdit.time = reader.string();
    else if (tag === nestedTag(5)) lastEdit.user = reader.string();
    else if (tag === nestedTag(6)) lastEdit.app = reader.string();
    else reader.skip(tag, 6);
  }
  const tidy = Row.occupiedRows(Row.tidyRows(rows.toArray()));
  if (tidy.length > 0 && Row.supervoxelAt(tidy, 0) === 0n)
    throw new InvalidInputError(`the index of label ${label} counts voxels of supervoxel 0, which is the background`);
  return { label, rows: tidy, lastEdit };
}

/** One entry of `blocks`. Its key may come before or after its counts. */
function readBlock(reader: WireReader, end: number, rows: Int32List): void {
  const first = rows.length;
  let keyLow = 0;
  let keyHigh = 0;
  let surfaceLow = 0;
  let surfaceHigh = 0;
  while (reader.before(end)) {
    const tag = reader.tag();
    if (tag === varintTag(1)) {
      keyLow = reader.word();
      keyHigh = reader.high;
    } else if (tag === nestedTag(2)) {
      for (const countsEnd = reader.enter(); reader.before(countsEnd);) {
        const inner = reader.tag();
        if (inner === nestedTag(1)) readCount(reader, reader.enter(), rows);
        else if (inner === varintTag(2)) {
          surfaceLow = reader.word();
          surfaceHigh = reader.high;
        } else reader.skip(inner, 2);
      }
    } else reader.skip(tag, 2);
  }
  if (keyHigh < 0) reader.refuse("a block's key has more than 63 bits");
  const { values } = rows;
  for (let at = first; at < rows.length; at += ROW) {
    values[at + Row.X] = fromSignMagnitude(keyLow);
    values[at + Row.Y] = fromSignMagnitude((keyLow >>> 21) | (keyHigh << 11));
    values[at + Row.Z] = fromSignMagnitude(keyHigh >>> 10);
    values[at + Row.SURFACE_LOW] = surfaceLow;
    values[at + Row.SURFACE_HIGH] = surfaceHigh;
  }
}

function readCount(reader: WireReader, end: number, rows: Int32List): void {
  const at = rows.extend(ROW);
  while (reader.before(end)) {
    const tag = reader.tag();
    if (tag === varintTag(1)) {
      rows.values[at + Row.SUPERVOXEL_LOW] = reader.word();
      rows.values[at + Row.SUPERVOXEL_HIGH] = reader.high;
    } else if (tag === varintTag(2)) {
      rows.values[at + Row.VOXELS] = reader.word();
      if (reader.high !== 0) reader.refuse("a count has more than 32 bits");
    } else reader.skip(tag, 2);
  }
}

/** The rows may be in any order. Vacated ones count only towards their block's surface mutation id. */
export function encodeLabelIndex(index: LabelIndex): Buffer {
  const writer = new WireWriter(4 * index.rows.length + 256);
  writeIndex(writer, index);
  return writer.finish();
}

export function encodeLabelIndices(indices: readonly LabelIndex[]): Buffer {
  const writer = new WireWriter(indices.reduce((sum, { rows }) => sum + 4 * rows.length + 64, 0));
  for (const index of indices) {
    const start = writer.begin(1);
    writeIndex(writer, index);
    writer.end(start);
  }
  return writer.finish();
}

/** The records of GET indices-compressed. */
export function encodeCompressedIndices(indices: readonly LabelIndex[]): Buffer {
  const LZ4_WITHOUT_CHECKSUM = Uint8Array.of(0x80);
  return concatBytes(
    indices.flatMap((index) => {
      if (index.rows.length === 0) return [BigUint64Array.of(0n, index.label)];
      const compressed = lz4WithLength(encodeLabelIndex(index));
      return [BigUint64Array.of(BigInt(1 + compressed.length), index.label), LZ4_WITHOUT_CHECKSUM, compressed];
    }),
  );
}

function writeIndex(writer: WireWriter, { label, rows: unsorted, lastEdit }: LabelIndex): void {
  const rows = sortRows(unsorted, ROW, BY_BLOCK);
  for (let start = 0, end = 0; start < rows.length; start = end) {
    let latest = start;
    let occupied = false;
    for (; end < rows.length && inSameBlock(rows, start, end); end += ROW) {
      occupied ||= rows[end + Row.VOXELS] !== 0;
      if (Row.surfaceAt(rows, end) > Row.surfaceAt(rows, latest)) latest = end;
    }
    if (occupied) writeBlock(writer, rows, start, end, latest);
  }
  writer.field(2, label).field(3, lastEdit.mutationId);
  writer.field(4, lastEdit.time).field(5, lastEdit.user).field(6, lastEdit.app);
}

function inSameBlock(rows: Int32Array, a: number, b: number): boolean {
  return (
    rows[a + Row.X] === rows[b + Row.X] && rows[a + Row.Y] === rows[b + Row.Y] && rows[a + Row.Z] === rows[b + Row.Z]
  );
}

function writeBlock(writer: WireWriter, rows: Int32Array, start: number, end: number, latest: number): void {
  const y = toSignMagnitude(rows[start + Row.Y]);
  const entry = writer.begin(1);
  writer
    .varint(varintTag(1))
    .words(toSignMagnitude(rows[start + Row.X]) | (y << 21), (y >>> 11) | (toSignMagnitude(rows[start + Row.Z]) << 10));
  const counts = writer.begin(2);
  for (let at = start; at < end; at += ROW) {
    if (rows[at + Row.VOXELS] === 0) continue;
    const count = writer.begin(1);
    writer.varint(varintTag(1)).words(rows[at + Row.SUPERVOXEL_LOW], rows[at + Row.SUPERVOXEL_HIGH]);
    writer.varint(varintTag(2)).words(rows[at + Row.VOXELS], 0);
    writer.end(count);
  }
  if (Row.surfaceAt(rows, latest) > 0)
    writer.varint(varintTag(2)).words(rows[latest + Row.SURFACE_LOW], rows[latest + Row.SURFACE_HIGH]);
  writer.end(counts);
  writer.end(entry);
}
