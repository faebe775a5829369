// From supervoxels to bodies. A lookup reads one page of each segment in the supervoxel's shard, through the cache.
import { setImmediate as letOthersRun } from "node:timers/promises";
import { hashLabel, wordsOf } from "../../../formats/labels/label.js";
import { sortedOrder } from "../../../formats/sort.js";
import { decodePage, type MappingPage } from "../../../formats/stored/mapping-page.js";
import { BY_HASH } from "../../../formats/stored/mapping-segment.js";
import { decodeShard, pageOfHash, SHARD_BITS, shardOfHash } from "../../../formats/stored/mapping-shard.js";
import type { Key } from "../../../storage/ordered-store.js";
import { canSee, type Viewpoint } from "../../../versions/log/revisions.js";
import type { View } from "../../../versions/log/view.js";
import { mappingPageKey, shardKey } from "../keys.js";
import { whileCompacting } from "./shards.js";

/** These two bound the pages that one lookup holds at a time, and how long it keeps other requests waiting. */
const LABELS_AT_ONCE = 8192;
const PAGES_AT_ONCE = 1024;

export interface Lookup {
  /** A supervoxel without an entry is its own body. */
  readonly bodies: BigUint64Array;
  /** 1 where the supervoxel has an entry. */
  readonly found: Uint8Array;
}

/** Labels in order of their hashes, in which those of one shard are neighbours, and so are those of one page. */
class Search implements Lookup {
  readonly bodies: BigUint64Array;
  readonly found: Uint8Array;
  readonly hashes: Int32Array;
  private readonly order: Uint32Array;
  private readonly highs: Int32Array;
  private readonly words: Int32Array;
  /** By place in the order, the version of the entry that stands so far. */
  private readonly versions: Int32Array;

  /** Without a viewpoint, every entry counts. */
  constructor(
    labels: BigUint64Array,
    private readonly viewpoint: Viewpoint | undefined,
  ) {
    this.bodies = labels.slice();
    this.found = new Uint8Array(labels.length);
    this.versions = new Int32Array(labels.length);
    this.words = wordsOf(this.bodies);
    const unsorted = hashesOf(this.words);
    this.order = sortedOrder(unsorted, 1, BY_HASH);
    this.hashes = gather(unsorted, 0, 1, this.order);
    this.highs = gather(this.words, 1, 2, this.order);
  }

  /** The place after the last, up to `end`, whose hash has the same top bits as that at `start`. */
  endOfGroup(start: number, end: number, topBits: number): number {
    const { hashes } = this;
    let at = start + 1;
    while (at < end && (hashes[at] ^ hashes[start]) >>> (32 - topBits) === 0) at++;
    return at;
  }

  /** Pages come from old to new, so within a version the last entry is the one with the highest mutation id. */
  probe(page: MappingPage, from: number, to: number): void {
    const { hashes, highs, versions, viewpoint } = this;
    for (let at = from; at < to; at++)
      for (let entry = page.seek(hashes[at]); entry < page.count && page.hashes.at(entry) === hashes[at]; entry++) {
        if (page.highs.at(entry) !== highs[at]) continue;
        const stamp = page.stampOf.at(entry);
        const version = page.versionOf(stamp) | 0;
        if (version < versions[at] || (viewpoint && !canSee(viewpoint, version, page.mutationOf(stamp)))) continue;
        const label = this.order[at];
        versions[at] = version;
        this.found[label] = 1;
        this.words[2 * label] = page.bodyLows.at(entry);
        this.words[2 * label + 1] = page.bodyHighs.at(entry);
      }
  }
}

function hashesOf(words: Int32Array): Int32Array {
  const hashes = new Int32Array(words.length / 2);
  for (let i = 0; i < hashes.length; i++) hashes[i] = hashLabel(words[2 * i], words[2 * i + 1]);
  return hashes;
}

function gather(values: Int32Array, first: number, step: number, order: Uint32Array): Int32Array {
  const gathered = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) gathered[i] = values[first + step * order[i]];
  return gathered;
}

export function lookUp(view: View, supervoxels: BigUint64Array): Promise<Lookup> {
  return run(view, new Search(supervoxels, view));
}

export async function bodiesOf(view: View, supervoxels: BigUint64Array): Promise<BigUint64Array> {
  return (await lookUp(view, supervoxels)).bodies;
}

export async function bodyOf(view: View, supervoxel: bigint): Promise<bigint> {
  return (await bodiesOf(view, BigUint64Array.of(supervoxel)))[0];
}

/** 1 for each label that has an entry in any version. */
export async function everMapped(view: View, labels: BigUint64Array): Promise<Uint8Array> {
  return (await run(view, new Search(labels, undefined))).found;
}

async function run(view: View, search: Search): Promise<Search> {
  for (let start = 0; start < search.hashes.length;) {
    if (start > 0) await letOthersRun();
    start = await whileCompacting(() => probeSome(view, search, start));
  }
  return search;
}

/** Looks up labels from place `start` on, and gives the place at which it stopped, or the key of a page that has gone. */
async function probeSome(view: View, search: Search, start: number): Promise<number | Key> {
  const { hashes } = search;
  const last = Math.min(start + LABELS_AT_ONCE, hashes.length);
  const [starts, shardKeys]: [number[], Key[]] = [[start], []];
  for (let at = start; at < last; starts.push((at = search.endOfGroup(at, last, SHARD_BITS))))
    shardKeys.push(shardKey(shardOfHash(hashes[at])));
  const shards = await view.getPlainCached(shardKeys, decodeShard);

  const [spans, pageKeys]: [number[], Key[]] = [[], []];
  let taken = 0;
  for (; taken < shards.length && pageKeys.length < PAGES_AT_ONCE; taken++)
    for (const { id, pageBits } of shards[taken]?.segments ?? [])
      for (let at = starts[taken], end = starts[taken + 1]; at < end;) {
        pageKeys.push(mappingPageKey(shardOfHash(hashes[at]), id, pageOfHash(hashes[at], pageBits)));
        spans.push(at, (at = search.endOfGroup(at, end, SHARD_BITS + pageBits)));
      }
  const pages = pageKeys.length > 0 ? await view.getPlainCached(pageKeys, decodePage) : [];
  if (!pages.every((page) => page !== undefined)) return pageKeys[pages.indexOf(undefined)];

  pages.forEach((page, index) => search.probe(page, spans[2 * index], spans[2 * index + 1]));
  for (let index = 0; index < taken; index++) {
    const tail = shards[index]?.tail;
    if (tail?.count) search.probe(tail, starts[index], starts[index + 1]);
  }
  return starts[taken];
}
