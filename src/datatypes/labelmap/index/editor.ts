import { groupBy, upTo } from "../../../collections.js";
import * as Row from "../../../formats/labels/count-rows.js";
import { NO_ROWS, ROW, type CountRows } from "../../../formats/labels/count-rows.js";
import type { LastEdit } from "../../../formats/labels/label-index.js";
import { LabelTable } from "../../../formats/labels/label-table.js";
import { hashLabel, hashOfLabel } from "../../../formats/labels/label.js";
import { pageOf } from "../../../formats/stored/index-layout.js";
import {
  decodeIndexPage,
  EMPTY_PART,
  encodeIndexHead,
  encodeIndexPage,
  PAGE_ROWS,
  supervoxelsOfPages,
  supervoxelsOfParts,
  type IndexHead,
  type IndexPart,
  type IndexTotals,
  type LargeSupervoxel,
} from "../../../formats/stored/index-page.js";
import { rfc3339 } from "../../../formats/timestamps.js";
import type { Transaction } from "../../../versions/log/draft.js";
import type { WritableView } from "../../../versions/log/view.js";
import { headKey, pageKey, rankKey, sizeClass } from "../keys.js";
import { joinParts, pagesOf, readHeads, readPages } from "./pages.js";
import { LARGE_ROWS, moveToRegions, updateRegions } from "./regions.js";

/** Vacated rows are dropped once they are the greater part of an index, and more than this. */
const VACATED_ROWS_KEPT = 64;
const NO_BYTES = new Uint8Array(0);
const NO_TOTALS: IndexTotals = { size: 0, rows: 0, vacatedRows: 0 };

/** The edit that the transaction will log next. */
export function editIn(tx: Transaction): LastEdit {
  return {
    mutationId: BigInt(tx.draft.nextMutationId),
    time: rfc3339(tx.draft.time),
    user: tx.author.user,
    app: tx.author.app,
  };
}

export function supervoxelsIn(part: IndexPart): BigUint64Array {
  return supervoxelsOfParts([part]);
}

/** The part as another body takes it in: without its vacated rows, and with its whole surface new. */
export function asArriving({ rows, large }: IndexPart, mutationId: number): IndexPart {
  return {
    rows: Row.withSurface(Row.occupiedRows(rows), mutationId),
    large: large.map((entry) => ({ ...entry, surfaceFloor: mutationId })),
  };
}

/** Changes one body's index. It reads and rewrites only the pages of the supervoxels that it is asked about. */
export class IndexEditor {
  private readonly pageCount: number;
  private readonly loaded = new Set<number>();
  /** The content of the loaded pages, as edited. */
  private held: IndexPart = EMPTY_PART;
  /** The totals of the other pages. */
  private unloaded: IndexTotals;
  private surfaceFloor: number;

  constructor(
    private readonly tx: WritableView,
    readonly body: bigint,
    private readonly head: IndexHead | undefined,
  ) {
    this.pageCount = head?.pageCount ?? 1;
    this.unloaded = head ?? NO_TOTALS;
    this.surfaceFloor = head?.surfaceFloor ?? 0;
  }

  /** The bodies are distinct. One that does not exist is empty. */
  static async open(tx: Transaction, bodies: BigUint64Array | readonly bigint[]): Promise<IndexEditor[]> {
    return (await readHeads(tx, bodies)).map((head, index) => new IndexEditor(tx, bodies[index], head));
  }

  get exists(): boolean {
    return this.head !== undefined;
  }

  get size(): number {
    return this.totals().size;
  }

  /** Takes out those of the supervoxels that the body has. */
  async take(supervoxels: BigUint64Array): Promise<IndexPart> {
    await this.load(pagesOf(supervoxels, this.pageCount));
    const [table, wanted] = [LabelTable.of(supervoxels), this.held.large.length > 0 ? new Set(supervoxels) : undefined];
    const all = this.held.rows;
    const rows = Row.filterRows(
      all,
      (at) =>
        all[at + Row.VOXELS] !== 0 && table.indexOf(all[at + Row.SUPERVOXEL_LOW], all[at + Row.SUPERVOXEL_HIGH]) >= 0,
    );
    const vacated = Row.withSurface(rows, this.tx.nextMutationId);
    for (let at = 0; at < vacated.length; at += ROW) vacated[at + Row.VOXELS] = 0;
    const large = this.held.large.filter(({ supervoxel }) => wanted?.has(supervoxel));
    this.held = { ...this.held, rows: Row.joinRows([all, vacated]) };
    this.dropLarge(large);
    return { rows, large };
  }

