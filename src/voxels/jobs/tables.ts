// Jobs on label indices and mappings, which can be as large as voxels.
import { InvalidInputError } from "../../errors.js";
import { blobReference } from "../../formats/blob-reference.js";
import { blocksOfRows } from "../../formats/labels/count-rows.js";
import * as wire from "../../formats/labels/label-index.js";
import type { LabelIndex, LastEdit } from "../../formats/labels/label-index.js";
import { highestLabel } from "../../formats/labels/label.js";
import { decodeMappingOps } from "../../formats/labels/mapping-ops.js";
import { decodeRows, type EncodedRows } from "../../formats/stored/index-page.js";
import { decodeSegment, joinPages, mergeSegments, sortEntries } from "../../formats/stored/mapping-segment.js";
import { cutIntoPages, type SegmentPages } from "../../formats/stored/mapping-shard.js";

export { blobReference };

export function decodeIndices({ bytes, single }: { bytes: Uint8Array; single: boolean }): LabelIndex[] {
  const indices = single ? [wire.decodeLabelIndex(bytes)] : wire.decodeLabelIndices(bytes);
  const unnamed = indices.findIndex(({ label }) => label === 0n);
  if (unnamed >= 0) throw new InvalidInputError(`index ${unnamed} has label 0, which is the background`);
  return indices;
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
  return stored.map(({ pages }) => blocksOfRows(decodeRows(pages), scale));
}

export function decodeMappings(bytes: Uint8Array): { entries: Int32Array; highest: bigint } {
  const pairs = decodeMappingOps(bytes);
  return { entries: sortEntries(pairs), highest: highestLabel(pairs) };
}

/** For each shard, merges segments, given from old to new as their encoded pages, into one. */
export function compactSegments(shards: { shard: number; segments: Uint8Array[][] }[]): SegmentPages[] {
  return shards.map(({ shard, segments }) =>
    cutIntoPages(shard, mergeSegments(segments.map((pages) => joinPages(pages.map(decodeSegment))))),
  );
}
