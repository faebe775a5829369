// Seeded mutations of bytes, text, JSON and protobuf. Each works on a copy.
import { concatBytes } from "../../src/formats/bytes.js";
import { isJsonObject, stringifyJson } from "../../src/formats/json.js";
import { WireReader, WireWriter } from "../../src/formats/protobuf-wire.js";
import type { Dice } from "../support/dice.js";

const EDGES = [0, 1, 3, 7, 8, 9, 15, 16, 20, 24, 27, 28, 30, 31, 32, 53, 63, 64].flatMap((bits) =>
  [-1n, 0n, 1n].map((step) => 2n ** BigInt(bits) + step),
);
const FLOATS = [NaN, Infinity, -Infinity, -0, -1, 1e-45, 1e-20, 1e9, 3e38];

export const ODD_WORDS = [
  ...["", " ", "\n", "\r", "\0", "\ufeff", "é", "𝒳", "\\", '"', "'", ",", ";", "-", ".", "(", ")", "[", "]", "{", "}"],
  ...["-1", "-0", "0.5", "1e9", "1e39", "1e999", "1e-999", "0x10", "007", "NaN", "Infinity", "null", "true"],
  ...["__proto__", "constructor", "toString", "-2147483648", "-2147483649"],
];
const ODD_VALUES = [null, true, false, -1, 0.5, 1e308, -(2 ** 31), [], {}, [[]], [null], { toString: 1, valueOf: 1 }];

/** Each method leaves its argument whole but for one time in `oneIn`, so that damage to an inner layer is reached. */
export class Damage {
  isDone = false;

  constructor(private readonly dice: Dice) {}

  bytes(bytes: Uint8Array, oneIn = 2): Uint8Array {
    return this.repeat(bytes, oneIn, (now) => this.changedBytes(Buffer.from(now)));
  }

  /** `words` are those of the language. */
  text(text: string, words: readonly string[] = [], oneIn = 2): string {
    return this.repeat(text, oneIn, (now) => this.changedText(now, words));
  }

  json(value: unknown, words: readonly string[] = [], oneIn = 2): Uint8Array {
    const changed = this.repeat(value, oneIn, (now) => this.changedValue(now, words));
    return Buffer.from(this.text(stringifyJson(changed as object), words, 8 * oneIn));
  }

  /** Keeps the lengths of the messages around the change right. */
  message(bytes: Uint8Array, oneIn = 2): Uint8Array {
    return this.repeat(bytes, oneIn, (now) => this.changedMessage(now));
  }

  private repeat<T>(value: T, oneIn: number, change: (value: T) => T): T {
    for (let odds = oneIn; this.dice.below(odds) === 0; odds = 3) [value, this.isDone] = [change(value), true];
    return value;
  }

  private edge(): bigint {
    return this.dice.pick(EDGES);
  }

  /** Headers and trailers get more than their share. */
  private place(length: number): number {
    const near = this.dice.below(Math.min(length, this.dice.pick([16, 128])));
    return this.dice.pick([near, Math.max(0, length - 1 - near), this.dice.below(length), this.dice.below(length)]);
  }

  private changedBytes(bytes: Buffer): Uint8Array {
    const { dice } = this;
    const width = dice.pick([1, 2, 4, 4, 8]);
    const at = this.place(bytes.length) & -dice.pick([1, 2, width, width]);
    const word = Buffer.alloc(8);
    bytes.copy(word, 0, at);
    const write = (value: bigint) => {
      word.writeBigUInt64LE(BigInt.asUintN(64, value));
      word.copy(bytes, at, 0, width);
      return bytes;
    };
    const stretch = (from = dice.below(bytes.length)) => bytes.subarray(from, from + width * (1 + dice.below(8)));
    return dice.pick<() => Uint8Array>([
      () => write(word.readBigUInt64LE() ^ (1n << BigInt(dice.below(8 * width)))),
      () => write(word.readBigUInt64LE() + BigInt(dice.below(17) - 8)),
      () => write(this.edge()),
      () => write(-this.edge()),
      () => write(BigInt(dice.below(2 ** 32))),
      () => write(BigInt(concatBytes([Float32Array.of(dice.pick(FLOATS))]).readUInt32LE())),
      () => (stretch(at).fill(dice.pick([0, 255])), bytes),
      () => (stretch().copy(bytes, at), bytes),
      () => bytes.subarray(0, at),
      () => concatBytes([bytes.subarray(0, at), stretch(), bytes.subarray(at + dice.pick([0, 4 * width]))]),
    ])();
  }

