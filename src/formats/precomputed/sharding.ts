// Neuroglancer's sharded files, which hold values by 64-bit id. See docs/formats/precomputed.md.
import * as z from "zod";
import { groupBy } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { concatBytes, viewAs } from "../bytes.js";
import { gunzip, gzip } from "../gzip.js";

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
  const shifted = id >> BigInt(sharding.preshift_bits);
  const hash = sharding.hash === "identity" ? shifted : murmurHash3(shifted);
  const shard = BigInt.asUintN(sharding.shard_bits, hash >> BigInt(sharding.minishard_bits));
  return {
    file: `${shard.toString(16).padStart(Math.ceil(sharding.shard_bits / 4), "0")}.shard`,
    minishard: Number(BigInt.asUintN(sharding.minishard_bits, hash)),
  };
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

/** Follows the values of one shard as they are written, in the order of their ids, and then gives its indices. */
export class ShardIndexer {
  private readonly entries: ShardEntry[] = [];
  private end = 0;

  constructor(private readonly sharding: Sharding) {}

  add(id: bigint, length: number): void {
    this.entries.push({ id, offset: this.end, length });
    this.end += length;
  }

  /** For bytes that the index does not list. */
  skip(length: number): void {
    this.end += length;
  }

  /** What goes before the values, and what goes after them. */
  finish(): { head: Uint8Array; tail: Uint8Array } {
    const { sharding } = this;
    const minishards = groupBy(this.entries, ({ id }) => addressOf(sharding, id).minishard);
    const head = new BigUint64Array(shardIndexBytes(sharding) / 8);
    const indices: Uint8Array[] = [];
    for (let minishard = 0, end = this.end; 2 * minishard < head.length; minishard++) {
      head[2 * minishard] = BigInt(end);
      const entries = minishards.get(minishard);
      if (entries) end += indices[indices.push(this.encodeIndex(entries)) - 1].length;
      head[2 * minishard + 1] = BigInt(end);
    }
    return { head: viewAs(Uint8Array, head), tail: concatBytes(indices) };
  }

  private encodeIndex(entries: readonly ShardEntry[]): Uint8Array {
    const words = new BigUint64Array(3 * entries.length);
    entries.reduce(
      (before, entry, at) => {
        words[at] = entry.id - before.id;
        words[entries.length + at] = BigInt(entry.offset - before.offset - before.length);
        words[2 * entries.length + at] = BigInt(entry.length);
        return entry;
      },
      { id: 0n, offset: 0, length: 0 },
    );
    const bytes = viewAs(Uint8Array, words);
    return this.sharding.minishard_index_encoding === "gzip" ? gzip(bytes) : bytes;
  }
}

/** The low half of MurmurHash3_x86_128, with seed 0, of the eight bytes of an id. */
function murmurHash3(id: bigint): bigint {
  const [c1, c2, c3] = [0x239b961b, 0xab0e9789, 0x38b34ae5];
  const scrambled = (word: bigint, before: number, turn: number, after: number): number => {
    const product = Math.imul(Number(BigInt.asUintN(32, word)), before);
    return Math.imul((product << turn) | (product >>> (32 - turn)), after);
  };
  const joined = ([first, ...others]: number[]): number[] => {
    const sum = others.reduce((a, b) => a + b, first) | 0;
    return [sum, ...others.map((word) => (word + sum) | 0)];
  };
  const avalanched = (word: number): number => {
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return word ^ (word >>> 16);
  };
  const state = [scrambled(id, c1, 15, c2), scrambled(id >> 32n, c2, 16, c3), 0, 0].map((word) => word ^ 8);
  const [low, high] = joined(joined(state).map(avalanched));
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}
