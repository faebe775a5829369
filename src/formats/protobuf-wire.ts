// The protobuf wire format, with each uint64 as two int32 words, so that a million labels cost no million objects.
// The messages are defined in proto/, and the tests hold every codec built on this against protobufjs.
import { InvalidInputError } from "../errors.js";
import { asBuffer } from "./bytes.js";

const VARINT = 0;
const FIXED64 = 1;
const NESTED = 2;
const FIXED32 = 5;
const WORD = 2 ** 32;

export const varintTag = (field: number): number => (field << 3) | VARINT;
export const nestedTag = (field: number): number => (field << 3) | NESTED;

export class WireReader {
  /** The words of the varint that was read last. */
  low = 0;
  high = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly message: string,
    public at = 0,
  ) {}

  /** Whether more remains of a message that ends at `end`. */
  before(end = this.bytes.length): boolean {
    if (this.at > end) this.refuse("a field runs past the end of its message");
    return this.at < end;
  }

  /** Exact up to 2^53. Take larger values from `low` and `high`. */
  varint(): number {
    const low = this.word() >>> 0;
    return this.high === 0 ? low : (this.high >>> 0) * WORD + low;
  }

  /** Reads a varint, and gives its low word. */
  word(): number {
    const { bytes, at } = this;
    if (at >= bytes.length || bytes[at] > 127) return this.longWord();
    this.at = at + 1;
    this.high = 0;
    return (this.low = bytes[at]);
  }

  /** One of more than 32 bits is -1, which `skip` refuses. */
  tag(): number {
    const tag = this.word();
    return this.high === 0 ? tag : -1;
  }

  private longWord(): number {
    const { bytes } = this;
    let low = 0;
    let high = 0;
    for (let shift = 0, { at } = this; shift < 70; shift += 7) {
      if (at >= bytes.length) this.refuse("it is cut short");
      const byte = bytes[at++];
      const bits = byte & 127;
      if (shift < 32) low |= bits << shift;
      if (shift >= 28) high |= shift === 28 ? bits >> 4 : bits << (shift - 32);
      if (byte > 127) continue;
      if (shift === 63 && bits > 1) break;
      this.at = at;
      this.high = high;
      return (this.low = low);
    }
    return this.refuse("a number has more than 64 bits");
  }

  fixed32(): number {
    const { bytes, at } = this;
    this.at = at + 4;
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  }

  uint64(): bigint {
    const value = this.varint();
    return Number.isSafeInteger(value) ? BigInt(value) : (BigInt(this.high >>> 0) << 32n) | BigInt(this.low >>> 0);
  }

  sint32(): number {
    const zigzag = this.word();
    return (zigzag >>> 1) ^ (0 - (zigzag & 1));
  }

  /** Reads the length of a nested message or packed list, and gives the offset at which it ends. */
  enter(): number {
    const length = this.word();
    if (length < 0 || this.high !== 0 || length > this.bytes.length - this.at) this.refuse("it is cut short");
    return this.at + length;
  }

  /** Shares the reader's memory. */
  nestedBytes(): Uint8Array {
    const end = this.enter();
    return this.bytes.subarray(this.at, (this.at = end));
  }

  string(): string {
    return asBuffer(this.nestedBytes()).toString();
  }

  /** Passes over a field newer than `lastKnownField`. An older one is only unexpected if the bytes are damaged. */
  skip(tag: number, lastKnownField: number): void {
    const type = tag >>> 3 > lastKnownField && this.high === 0 ? tag & 7 : undefined;
    if (type === VARINT) this.varint();
    else if (type === NESTED) this.at = this.enter();
    else if (type === FIXED64) this.at += 8;
    else if (type === FIXED32) this.at += 4;
    else this.refuse(`field ${tag >>> 3} with wire type ${tag & 7} does not belong in it`);
  }

  refuse(reason: string): never {
    throw new InvalidInputError(`not a protobuf ${this.message} message: ${reason} (at byte ${this.at})`);
  }
}

export class WireWriter {
  private bytes: Buffer;
  private at = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  words(low: number, high: number): this {
    this.reserve(10);
    const { bytes } = this;
    let { at } = this;
    while (high !== 0 || low >>> 7 !== 0) {
      bytes[at++] = low | 128;
      low = (low >>> 7) | (high << 25);
      high >>>= 7;
    }
    bytes[at++] = low;
    this.at = at;
    return this;
  }

  varint(value: number): this {
    return this.words(value | 0, value < WORD ? 0 : Math.floor(value / WORD) | 0);
  }

  fixed32(value: number): this {
    this.reserve(4);
    for (let shift = 0; shift < 32; shift += 8) this.bytes[this.at++] = value >> shift;
    return this;
  }

  sint32(value: number): this {
    return this.words((value << 1) ^ (value >> 31), 0);
  }

  /** Writes a whole field, unless it has protobuf's default value. */
  field(field: number, value: number | bigint | string | Uint8Array): this {
    if (typeof value === "number") return value === 0 ? this : this.varint(varintTag(field)).varint(value);
    if (typeof value === "bigint")
      return value === 0n
        ? this
        : this.varint(varintTag(field)).words(Number(BigInt.asIntN(32, value)), Number(value >> 32n) | 0);
    const bytes = typeof value === "string" ? Buffer.from(value) : value;
    if (bytes.length === 0) return this;
    this.varint(nestedTag(field)).varint(bytes.length).reserve(bytes.length);
    this.bytes.set(bytes, this.at);
    this.at += bytes.length;
    return this;
  }

  /** Opens a nested message or packed list. Give the result to `end`. */
  begin(field: number): number {
    this.words(nestedTag(field), 0);
    return ++this.at;
  }

  end(start: number): void {
    const length = this.at - start;
    if (length < 128) this.bytes[start - 1] = length;
    else this.endLong(start, length);
  }

  /** Makes room for a length of more than one byte. */
  private endLong(start: number, length: number): void {
    const extra = Math.ceil((32 - Math.clz32(length)) / 7) - 1;
    this.reserve(extra);
    this.bytes.copyWithin(start + extra, start, this.at);
    this.at += extra;
    for (let i = 0; i <= extra; i++) this.bytes[start - 1 + i] = ((length >>> (7 * i)) & 127) | (i < extra ? 128 : 0);
  }

  finish(): Buffer {
    return this.bytes.subarray(0, this.at);
  }

  private reserve(length: number): void {
    if (this.at + length > this.bytes.length) this.grow(length);
  }

  private grow(length: number): void {
    const larger = Buffer.allocUnsafe(Math.max(this.at + length, 2 * this.bytes.length));
    this.bytes.copy(larger, 0, 0, this.at);
    this.bytes = larger;
  }
}
