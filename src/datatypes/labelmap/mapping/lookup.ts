// From supervoxels to bodies. A lookup reads one page of each segment in the supervoxel's shard, through the cache.
import { hashLabel, wordsOf } from "../../../formats/labels/label.js";
import { sortedOrder } from "../../../formats/sort.js";
import { decodeSegment, ENTRY, hashAt, seekHash, type Segment } from "../../../formats/stored/mapping-segment.js";
import { decodeShard, pageOfHash, shardOfHash } from "../../../formats/stored/mapping-shard.js";
import type { Key } from "../../../storage/ordered-store.js";
import { canSee } from "../../../versions/log/revisions.js";
import type { View } from "../../../versions/log/view.js";
import { mappingPageKey, shardKey } from "../keys.js";
import { whileCompacting } from "./shards.js";

/** Bounds the pages that one lookup holds at a time. */
const LABELS_AT_ONCE = 2048;

export interface Lookup {
  /** A supervoxel without an entry is its own body. */
  readonly bodies: BigUint64Array;
  /** 1 where the supervoxel has an entry. */
  readonly found: Uint8Array;
}

/** The labels at `order[from]` up to `order[to - 1]`, and a page in which they may be. */
interface Probe {
  readonly from: number;
  readonly to: number;
  readonly page: Segment;
}

type Visit = (label: number, page: Segment, entry: number) => void;

export async function lookUp(view: View, supervoxels: BigUint64Array): Promise<Lookup> {
  const bodies = supervoxels.slice();
  const words = wordsOf(bodies);
  const found = new Uint8Array(bodies.length);
  const versions = new Uint32Array(bodies.length);
  await eachEntry(view, supervoxels, (label, { entries, stamps, stampOf }, entry) => {
    const version = stamps[2 * stampOf[entry]];
    // Entries come from old to new, so within a version the last is the one with the highest mutation id.
    if (version < versions[label] || !canSee(view, version, stamps[2 * stampOf[entry] + 1])) return;
    versions[label] = version;
    found[label] = 1;
    words[2 * label] = entries[ENTRY * entry + 2];
    words[2 * label + 1] = entries[ENTRY * entry + 3];
  });
  return { bodies, found };
}

export async function bodiesOf(view: View, supervoxels: BigUint64Array): Promise<BigUint64Array> {
  return (await lookUp(view, supervoxels)).bodies;
}

export async function bodyOf(view: View, supervoxel: bigint): Promise<bigint> {
  return (await bodiesOf(view, BigUint64Array.of(supervoxel)))[0];
}

/** 1 for each label that has an entry in any version. */
export async function everMapped(view: View, labels: BigUint64Array): Promise<Uint8Array> {
  const found = new Uint8Array(labels.length);
  await eachEntry(view, labels, (label) => (found[label] = 1));
  return found;
}

/** Visits each label's entries of all versions, from old to new. */
async function eachEntry(view: View, labels: BigUint64Array, visit: Visit): Promise<void> {
  const words = wordsOf(labels);
  const hashes = new Int32Array(labels.length);
  for (let i = 0; i < hashes.length; i++) hashes[i] = hashLabel(words[2 * i], words[2 * i + 1]);
  // In order of their hashes, the labels of one shard are neighbours, and so are those of one page.
  const sorted = sortedOrder(hashes, 1, [{ at: 0, unsigned: true }]);
  for (let start = 0; start < sorted.length; start += LABELS_AT_ONCE) {
    const order = sorted.subarray(start, start + LABELS_AT_ONCE);
    for (const { from, to, page } of await whileCompacting(() => findPages(view, hashes, order)))
      for (let i = from; i < to; i++) {
        const label = order[i];
        const hash = hashes[label] >>> 0;
        const { entries } = page;
        for (
          let entry = seekHash(entries, hash);
          ENTRY * entry < entries.length && hashAt(entries, entry) === hash;
          entry++
        )
          if (entries[ENTRY * entry + 1] === words[2 * label + 1]) visit(label, page, entry);
      }
  }
}

/** Gives the key of a page that has gone, if one has. */
async function findPages(view: View, hashes: Int32Array, order: Uint32Array): Promise<Probe[] | Key> {
  const shardSpans = spansOf(0, order.length, (i) => shardOfHash(hashes[order[i]]));
  const shards = await view.getPlainCached(
    shardSpans.map(({ group }) => shardKey(group)),
    decodeShard,
  );
  const paged: { from: number; to: number; key: Key }[] = [];
  const tails: Probe[] = [];
  shards.forEach((shard, index) => {
    if (!shard) return;
    const span = shardSpans[index];
    for (const { id, pageBits } of shard.segments)
      for (const { from, to, group } of spansOf(span.from, span.to, (i) => pageOfHash(hashes[order[i]], pageBits)))
        paged.push({ from, to, key: mappingPageKey(span.group, id, group) });
    tails.push({ from: span.from, to: span.to, page: shard.tail });
  });
  if (paged.length === 0) return tails;

  const pages = await view.getPlainCached(
    paged.map(({ key }) => key),
    decodeSegment,
  );
  const probes: Probe[] = [];
  for (const [index, { from, to, key }] of paged.entries()) {
    const page = pages[index];
    if (!page) return key;
    probes.push({ from, to, page });
  }
  return probes.concat(tails);
}

/** Cuts the positions from `start` up to `end` wherever their group changes. */
function spansOf(
  start: number,
  end: number,
  groupOf: (i: number) => number,
): { from: number; to: number; group: number }[] {
  const spans = [];
  for (let from = start, to = start; from < end; from = to) {
    const group = groupOf(from);
    while (to < end && groupOf(to) === group) to++;
    spans.push({ from, to, group });
  }
  return spans;
}
