// Jobs that check stored indices. They trust nothing, and give the damage that they meet as a sentence.
import { messageOf } from "../../errors.js";
import { concatAs } from "../../formats/bytes.js";
import { pointOf, samePoint, type Point } from "../../formats/geometry.js";
import { DIGEST, digestRow, TIDY } from "../../formats/labels/body-rows.js";
import * as Row from "../../formats/labels/count-rows.js";
import { ROW, type CountRows } from "../../formats/labels/count-rows.js";
import { hashLabel, hashOfLabel, wordsOf } from "../../formats/labels/label.js";
import { compareRows, sortRows, type SortColumn } from "../../formats/sort.js";
import { pageOf, REGION_BITS } from "../../formats/stored/index-layout.js";
import { decodeIndexHead, decodeIndexPage } from "../../formats/stored/index-page.js";

export interface StoredRegion {
  readonly region: Point;
  readonly page: Uint8Array;
}

/** All the rows of the store that make up one body's index. */
export interface RawIndex {
  readonly body: bigint;
  readonly head: Uint8Array;
  /** In order, with those that are missing left out. `regions` has a list for each large supervoxel of the page. */
  readonly pages: readonly { number: number; bytes: Uint8Array; regions: readonly (readonly StoredRegion[])[] }[];
}

/** Gives `visit` all the rows that can be read, and gives the first way in which the index is not as one is written. */
function walk({ head: headBytes, pages }: RawIndex, visit: (rows: CountRows) => void): string | undefined {
  const flaws: string[] = [];
  const attempt = <T>(what: string, decode: () => T): T | undefined => {
    try {
      return decode();
    } catch (error) {
      flaws.push(`${what} cannot be read (${messageOf(error)})`);
      return undefined;
    }
  };
  const head = attempt("its head", () => decodeIndexHead(headBytes));
  if (!head) return flaws[0];
  if (pages.length < head.pageCount) flaws.push(`it has only ${pages.length} of its ${head.pageCount} pages`);

  const totals = { size: 0, rows: 0, vacatedRows: 0 };
  for (const { number, bytes, regions } of pages) {
    const { rows, large } = attempt(`page ${number}`, () => decodeIndexPage(bytes)) ?? { rows: Row.NO_ROWS, large: [] };
    const belongs = (hash: number): boolean => pageOf(hash, head.pageCount) === number;
    const inPlace = (at: number): boolean =>
      belongs(hashLabel(rows[at + Row.SUPERVOXEL_LOW], rows[at + Row.SUPERVOXEL_HIGH]));
    if (!isOrderly(rows, inPlace) || !large.every(({ supervoxel }) => belongs(hashOfLabel(supervoxel))))
      flaws.push(`page ${number} has rows out of place`);
    visit(rows);
    totals.size += Row.voxelsInRows(rows);
    totals.rows += rows.length / ROW + large.length;
    totals.vacatedRows += (rows.length - Row.occupiedRows(rows).length) / ROW;

    large.forEach(({ supervoxel, size }, index) => {
      let voxels = 0;
      for (const { region, page } of regions[index]) {
        const what = `region ${region.join()} of supervoxel ${supervoxel}`;
        const own = attempt(what, () => decodeIndexPage(page).rows) ?? Row.NO_ROWS;
        const within = (at: number): boolean =>
          Row.supervoxelAt(own, at) === supervoxel &&
          samePoint(
            region,
            pointOf((axis) => own[at + Row.X + axis] >> REGION_BITS),
          );
        if (!isOrderly(own, within)) flaws.push(`${what} has rows out of place`);
        visit(own);
        voxels += Row.voxelsInRows(own);
      }
      if (voxels !== size) flaws.push(`it gives supervoxel ${supervoxel} ${size} voxels, and its regions ${voxels}`);
      totals.size += size;
    });
  }
  for (const [total, things] of [
    ["size", "voxels"],
    ["rows", "rows"],
    ["vacatedRows", "vacated rows"],
  ] as const)
    if (head[total] !== totals[total])
      flaws.push(`its head counts ${head[total]} ${things}, and its pages ${totals[total]}`);
  return flaws.at(0) ?? (head.size === 0 ? "it has no voxels" : undefined);
}

function isOrderly(rows: CountRows, inPlace: (at: number) => boolean): boolean {
  for (let at = 0; at < rows.length; at += ROW)
    if (!inPlace(at) || (at > 0 && compareRows(rows, at - ROW, rows, at, TIDY) >= 0)) return false;
  return true;
}

/** For each index, the digest of its rows that have voxels, and 1 if it has a flaw. */
export function digestIndices(indices: RawIndex[]): { digests: Int32Array; flawed: Uint8Array } {
  const digests = new Int32Array(DIGEST * indices.length);
  const bodies = wordsOf(BigUint64Array.from(indices, ({ body }) => body));
  const flawed = Uint8Array.from(indices, (index, i) => {
    const flaw = walk(index, (rows) => {
      for (let at = 0; at < rows.length; at += ROW)
        if (rows[at + Row.VOXELS] !== 0) digestRow(digests, DIGEST * i, 1, rows, at, bodies[2 * i], bodies[2 * i + 1]);
    });
    return flaw === undefined ? 0 : 1;
  });
  return { digests, flawed };
}

export interface ListedRows {
  /** Those that can be read and have voxels. */
  readonly rows: CountRows;
  readonly flaw: string | undefined;
}

export function listIndexRows(indices: RawIndex[]): ListedRows[] {
  return indices.map((index) => {
    const tables: CountRows[] = [];
    const flaw = walk(index, (rows) => tables.push(Row.occupiedRows(rows)));
    const all = concatAs(Int32Array, tables);
    const rows = Row.tidyRows(all);
    return { rows, flaw: flaw ?? (rows.length < all.length ? "it lists a supervoxel twice" : undefined) };
  });
}

export function sortTable(input: { rows: Int32Array; width: number; columns: readonly SortColumn[] }): Int32Array {
  return sortRows(input.rows, input.width, input.columns);
}
