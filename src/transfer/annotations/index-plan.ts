// One index of a collection, as plain data for the threads that write it.
import type { Point } from "../../formats/geometry.js";
import type { Sharding } from "../../formats/precomputed/sharding.js";

/** So small a shard is sorted within the processor's cache. */
const SHARD_BYTES = 2 ** 22;
const MINISHARD_VALUES = 2 ** 10;
const MAX_BITS = { shard: 10, minishard: 14 };
/** Ids that count up stay together in runs, which makes the indices of minishards small. */
const RUN_BITS = 6;

export interface IndexPlan {
  /** Its folder. */
  readonly key: string;
  readonly kind: "id" | "relationship" | "space";
  /** Of its temporary files, one for each shard. */
  readonly prefix: string;
  /** Also divides the work on an index that is not sharded. */
  readonly sharding: Sharding;
  /** Of the grid of a spatial level. */
  readonly shape?: Point;
}

/** The bits that divide so much into shares of at most `each`. */
function bitsFor(amount: number, each: number, most: number): number {
  return Math.min(Math.max(0, Math.ceil(Math.log2(amount / each))), most);
}

export function shardBitsFor(bytes: number): number {
  return bitsFor(bytes, SHARD_BYTES, MAX_BITS.shard);
}

/** For at most so many values, of about so many bytes together. Only cells are long enough to gain from gzip. */
export function shardingFor(kind: IndexPlan["kind"], values: number, bytes: number): Sharding {
  const shardBits = shardBitsFor(bytes);
  return {
    "@type": "neuroglancer_uint64_sharded_v1",
    hash: "murmurhash3_x86_128",
    preshift_bits: kind === "id" ? RUN_BITS : 0,
    minishard_bits: bitsFor(values / 2 ** shardBits, MINISHARD_VALUES, MAX_BITS.minishard),
    shard_bits: shardBits,
    minishard_index_encoding: "gzip",
    data_encoding: kind === "space" ? "gzip" : "raw",
  };
}