  async takeAll(): Promise<IndexPart> {
    await this.load(upTo(this.pageCount));
    const { held } = this;
    this.replace(EMPTY_PART, this.surfaceFloor);
    return held;
  }

  /** Gives an unedited body the id of one that does not exist, and gives its supervoxels. Both editors are then spent. */
  async moveTo(other: IndexEditor, lastEdit: LastEdit): Promise<BigUint64Array> {
    const { tx, head, pageCount } = this;
    if (!head) return new BigUint64Array(0);
    const pages = await readPages(tx, this.body, head, upTo(pageCount));
    if (pageCount > 1) pages.forEach((bytes, page) => tx.put(pageKey(other.body, page), bytes));
    other.saveEncoded(encodeIndexHead(head, pageCount, head.surfaceFloor, lastEdit, head.onlyPage), head.size);
    this.replace(EMPTY_PART);
    await this.save(lastEdit);
    return supervoxelsOfPages(pages);
  }

  async add(part: IndexPart): Promise<void> {
    // Loaded indices are not cross-checked, so the body may already list one of these supervoxels.
    await this.take(supervoxelsIn(part));
    this.held = joinParts([this.held, part]);
  }

  /** Discards the whole index, unread. */
  replace(part: IndexPart, surfaceFloor = 0): void {
    for (const page of upTo(this.pageCount)) this.loaded.add(page);
    this.held = part;
    this.unloaded = NO_TOTALS;
    this.surfaceFloor = surfaceFloor;
  }

  /** Sets the voxels of supervoxels in blocks. */
  async setCounts(changes: CountRows): Promise<void> {
    const spans = new Map(Row.bySupervoxel(changes));
    await this.load(pagesOf(spans.keys(), this.pageCount));
    const large: LargeSupervoxel[] = [];
    for (const entry of this.held.large) {
      const rows = spans.get(entry.supervoxel);
      spans.delete(entry.supervoxel);
      large.push(rows ? await updateRegions(this.tx, entry, rows) : entry);
    }
    const small = large.length === 0 ? changes : Row.joinRows([...spans.values()]);
    this.held = { rows: Row.joinRows([this.held.rows, small]), large };
    this.dropLarge(large.filter(({ size }) => size === 0));
  }

  /** Writes the index, or deletes it if no voxel is left. The editor is then spent. */
  async save(lastEdit: LastEdit): Promise<void> {
    const { tx, body, head } = this;
    const { size, rows, vacatedRows } = this.totals();
    this.rank(size);
    if (size === 0) {
      this.deletePagesFrom(0);
      if (head) tx.put(headKey(body), undefined);
      return;
    }
    if (vacatedRows > VACATED_ROWS_KEPT && 2 * vacatedRows > rows) await this.dropVacatedRows();
    this.moveOutLargeSupervoxels();
    const pageCount = await this.resize();
    const onlyPage = pageCount === 1 ? encodeIndexPage(this.held) : NO_BYTES;
    if (pageCount > 1) this.putPages(pageCount);
    this.deletePagesFrom(pageCount === 1 ? 0 : pageCount);
    tx.put(headKey(body), encodeIndexHead(this.totals(), pageCount, this.surfaceFloor, lastEdit, onlyPage));
  }

  /** Replaces the index with an encoded head, and deletes the pages that it had. The editor is then spent. */
  saveEncoded(head: Uint8Array, size: number): void {
    this.rank(size);
    this.deletePagesFrom(0);
    this.tx.put(headKey(this.body), head);
  }

  private rank(size: number): void {
    const { tx, body, head } = this;
    if (head && size > 0 && sizeClass(head.size) === sizeClass(size)) return;
    if (head) tx.put(rankKey(body, head.size), undefined);
    if (size > 0) tx.put(rankKey(body, size), NO_BYTES);
  }

