// Neuroglancer's sharded files, which hold values by 64-bit id. See docs/formats/precomputed.md.
import * as z from "zod";
import { InvalidInputError } from "../../errors.js";
import { concatBytes, Int32List, viewAs } from "../bytes.js";
import { gunzip, gzip } from "../gzip.js";
import { labelFromWords } from "../labels/label.js";
import { sortedOrder } from "../sort.js";

const bits = z.int().min(0).max(64);
const encoding = z.enum(["raw", "gzip"]).default("raw");
/** A shard's own index has 16 bytes for each minishard, and is held in memory. */
const MAX_MINISHARD_BITS = 22;
const MAX_INDEX_BYTES = 2 ** 28;
export const SHARD_INDEX_ENTRY_BYTES = 16;

export const shardingSchema = z.looseObject({
  "@type": z.literal("neuroglancer_uint64_sharded_v1"),
  hash: z.enum(["identity", "murmurhash3_x86_128"]),
  preshift_bits: bits,
  minishard_bits: bits.max(MAX_MINISHARD_BITS),
  shard_bits: bits,
  minishard_index_encoding: encoding,
  data_encoding: encoding,
});

export type Sharding = z.infer<typeof shardingSchema>;

export interface ShardAddress {
  /** The name of the shard's file. */
  readonly file: string;
  readonly minishard: number;
}

/** A value's place in its shard, counted from the start of the file. */
export interface ShardEntry {
  readonly id: bigint;
  readonly offset: number;
  readonly length: number;
}

export function addressOf(sharding: Sharding, id: bigint): ShardAddress {
  hashInto(sharding, Number(BigInt.asIntN(32, id)), Number(id >> 32n));
  const hash = labelFromWords(HASH[0], HASH[1]);
  return {
    file: shardFileOf(sharding, BigInt.asUintN(sharding.shard_bits, hash >> BigInt(sharding.minishard_bits))),
    minishard: Number(BigInt.asUintN(sharding.minishard_bits, hash)),
  };
}

/** From the two words of an id. The bits of the shard and the minishard must be fewer than 32 together. */
export function shardOf(sharding: Sharding, low: number, high: number): number {
  return (hashInto(sharding, low, high) >>> sharding.minishard_bits) & ~(-1 << sharding.shard_bits);
}

export function shardFileOf(sharding: Sharding, shard: number | bigint): string {
  return `${shard.toString(16).padStart(Math.ceil(sharding.shard_bits / 4), "0")}.shard`;
}

export function shardIndexBytes(sharding: Sharding): number {
  return SHARD_INDEX_ENTRY_BYTES * 2 ** sharding.minishard_bits;
}

/** Where a minishard's index lies, from its entry in the shard's index. */
export function decodeShardIndexEntry(sharding: Sharding, entry: Uint8Array): { offset: number; length: number } {
  const [start, end] = viewAs(BigUint64Array, entry);
  if (end < start || end - start > MAX_INDEX_BYTES || end > Number.MAX_SAFE_INTEGER)
    throw new InvalidInputError("its index is damaged");
  return { offset: shardIndexBytes(sharding) + Number(start), length: Number(end - start) };
}

export function decodeMinishardIndex(sharding: Sharding, stored: Uint8Array): ShardEntry[] {
  const bytes = sharding.minishard_index_encoding === "gzip" ? gunzip(stored, MAX_INDEX_BYTES) : stored;
  if (bytes.length % 24 !== 0) throw new InvalidInputError("the index of a minishard is damaged");
  const [words, count] = [viewAs(BigUint64Array, bytes), bytes.length / 24];
  let [id, end] = [0n, BigInt(shardIndexBytes(sharding))];
  return Array.from({ length: count }, (_, at) => {
    id = BigInt.asUintN(64, id + words[at]);
    const offset = BigInt.asUintN(64, end + words[count + at]);
    end = offset + words[2 * count + at];
    if (end > Number.MAX_SAFE_INTEGER) throw new InvalidInputError("the index of a minishard is damaged");
    return { id, offset: Number(offset), length: Number(words[2 * count + at]) };
  });
}

/** An entry has its minishard, and then two words each for its id, its offset and its length. */
const [ID, OFFSET, LENGTH, ENTRY_WORDS] = [1, 3, 5, 7];