  private word(words: readonly string[]): string {
    const { dice } = this;
    return dice.pick([
      String(this.edge()),
      dice.pick(ODD_WORDS),
      ...(words.length ? [dice.pick(words), dice.pick(words)] : []),
    ]);
  }

  private changedText(text: string, words: readonly string[]): string {
    const { dice } = this;
    const tokens: string[] = text.match(dice.below(8) ? /[\w.]+|\W/gu : /.*\n|.+/g) ?? [];
    const at = dice.below(tokens.length + 1);
    const stretch = tokens.slice(at, at + 1 + dice.below(4)).join("");
    // A long repeat finds deep recursion, and time that grows faster than the text.
    const repeated = (part: string) =>
      part.repeat(dice.pick([60, 900, 900, dice.below(50) ? 3 : 1e5]) / (part.length || 1) + 1);
    const put = dice.pick([
      () => "",
      () => this.word(words),
      () => this.word(words),
      () => dice.pick(tokens) ?? "",
      () => stretch,
      () => repeated(dice.pick([stretch, this.word(words)])),
    ]);
    tokens.splice(at, dice.pick([0, 1, 1, 1, 3]), put());
    return tokens.join("");
  }

  private changedValue(value: unknown, words: readonly string[]): unknown {
    const { dice } = this;
    const entries: [string, unknown][] = Array.isArray(value) || isJsonObject(value) ? Object.entries(value) : [];
    if (entries.length === 0 || dice.below(12) === 0) {
      if (typeof value === "number" && dice.below(4)) return dice.pick([this.edge(), value + dice.below(9) - 4]);
      if (typeof value === "string" && dice.below(4))
        return dice.pick([this.word(words), this.changedText(value, words)]);
      return dice.pick([dice.pick(ODD_VALUES), this.edge(), this.word(words), [value]]);
    }
    const at = dice.below(entries.length);
    const [name, member] = entries[at];
    if (dice.below(8)) entries[at] = [name, this.changedValue(member, words)];
    else if (dice.below(2)) entries.splice(at, 1);
    else entries.push([this.word(words), member]);
    return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  }

  private changedMessage(bytes: Uint8Array): Uint8Array {
    const { dice } = this;
    const fields = fieldsOf(bytes);
    if (!fields?.length) return this.changedBytes(Buffer.from(bytes));
    const at = dice.below(fields.length);
    const [number, value] = fields[at];
    if (dice.below(5))
      fields[at] = [number, typeof value === "bigint" ? BigInt.asUintN(64, this.edge()) : this.changedMessage(value)];
    else if (dice.below(2)) fields[at] = [dice.pick([dice.below(9), 2 ** 27]), value];
    else fields.splice(at, dice.below(2), ...dice.some(fields, dice.below(3)));
    return fields.reduce((writer, field) => writer.field(...field), new WireWriter()).finish();
  }
}

/** Undefined if the bytes are no message. */
function fieldsOf(bytes: Uint8Array): [number, bigint | Uint8Array][] | undefined {
  const [reader, fields] = [new WireReader(bytes, ""), [] as [number, bigint | Uint8Array][]];
  try {
    while (reader.before()) {
      const tag = reader.tag();
      fields.push([tag >>> 3, tag & 7 ? reader.nestedBytes() : reader.uint64()]);
    }
    return fields;
  } catch {
    return undefined;
  }
}