  private totals(): IndexTotals {
    return addTotals(this.unloaded, this.held, 1);
  }

  private async load(pages: readonly number[]): Promise<void> {
    const missing = pages.filter((page) => !this.loaded.has(page));
    for (const page of missing) this.loaded.add(page);
    if (!this.head || missing.length === 0) return;
    const part = joinParts((await readPages(this.tx, this.body, this.head, missing)).map(decodeIndexPage));
    this.unloaded = addTotals(this.unloaded, part, -1);
    this.held = joinParts([this.held, part]);
  }

  /** Its blocks are too many to mark one by one, so a large supervoxel that leaves makes the whole surface new. */
  private dropLarge(dropped: readonly LargeSupervoxel[]): void {
    if (dropped.length === 0) return;
    const gone = new Set(dropped);
    this.held = { ...this.held, large: this.held.large.filter((entry) => !gone.has(entry)) };
    this.surfaceFloor = this.tx.nextMutationId;
  }

  private async dropVacatedRows(): Promise<void> {
    await this.load(upTo(this.pageCount));
    this.held = { ...this.held, rows: Row.occupiedRows(this.held.rows) };
    this.surfaceFloor = this.tx.nextMutationId;
  }

  private moveOutLargeSupervoxels(): void {
    const { rows } = this.held;
    if (rows.length <= LARGE_ROWS * ROW) return;
    const moved = new Map<bigint, LargeSupervoxel>();
    for (const [supervoxel, own] of Row.bySupervoxel(rows))
      if (own.length > LARGE_ROWS * ROW && Row.voxelsInRows(own) > 0)
        moved.set(supervoxel, moveToRegions(this.tx, this.body, supervoxel, own));
    if (moved.size === 0) return;
    const kept = Row.filterRows(rows, (at) => !moved.has(Row.supervoxelAt(rows, at)));
    this.held = { rows: kept, large: [...this.held.large, ...moved.values()] };
  }

  /** Gives the new number of pages, having loaded those that must split. An index shrinks only when it is all in hand. */
  private async resize(): Promise<number> {
    const wanted = Math.max(1, Math.ceil(this.totals().rows / PAGE_ROWS));
    if (this.loaded.size === this.pageCount) return wanted;
    await this.load([...new Set(this.pagesAddedBy(wanted).map((page) => pageOf(page, this.pageCount)))]);
    return Math.max(wanted, this.pageCount);
  }

  private pagesAddedBy(pageCount: number): number[] {
    return upTo(pageCount - this.pageCount).map((index) => this.pageCount + index);
  }

  private putPages(pageCount: number): void {
    const { rows } = this.held;
    const rowsByPage = Row.groupRows(rows, (at) =>
      pageOf(hashLabel(rows[at + Row.SUPERVOXEL_LOW], rows[at + Row.SUPERVOXEL_HIGH]), pageCount),
    );
    const largeByPage = groupBy(this.held.large, ({ supervoxel }) => pageOf(hashOfLabel(supervoxel), pageCount));
    for (const page of [...this.loaded, ...this.pagesAddedBy(pageCount)])
      if (page < pageCount)
        this.tx.put(
          pageKey(this.body, page),
          encodeIndexPage({ rows: rowsByPage.get(page) ?? NO_ROWS, large: largeByPage.get(page) ?? [] }),
        );
  }

  private deletePagesFrom(first: number): void {
    if (this.pageCount > 1)
      for (let page = first; page < this.pageCount; page++) this.tx.put(pageKey(this.body, page), undefined);
  }
}

function addTotals(totals: IndexTotals, { rows, large }: IndexPart, sign: 1 | -1): IndexTotals {
  let vacatedRows = 0;
  for (let at = Row.VOXELS; at < rows.length; at += ROW) if (rows[at] === 0) vacatedRows++;
  return {
    size: totals.size + sign * large.reduce((sum, { size }) => sum + size, Row.voxelsInRows(rows)),
    rows: totals.rows + sign * (rows.length / ROW + large.length),
    vacatedRows: totals.vacatedRows + sign * vacatedRows,
  };
}