/** Follows the values of one shard as they are written, in the order of their ids, and then gives its indices. */
export class ShardIndexer {
  private readonly entries = new Int32List();
  private end = 0;

  constructor(private readonly sharding: Sharding) {}

  /** From the two words of its id. */
  add(low: number, high: number, length: number): void {
    const at = this.entries.extend(ENTRY_WORDS);
    const { values } = this.entries;
    values[at] = hashInto(this.sharding, low, high) & ~(-1 << this.sharding.minishard_bits);
    values[at + ID] = low;
    values[at + ID + 1] = high;
    putLong(values, at + OFFSET, this.end);
    putLong(values, at + LENGTH, length);
    this.end += length;
  }

  /** For bytes that the index does not list. */
  skip(length: number): void {
    this.end += length;
  }

  /** What goes before the values, and what goes after them. */
  finish(): { head: Uint8Array; tail: Uint8Array } {
    const entries = this.entries.toArray();
    const order = sortedOrder(entries, ENTRY_WORDS, [{ at: 0 }]);
    const head = new Int32Array(shardIndexBytes(this.sharding) / 4);
    const indices: Uint8Array[] = [];
    for (let minishard = 0, end = this.end, to = 0; 4 * minishard < head.length; minishard++) {
      const from = to;
      while (to < order.length && entries[ENTRY_WORDS * order[to]] === minishard) to++;
      putLong(head, 4 * minishard, end);
      if (to > from) end += indices[indices.push(this.encodeIndex(entries, order.subarray(from, to))) - 1].length;
      putLong(head, 4 * minishard + 2, end);
    }
    return { head: viewAs(Uint8Array, head), tail: concatBytes(indices) };
  }

  private encodeIndex(entries: Int32Array, picked: Uint32Array): Uint8Array {
    const count = picked.length;
    const words = new Int32Array(6 * count);
    for (let i = 0, low = 0, high = 0, end = 0; i < count; i++) {
      const at = ENTRY_WORDS * picked[i];
      const offset = longAt(entries, at + OFFSET);
      const length = longAt(entries, at + LENGTH);
      words[2 * i] = entries[at + ID] - low;
      words[2 * i + 1] = entries[at + ID + 1] - high - (entries[at + ID] >>> 0 < low >>> 0 ? 1 : 0);
      putLong(words, 2 * (count + i), offset - end);
      putLong(words, 2 * (2 * count + i), length);
      low = entries[at + ID];
      high = entries[at + ID + 1];
      end = offset + length;
    }
    const bytes = viewAs(Uint8Array, words);
    return this.sharding.minishard_index_encoding === "gzip" ? gzip(bytes) : bytes;
  }
}

function putLong(words: Int32Array, at: number, value: number): void {
  words[at] = value;
  words[at + 1] = value / 2 ** 32;
}

function longAt(words: Int32Array, at: number): number {
  return (words[at] >>> 0) + words[at + 1] * 2 ** 32;
}

const HASH = new Int32Array(2);

/** Leaves the hash of an id in `HASH`, and gives its low word. */
function hashInto({ preshift_bits: shift, hash }: Sharding, low: number, high: number): number {
  if (shift === 0) HASH[0] = low;
  else HASH[0] = shift < 32 ? (low >>> shift) | (high << (32 - shift)) : shift < 64 ? high >>> (shift - 32) : 0;
  HASH[1] = shift < 32 ? high >>> shift : 0;
  if (hash !== "identity") murmurHash3();
  return HASH[0];
}

/** Replaces `HASH` by the low half of MurmurHash3_x86_128, with seed 0, of its eight bytes. */
function murmurHash3(): void {
  const first = scrambled(HASH[0], 0x239b961b, 15, 0xab0e9789) ^ 8;
  const second = scrambled(HASH[1], 0xab0e9789, 16, 0x38b34ae5) ^ 8;
  // The third and the fourth word of the state have only the length, so they stay equal.
  const sum = (first + second + 16) | 0;
  const mixed = avalanched((second + sum) | 0);
  HASH[0] = avalanched(sum) + mixed + 2 * avalanched((8 + sum) | 0);
  HASH[1] = mixed + HASH[0];
}

function scrambled(word: number, before: number, turn: number, after: number): number {
  const product = Math.imul(word, before);
  return Math.imul((product << turn) | (product >>> (32 - turn)), after);
}

function avalanched(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}
