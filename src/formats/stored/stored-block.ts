// A block at rest. See docs/stored-format.md.
import { asBuffer, concatBytes, viewAs } from "../bytes.js";
import type { Point } from "../geometry.js";
import { gunzip, gzip } from "../gzip.js";
import { decodeBlock, encodeBlock, maxBlockBytes, type LabelBlock } from "../labels/label-block.js";

export interface StoredBlock {
  /** A copy of the palette. With it, a block's supervoxels are known and can be mapped without inflating it. */
  readonly labels: BigUint64Array;
  /** DVID's serialization, gzipped. */
  readonly gzip: Uint8Array;
}

export function encodeStoredBlock({ labels, gzip }: StoredBlock): Buffer {
  return concatBytes([Uint32Array.of(labels.length), labels, gzip]);
}

export function decodeStoredBlock(bytes: Uint8Array): StoredBlock {
  const end = 4 + 8 * asBuffer(bytes).readUInt32LE(0);
  return { labels: viewAs(BigUint64Array, bytes.subarray(4, end)), gzip: bytes.subarray(end) };
}

export function deflateBlock(block: LabelBlock): StoredBlock {
  return { labels: block.labels, gzip: gzip(encodeBlock(block)) };
}

/** The result has `stored.labels` as its palette, so a caller that has mapped those gets bodies. */
export function inflateBlock(stored: StoredBlock, size: Point): LabelBlock {
  return { ...decodeBlock(gunzip(stored.gzip, maxBlockBytes(size)), size), labels: stored.labels };
}
