// Mapping entries at rest, which are searched as they are. See "The mapping" in docs/stored-format.md.
import { BODY_HIGH, BODY_LOW, ENTRY, HASH, HIGH, type Segment } from "./mapping-segment.js";

/** The words of an entry, and then the number of its stamp. */
const FIELDS = ENTRY + 1;
const BASES_AT = 8;
const WIDTHS_AT = BASES_AT + 4 * FIELDS;
const STAMPS_AT = WIDTHS_AT + FIELDS;
/** Every field is read and written as an int32, and so may reach this far past the last. */
const PADDING_BYTES = 4;

/** One field of every entry: its difference from the least, in as few bytes as the greatest difference takes. */
class Column {
  private readonly mask: number;

  constructor(
    private readonly view: DataView,
    private readonly start: number,
    private readonly stride: number,
    private readonly base: number,
    width: number,
  ) {
    this.mask = width === 4 ? -1 : (1 << (8 * width)) - 1;
  }

  at(entry: number): number {
    return (this.base + (this.view.getInt32(this.start + this.stride * entry, true) & this.mask)) | 0;
  }

  copyTo(target: Int32Array, first: number, step: number, count: number, added = 0): void {
    for (let entry = 0; entry < count; entry++) target[first + step * entry] = this.at(entry) + added;
  }
}

/** It shares the memory of its bytes. The hashes of a shard all have one sign, so they are compared as int32. */
export class MappingPage {
  readonly count: number;
  readonly stampCount: number;
  readonly hashes: Column;
  readonly highs: Column;
  readonly bodyLows: Column;
  readonly bodyHighs: Column;
  readonly stampOf: Column;
  private readonly view: DataView;
  /** Entries to a unit of hash. */
  private readonly density: number;

  constructor(readonly bytes: Uint8Array) {
    const view = (this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
    this.count = view.getInt32(0, true);
    this.stampCount = view.getInt32(4, true);
    let [start, stride] = [STAMPS_AT + 16 * this.stampCount, 0];
    for (let field = 0; field < FIELDS; field++) stride += bytes[WIDTHS_AT + field];
    const next = (field: number): Column => {
      const width = bytes[WIDTHS_AT + field];
      return new Column(view, (start += width) - width, stride, view.getInt32(BASES_AT + 4 * field, true), width);
    };
    this.hashes = next(HASH);
    this.highs = next(HIGH);
    this.bodyLows = next(BODY_LOW);
    this.bodyHighs = next(BODY_HIGH);
    this.stampOf = next(ENTRY);
    this.density = this.count / (this.hashes.at(Math.max(this.count - 1, 0)) - this.hashes.at(0) + 1.5);
  }

  versionOf(stamp: number): number {
    return this.view.getFloat64(STAMPS_AT + 16 * stamp, true);
  }

  mutationOf(stamp: number): number {
    return this.view.getFloat64(STAMPS_AT + 16 * stamp + 8, true);
  }

  /** The first entry whose hash is at least `hash`. Hashes are spread evenly, so two guesses come within a few entries. */
  seek(hash: number): number {
    const { hashes, count } = this;
    if (count === 0) return 0;
    let entry = this.guess(this.guess(0, hash), hash);
    while (entry > 0 && hashes.at(entry - 1) >= hash) entry--;
    while (entry < count && hashes.at(entry) < hash) entry++;
    return entry;
  }

  private guess(from: number, hash: number): number {
    return Math.max(0, Math.min(from + (((hash - this.hashes.at(from)) * this.density) | 0), this.count - 1));
  }
}

export function decodePage(bytes: Uint8Array): MappingPage {
  return new MappingPage(bytes);
}

/** Joins the pages of one segment, given in order. */
export function segmentOf(pages: readonly MappingPage[]): Segment {
  const stampOf = new Int32Array(pages.reduce((sum, { count }) => sum + count, 0));
  const entries = new Int32Array(ENTRY * stampOf.length);
  const stamps: number[] = [];
  let first = 0;
  for (const page of pages) {
    [page.hashes, page.highs, page.bodyLows, page.bodyHighs].forEach((column, word) =>
      column.copyTo(entries, ENTRY * first + word, ENTRY, page.count),
    );
    page.stampOf.copyTo(stampOf, first, 1, page.count, stamps.length / 2);
    for (let stamp = 0; stamp < page.stampCount; stamp++) stamps.push(page.versionOf(stamp), page.mutationOf(stamp));
    first += page.count;
  }
  return { entries, stampOf, stamps: Float64Array.from(stamps) };
}

/** Encodes the entries from `from` up to `to`, with each stamp that they use once. */
export function encodePage(segment: Segment, from = 0, to = segment.stampOf.length): Buffer {
  const { stamps, numbers } = renumberStamps(segment, from, to);
  const fields = [HASH, HIGH, BODY_LOW, BODY_HIGH].map((word) =>
    fieldOf(segment.entries, ENTRY * from + word, ENTRY, to - from),
  );
  fields.push(fieldOf(numbers, 0, 1, to - from));
  const stride = fields.reduce((sum, { width }) => sum + width, 0);
  let start = STAMPS_AT + 8 * stamps.length;
  const bytes = Buffer.allocUnsafe(start + stride * (to - from) + PADDING_BYTES).fill(0);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  view.setInt32(0, to - from, true);
  view.setInt32(4, stamps.length / 2, true);
  stamps.forEach((value, index) => view.setFloat64(STAMPS_AT + 8 * index, value, true));
  fields.forEach((field, index) => {
    view.setInt32(BASES_AT + 4 * index, field.base, true);
    bytes[WIDTHS_AT + index] = field.width;
    if (field.width > 0) writeField(field, view, start, stride);
    start += field.width;
  });
  return bytes;
}

/** `count` values, at every `step`th place from `first` on. */
interface Field {
  readonly values: Int32Array;
  readonly first: number;
  readonly step: number;
  readonly count: number;
  readonly base: number;
  readonly width: number;
}

function fieldOf(values: Int32Array, first: number, step: number, count: number): Field {
  let base = count > 0 ? values[first] : 0;
  let most = base;
  for (let i = 1; i < count; i++) {
    const value = values[first + step * i];
    if (value < base) base = value;
    if (value > most) most = value;
  }
  return { values, first, step, count, base, width: (39 - Math.clz32(most - base)) >> 3 };
}

function writeField({ values, first, step, count, base }: Field, view: DataView, start: number, stride: number): void {
  for (let i = 0, at = start; i < count; i++, at += stride)
    view.setInt32(at, view.getInt32(at, true) | (values[first + step * i] - base), true);
}

function renumberStamps(segment: Segment, from: number, to: number): { stamps: number[]; numbers: Int32Array } {
  const stamps: number[] = [];
  const numbers = segment.stampOf.slice(from, to);
  const numberOfStamp = Array<number>(segment.stamps.length / 2).fill(-1);
  // A mutation writes to one version, so its id alone tells stamps apart.
  const numberOfMutation = new Map<number, number>();
  for (let i = 0; i < numbers.length; i++) {
    const stamp = numbers[i];
    if (numberOfStamp[stamp] < 0) {
      const mutationId = segment.stamps[2 * stamp + 1];
      numberOfStamp[stamp] =
        numberOfMutation.get(mutationId) ?? stamps.push(segment.stamps[2 * stamp], mutationId) / 2 - 1;
      numberOfMutation.set(mutationId, numberOfStamp[stamp]);
    }
    numbers[i] = numberOfStamp[stamp];
  }
  return { stamps, numbers };
}
