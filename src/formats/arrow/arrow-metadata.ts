// The flatbuffer that describes an Arrow message. flechette believes its every offset and count, so they are checked here.
// See Message.fbs and Schema.fbs in https://github.com/apache/arrow/tree/main/format.

const KINDS = [undefined, "schema", "dictionary", "rows"] as const;
const [TIMESTAMP, UNION] = [10, 14];
/** Older versions describe a buffer in another way, and lack the prefix that every message here has. */
const V4 = 3;
const DEEPEST_FIELD = 64;
/** flechette expands a dictionary to the length of its first node, before anything else can be checked. */
const MOST_CATEGORIES = 2 ** 25;

export interface ArrowMetadata {
  readonly kind: "schema" | "dictionary" | "rows";
  readonly bodyLength: number;
}

/** Gives the place of a table's field from its number, or 0 if it is absent. */
type Table = (field: number) => number;

/** Undefined if it is damaged. */
export function describeMessage(metadata: Buffer): ArrowMetadata | undefined {
  try {
    return new Walk(metadata).message();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** Visits all that has a length. Like a Buffer's own methods, it throws a RangeError at what lies out of bounds. */
class Walk {
  /** Parts may be shared, and even hold themselves, so the work has a bound of its own. */
  private budget: number;

  constructor(private readonly bytes: Buffer) {
    this.budget = 64 * bytes.length;
  }

  message(): ArrowMetadata | undefined {
    const message = this.table(0);
    const [kind, bodyLength] = [KINDS.at(this.byte(message(1))), this.long(message(3))];
    const version = message(0) && this.bytes.readInt16LE(message(0));
    if (!kind || !message(2) || version < V4) return undefined;
    const header = this.table(message(2));
    if (kind === "schema") this.fields(header(1), header(2), 0);
    else if (kind === "rows") this.batch(header, bodyLength);
    else this.require(this.batch(this.table(header(1)), bodyLength) <= MOST_CATEGORIES);
    this.notes(message(4));
    return { kind, bodyLength };
  }

  private fields(list: number, notes: number, depth: number): void {
    this.require(depth <= DEEPEST_FIELD);
    this.notes(notes);
    for (const at of this.items(list, 4)) {
      const field = this.table(at);
      const type = this.byte(field(2));
      this.vector(field(0), 1);
      if (type === TIMESTAMP || type === UNION) this.vector(this.table(field(3))(1), type === UNION ? 4 : 1);
      this.fields(field(5), field(6), depth + 1);
    }
  }

  private notes(list: number): void {
    for (const at of this.items(list, 4)) for (const part of [0, 1]) this.vector(this.table(at)(part), 1);
  }

  /** Gives the length of its first node, or NaN. */
  private batch(batch: Table, bodyLength: number): number {
    const [nodes, end] = this.vector(batch(1), 16);
    this.require(nodes === end || this.long(nodes) === this.long(batch(0)));
    let buffers = 0;
    for (const at of this.items(batch(2), 16)) {
      this.require(this.long(at) + this.long(at + 8) <= bodyLength);
      buffers++;
    }
    for (const at of this.items(batch(4), 8)) this.require(this.long(at) <= buffers);
    return nodes === end ? NaN : this.long(nodes);
  }

  private table(pointer: number): Table {
    const { bytes } = this;
    const table = pointer + bytes.readInt32LE(pointer);
    const places = table - bytes.readInt32LE(table);
    return (field) => {
      const offset = 4 + 2 * field < bytes.readInt16LE(places) ? bytes.readInt16LE(places + 4 + 2 * field) : 0;
      this.require(offset >= 0);
      return offset && table + offset;
    };
  }

  /** Gives where its items begin and end. */
  private vector(pointer: number, itemBytes: number): [number, number] {
    if (!pointer) return [0, 0];
    const start = pointer + this.bytes.readInt32LE(pointer) + 4;
    const length = itemBytes * this.bytes.readUInt32LE(start - 4);
    this.require(start + length <= this.bytes.length && (this.budget -= 4 + length) >= 0);
    return [start, start + length];
  }

  private *items(pointer: number, itemBytes: number): Generator<number> {
    const [start, end] = this.vector(pointer, itemBytes);
    for (let at = start; at < end; at += itemBytes) yield at;
  }

  private byte(at: number): number {
    return at && this.bytes.readUInt8(at);
  }

  private long(at: number): number {
    return at && this.bytes.readUInt32LE(at) + 2 ** 32 * this.bytes.readUInt32LE(at + 4);
  }

  private require(holds: boolean): void {
    if (!holds) throw new RangeError("out of bounds");
  }
}
