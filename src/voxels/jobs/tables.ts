// Jobs on label indices and mappings, which can be as large as voxels.
import { InvalidInputError } from "../../errors.js";
import { blobReference } from "../../formats/blob-reference.js";
import { concatBytes } from "../../formats/bytes.js";
import { ROW, supervoxelAt, voxelsInRows } from "../../formats/labels/count-rows.js";
import * as wire from "../../formats/labels/label-index.js";
import type { LabelIndex, LastEdit } from "../../formats/labels/label-index.js";
import { encodeDecimals } from "../../formats/labels/label-list.js";
import { highestLabel } from "../../formats/labels/label.js";
import { decodeMappingOps } from "../../formats/labels/mapping-ops.js";
import {
  blocksOfPages,
  decodeRows,
  encodeIndexHead,
  encodeIndexPage,
  PAGE_ROWS,
  supervoxelsOfPages,
  type EncodedRows,
} from "../../formats/stored/index-page.js";
import { endOfEntries, pairsOf, sortEntries, visiblePairs, type Sight } from "../../formats/stored/mapping-segment.js";
import { cutIntoPages, mergeEncoded, type SegmentPages } from "../../formats/stored/mapping-shard.js";

export { blobReference };

/** An index that fits in its head comes ready to store. `highest` is the highest label that it uses, or 0 if it is empty. */
export type SentIndex = { readonly highest: bigint } & (LabelIndex | { label: bigint; head: Uint8Array; size: number });

export function decodeIndices({ bytes, single }: { bytes: Uint8Array; single: boolean }): SentIndex[] {
  return Array.from(single ? [wire.decodeLabelIndex(bytes)] : wire.decodeLabelIndices(bytes), (index, position) => {
    const { label, rows, lastEdit } = index;
    if (label === 0n) throw new InvalidInputError(`index ${position} has label 0, which is the background`);
    if (rows.length === 0) return { ...index, highest: 0n };
    const last = supervoxelAt(rows, rows.length - ROW);
    const highest = last > label ? last : label;
    if (rows.length > ROW * PAGE_ROWS) return { ...index, highest };
    const totals = { size: voxelsInRows(rows), rows: rows.length / ROW, vacatedRows: 0 };
    const head = encodeIndexHead(totals, 1, 0, lastEdit, encodeIndexPage({ rows, large: [] }));
    return { label, highest, head, size: totals.size };
  });
}

export interface StoredIndex {
  readonly label: bigint;
  readonly lastEdit: LastEdit;
  readonly pages: readonly EncodedRows[];
}

export type IndexEncoding = "index" | "indices" | "compressed";

export function encodeIndices({ stored, encoding }: { stored: StoredIndex[]; encoding: IndexEncoding }): Uint8Array {
  const indices = stored.map(({ label, lastEdit, pages }) => ({ label, lastEdit, rows: decodeRows(pages) }));
  if (encoding === "index") return wire.encodeLabelIndex(indices[0]);
  return encoding === "indices" ? wire.encodeLabelIndices(indices) : wire.encodeCompressedIndices(indices);
}

/** For each index, its blocks as a flat list in order of z, y and x. */
export function blocksOfIndices({ stored, scale }: { stored: StoredIndex[]; scale: number }): Int32Array[] {
  return stored.map(({ pages }) =>
    blocksOfPages(
      pages.map(({ page }) => page),
      scale,
    ),
  );
}

/** As `blocksOfIndices` for one index, with its supervoxels, of which some may come more than once. */
export function outlineOfIndex({ index, scale }: { index: StoredIndex; scale: number }): Outline {
  const pages = index.pages.map(({ page }) => page);
  return { coords: blocksOfPages(pages, scale), supervoxels: supervoxelsOfPages(pages) };
}

export interface Outline {
  readonly coords: Int32Array;
  readonly supervoxels: BigUint64Array;
}

export function decodeMappings(bytes: Uint8Array): { entries: Int32Array; highest: bigint } {
  const pairs = decodeMappingOps(bytes);
  return { entries: sortEntries(pairs), highest: highestLabel(pairs) };
}

/** For each shard, merges segments, given from old to new as their encoded pages, into one. */
export function compactSegments(shards: { shard: number; segments: Uint8Array[][] }[]): SegmentPages[] {
  return shards.map(({ shard, segments }) => cutIntoPages(shard, mergeEncoded(segments)));
}

export interface Listing {
  /** Each as the segments of `compactSegments`. */
  readonly shards: Uint8Array[][][];
  /** The reader sees the versions that have a 1 here, up to this mutation. */
  readonly versions: Uint8Array;
  readonly mutationId: number;
  readonly asText: boolean;
}

export function listPairs({ shards, versions, mutationId, asText }: Listing): Uint8Array {
  const sees: Sight = (version, written) => written <= mutationId && versions[version] === 1;
  const pairs = shards.map((segments) => visiblePairs(mergeEncoded(segments), sees));
  return concatBytes(asText ? pairs.map((some) => encodeDecimals(some, " \n")) : pairs);
}

/** Each version that has entries in a shard, with the highest label of those that it has not itself replaced. */
export function highestMapped({
  segments,
  mutationId,
}: {
  segments: Uint8Array[][];
  mutationId: number;
}): [number, bigint][] {
  const segment = mergeEncoded(segments);
  const { stamps, stampOf } = segment;
  const [pairs, highest] = [pairsOf(segment.entries), new Map<number, bigint>()];
  for (let start = 0, end: number; start < stampOf.length; start = end) {
    const seen: number[] = [];
    for (let entry = (end = endOfEntries(segment, start)) - 1; entry >= start; entry--) {
      const version = stamps[2 * stampOf[entry]];
      if (stamps[2 * stampOf[entry] + 1] > mutationId || seen.includes(version)) continue;
      seen.push(version);
      const label = highestLabel(pairs.subarray(2 * entry, 2 * entry + 2));
      if (label > (highest.get(version) ?? 0n)) highest.set(version, label);
    }
  }
  return [...highest];
}
