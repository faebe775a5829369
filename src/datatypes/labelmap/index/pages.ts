// Reading a body's index: its head, its pages, and the regions of its large supervoxels.
import { upTo } from "../../../collections.js";
import { flatten } from "../../../concurrency.js";
import { CorruptDataError, NotFoundError } from "../../../errors.js";
import { bySupervoxel, filterRows, joinRows, supervoxelAt, voxelsInRows } from "../../../formats/labels/count-rows.js";
import { NO_EDIT } from "../../../formats/labels/label-index.js";
import { hashOfLabel } from "../../../formats/labels/label.js";
import { pageOf } from "../../../formats/stored/index-layout.js";
import {
  decodeIndexHead,
  decodeIndexPage,
  EMPTY_PART,
  encodeIndexPage,
  largeSupervoxelsIn,
  type EncodedRows,
  type IndexHead,
  type IndexPart,
  type LargeSupervoxel,
} from "../../../formats/stored/index-page.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import type { StoredIndex } from "../../../voxels/jobs/tables.js";
import { headKey, pageKey, regionsOf } from "../keys.js";
import { bodyOf } from "../mapping/lookup.js";

export function pagesOf(supervoxels: Iterable<bigint>, pageCount: number): number[] {
  const pages = new Set<number>();
  for (const supervoxel of supervoxels)
    if (pages.add(pageOf(hashOfLabel(supervoxel), pageCount)).size === pageCount) break;
  return [...pages];
}

export async function readHeads(
  view: View,
  bodies: BigUint64Array | readonly bigint[],
): Promise<(IndexHead | undefined)[]> {
  return (await view.getMany(Array.from(bodies, headKey))).map((row) => row && decodeIndexHead(row));
}

export function noSuchLabel(label: bigint): NotFoundError {
  return new NotFoundError(`label ${label} not found`);
}

export async function requireHead(view: View, body: bigint): Promise<IndexHead> {
  const [head] = await readHeads(view, [body]);
  if (!head) throw noSuchLabel(body);
  return head;
}

/** Still encoded. */
export async function readPages(
  view: View,
  body: bigint,
  head: IndexHead,
  pages: readonly number[],
): Promise<Uint8Array[]> {
  if (head.pageCount === 1) return pages.map(() => head.onlyPage);
  return (await view.getMany(pages.map((page) => pageKey(body, page)))).map((row, index) => {
    if (!row) throw new CorruptDataError(`page ${pages[index]} of the index of label ${body} is missing`);
    return row;
  });
}

export function joinParts(parts: readonly IndexPart[]): IndexPart {
  if (parts.length === 1) return parts[0];
  if (parts.length === 2 && parts[0] === EMPTY_PART) return parts[1];
  return { rows: joinRows(parts.map(({ rows }) => rows)), large: parts.flatMap(({ large }) => large) };
}

/** Voxels by supervoxel, for those that have any. */
export function sizesIn(parts: readonly IndexPart[]): Map<bigint, number> {
  const sizes = new Map<bigint, number>();
  for (const { rows, large } of parts) {
    for (const [supervoxel, own] of bySupervoxel(rows)) {
      const size = voxelsInRows(own);
      if (size > 0) sizes.set(supervoxel, size);
    }
    for (const { supervoxel, size } of large) sizes.set(supervoxel, size);
  }
  return sizes;
}

/** The sizes of all the body's supervoxels, or of at least those that are `wanted`. */
export async function readSupervoxelSizes(
  view: View,
  body: bigint,
  head: IndexHead,
  wanted?: Iterable<bigint>,
): Promise<Map<bigint, number>> {
  const pages = wanted ? pagesOf(wanted, head.pageCount) : upTo(head.pageCount);
  return sizesIn((await readPages(view, body, head, pages)).map(decodeIndexPage));
}

async function withRegions(
  view: View,
  pages: readonly Uint8Array[],
  large: readonly LargeSupervoxel[],
  surfaceFloor: number,
): Promise<EncodedRows[]> {
  const encoded = pages.map((page) => ({ page, surfaceFloor }));
  for (const entry of large)
    for (const { value } of await flatten(view.scan(withPrefix(regionsOf(entry)))))
      encoded.push({ page: value, surfaceFloor: Math.max(surfaceFloor, entry.surfaceFloor) });
  return encoded;
}

/** The whole index, still encoded. A body that does not exist has no pages. */
export async function readIndex(view: View, label: bigint, head: IndexHead | undefined): Promise<StoredIndex> {
  if (!head) return { label, lastEdit: NO_EDIT, pages: [] };
  const pages = await readPages(view, label, head, upTo(head.pageCount));
  const large = pages.flatMap(largeSupervoxelsIn);
  return { label, lastEdit: head.lastEdit, pages: await withRegions(view, pages, large, head.surfaceFloor) };
}

/** The part of a body's index that some of its supervoxels make up. It has no pages if none of them has a voxel there. */
export async function readIndexOf(view: View, body: bigint, supervoxels: readonly bigint[]): Promise<StoredIndex> {
  const [head] = await readHeads(view, [body]);
  const pages = head ? await readPages(view, body, head, pagesOf(supervoxels, head.pageCount)) : [];
  const all = joinParts(pages.map(decodeIndexPage));
  const wanted = new Set(supervoxels);
  const rows = filterRows(all.rows, (at) => wanted.has(supervoxelAt(all.rows, at)));
  const large = all.large.filter(({ supervoxel }) => wanted.has(supervoxel));
  const own = voxelsInRows(rows) > 0 ? [encodeIndexPage({ rows, large: [] })] : [];
  return { label: body, lastEdit: head?.lastEdit ?? NO_EDIT, pages: await withRegions(view, own, large, 0) };
}

/** A body, or one supervoxel. */
export interface Subject {
  readonly label: bigint;
  readonly isSupervoxel: boolean;
}

/** It has no pages if the subject does not exist. */
export async function readSubject(view: View, { label, isSupervoxel }: Subject): Promise<StoredIndex> {
  if (isSupervoxel) return readIndexOf(view, await bodyOf(view, label), [label]);
  return readIndex(view, label, (await readHeads(view, [label]))[0]);
}
