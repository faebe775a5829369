// JSON lists of labels and of points, read and written straight between bytes and typed arrays.
import { InvalidInputError, quote } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import { Int32List } from "../bytes.js";
import { asPlainUtf8 } from "../json.js";
import { inWorkspace } from "../simd.js";
import { labelsOf } from "./label.js";

const WORD = 2 ** 32;
const [OPEN, CLOSE, COMMA, QUOTE, MINUS, POINT, ZERO, NINE] = Buffer.from('[],"-.09');
const LONGEST_LABEL = 20;
const KERNEL_BYTES = { least: 256, most: 2 ** 24 };

/** Takes bare integers, and also quoted ones, which is how JavaScript and Neuroglancer keep 64 bits. */
export function decodeLabelList(bytes: Uint8Array, limit: number): BigUint64Array {
  const quick = readQuickly(bytes, "readLabels", 8);
  if (quick && quick.byteLength <= 8 * limit) return new BigUint64Array(quick);
  const scanner = new ListScanner(bytes, "labels, each a whole number from 0 to 2^64 - 1");
  const words = new Int32List();
  scanner.wholeList(() => {
    const quoted = scanner.accept(QUOTE);
    scanner.unsigned();
    if (quoted) scanner.expect(QUOTE);
    words.push(scanner.low);
    words.push(scanner.high);
    refuseAbove(limit, words.length / 2, "labels in one list");
  });
  return labelsOf(words.toArray());
}

/** Reads `[[x, y, z], ...]` into a flat list. */
export function decodePointList(bytes: Uint8Array, limit: number): Int32Array {
  const quick = readQuickly(bytes, "readPoints", 4);
  if (quick && quick.byteLength <= 12 * limit) return new Int32Array(quick);
  const scanner = new ListScanner(bytes, "points, each [x, y, z] in 32-bit whole numbers");
  const coords = new Int32List();
  scanner.wholeList(() => {
    for (let axis = 0; axis < 3; axis++) {
      scanner.expect(axis === 0 ? OPEN : COMMA);
      coords.push(scanner.int32());
    }
    scanner.expect(CLOSE);
    refuseAbove(limit, coords.length / 3, "points in one list");
  });
  return coords.toArray();
}

/** What a kernel makes of a long list, if that is spelt in the usual way. An item takes at least two bytes of text. */
function readQuickly(
  bytes: Uint8Array,
  kernel: "readLabels" | "readPoints",
  itemBytes: number,
): ArrayBuffer | undefined {
  if (bytes.length < KERNEL_BYTES.least || bytes.length > KERNEL_BYTES.most) return undefined;
  return inWorkspace((space) => {
    const [text, items] = [space.put(bytes), space.reserve((itemBytes * bytes.length) / 2)];
    space.memory[text + bytes.length] = 0;
    const count = space.kernels[kernel](text, text + bytes.length, items);
    return count < 0 ? undefined : space.copyOf(items, itemBytes * count);
  });
}

/** Labels in decimal, each followed by the next of one or two `separators` in rotation. */
export function encodeDecimals(labels: BigUint64Array, separators: string): Buffer {
  const [first, second = first] = Buffer.from(separators);
  return inWorkspace((space) => {
    const [from, text] = [space.put(labels), space.reserve((LONGEST_LABEL + 1) * labels.length)];
    return Buffer.from(
      space.bytesAt(text, space.kernels.writeDecimals(from, labels.length, first, second, text) - text),
    );
  });
}

/** The items of a JSON list, without its brackets. */
export function encodeLabelItems(labels: BigUint64Array): Buffer {
  return encodeDecimals(labels, ",").subarray(0, -1);
}

export function encodeLabelList(labels: BigUint64Array): Buffer {
  return Buffer.concat([Buffer.of(OPEN), encodeLabelItems(labels), Buffer.of(CLOSE)]);
}

class ListScanner {
  /** The words of the number that was read last, as uint32. */
  low = 0;
  high = 0;
  private readonly text: Buffer;
  private at = 0;
  private itemAt = 0;

  constructor(
    bytes: Uint8Array,
    private readonly items: string,
  ) {
    this.text = asPlainUtf8(bytes);
  }

  wholeList(readItem: () => void): void {
    this.expect(OPEN);
    if (!this.accept(CLOSE)) {
      do {
        this.itemAt = this.at;
        readItem();
      } while (this.accept(COMMA));
      this.expect(CLOSE);
    }
    this.itemAt = this.at;
    this.skipSpace();
    if (this.at < this.text.length) this.refuse();
  }

  accept(character: number): boolean {
    this.skipSpace();
    if (this.text[this.at] !== character) return false;
    this.at++;
    return true;
  }

  expect(character: number): void {
    if (!this.accept(character)) this.refuse();
  }

  unsigned(): void {
    this.skipSpace();
    const { text } = this;
    let { at } = this;
    let low = 0;
    let high = 0;
    for (; text[at] >= ZERO && text[at] <= NINE; at++) {
      low = 10 * low + (text[at] - ZERO);
      const carry = Math.floor(low / WORD);
      low -= carry * WORD;
      high = 10 * high + carry;
    }
    if (at === this.at || high >= WORD) this.refuse();
    // Python writes a whole float as 5.0. From 2^53 on, a float may already have been rounded.
    if (text[at] === POINT && text[at + 1] === ZERO && high < 2 ** 21) at += 2;
    this.at = at;
    this.low = low;
    this.high = high;
  }

  int32(): number {
    const sign = this.accept(MINUS) ? -1 : 1;
    this.unsigned();
    const value = sign * this.low;
    if (this.high !== 0 || value !== (value | 0)) this.refuse();
    return value;
  }

  private skipSpace(): void {
    const { text } = this;
    for (let byte = text[this.at]; byte === 32 || byte === 10 || byte === 13 || byte === 9;) byte = text[++this.at];
  }

  private refuse(): never {
    const found = quote(this.text.toString("utf8", this.itemAt, this.itemAt + 40));
    const problem = this.at >= this.text.length ? "it ends too soon" : `byte ${this.itemAt} begins ${found}`;
    throw new InvalidInputError(`the body must be a JSON list of ${this.items}, but ${problem}`);
  }
}
