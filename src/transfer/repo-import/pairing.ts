// Matching two servers' lists, which may be longer than memory and need not be in the same order.
import { crc32 } from "@node-rs/crc32";
import { upTo } from "../../collections.js";
import type { Listing, Listings } from "./listings.js";

/** Neither holds a line feed, and the key holds no tab. */
export type Entry = readonly [key: string, value: string];

export interface Paired {
  readonly key: string;
  /** Undefined on the side that lacks the key. The values of a key that comes more than once are joined by tabs. */
  readonly source?: string;
  readonly target?: string;
}

const BUCKET_BYTES = 2 ** 23;

/** Each key once. `bytes` is about the length of both lists together, by which they are dealt into buckets that fit in memory. */
export async function* pairUp(
  listings: Listings,
  sides: readonly [source: AsyncIterable<Entry>, target: AsyncIterable<Entry>],
  bytes: number,
  bucketBytes = BUCKET_BYTES,
): AsyncGenerator<Paired> {
  const count = Math.ceil((bytes + 1) / bucketBytes);
  const dealt: Listing[][] = [];
  for (const entries of sides) {
    const buckets = upTo(count).map(() => listings.create((2 * bucketBytes) / count));
    for await (const [key, value] of entries) await buckets[crc32(key) % count].add(Buffer.from(`${key}\t${value}\n`));
    dealt.push(buckets);
  }
  for (const bucket of upTo(count)) {
    const [sources, targets] = [await entriesIn(dealt[0][bucket]), await entriesIn(dealt[1][bucket])];
    for (const [key, source] of sources) yield { key, source, target: targets.get(key) };
    for (const [key, target] of targets) if (!sources.has(key)) yield { key, target };
  }
}

async function entriesIn(bucket: Listing): Promise<Map<string, string>> {
  const entries = new Map<string, string>();
  for await (const lines of bucket.lines())
    for (const line of lines.toString().slice(0, -1).split("\n")) {
      const [key, value] = [line.slice(0, line.indexOf("\t")), line.slice(line.indexOf("\t") + 1)];
      entries.set(key, entries.has(key) ? `${entries.get(key)}\t${value}` : value);
    }
  await bucket.discard();
  return entries;
}
