// A block at rest. See docs/stored-format.md.
import { asBuffer, viewAs } from "../bytes.js";
import type { Point } from "../geometry.js";
import { gzip } from "../gzip.js";
import { encodeBlock, gridOf, type LabelBlock } from "../labels/label-block.js";
import { unzipped, type ZippedBlock } from "../labels/zipped-block.js";

export interface StoredBlock {
  /** A copy of the palette. With it, a block's supervoxels are known and can be mapped without inflating it. */
  readonly labels: BigUint64Array;
  /** DVID's serialization, gzipped. */
  readonly gzip: Uint8Array;
}

/** In two parts, so that the larger is not copied. */
export function encodeStoredBlock({ labels, gzip }: StoredBlock): Uint8Array[] {
  const head = Buffer.allocUnsafe(4 + labels.byteLength);
  head.set(asBuffer(labels), head.writeUInt32LE(labels.length));
  return [head, gzip];
}

export function decodeStoredBlock(bytes: Uint8Array): StoredBlock {
  const end = 4 + 8 * asBuffer(bytes).readUInt32LE(0);
  return { labels: viewAs(BigUint64Array, bytes.subarray(4, end)), gzip: bytes.subarray(end) };
}

export function deflateBlock(block: LabelBlock): StoredBlock {
  return { labels: block.labels, gzip: gzip(encodeBlock(block)) };
}

export function zippedBlock({ labels, gzip }: StoredBlock, size: Point): ZippedBlock {
  return { grid: gridOf(size), labels, gzip };
}

export function inflateBlock(stored: StoredBlock, size: Point): LabelBlock {
  return unzipped(zippedBlock(stored, size));
}
