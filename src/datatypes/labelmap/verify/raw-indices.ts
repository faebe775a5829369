// Reading the rows of indices that may be damaged, for a worker to judge.
import { flatten } from "../../../concurrency.js";
import { NO_ROWS } from "../../../formats/labels/count-rows.js";
import { decodeIndexHead, largeSupervoxelsIn, type IndexHead } from "../../../formats/stored/index-page.js";
import { withPrefix, type KeyRange } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import type { ListedRows, RawIndex, StoredRegion } from "../../../voxels/jobs/check-indices.js";
import type { Workers } from "../../../voxels/workers.js";
import { damageIn } from "../../verify/inspection.js";
import { headKey, pageKey, parsePageKey, regionOfKey, regionsOf } from "../keys.js";

/** The bytes of indices in one job, unless one alone has more. */
const BYTES_IN_JOB = 2 ** 18;

function unlessDamaged<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    return void damageIn(error);
  }
}

export function readableHead(row: Uint8Array | undefined): IndexHead | undefined {
  return row && unlessDamaged(() => decodeIndexHead(row));
}

/** A damaged head can give any number of pages, so they are scanned for and not asked for. */
export function pagesWithin(body: bigint, pageCount: number): KeyRange {
  return { from: pageKey(body, 0), before: pageKey(body, Math.min(pageCount, 2 ** 32 - 1)) };
}

async function readRawIndex(view: View, body: bigint, head: Buffer): Promise<RawIndex> {
  const { pageCount = 0, onlyPage } = readableHead(head) ?? {};
  const stored =
    pageCount === 1 && onlyPage
      ? [{ number: 0, bytes: onlyPage }]
      : (await flatten(view.scan(pagesWithin(body, pageCount)))).map(({ key, value }) => ({
          number: parsePageKey(key).page,
          bytes: value,
        }));
  const pages: RawIndex["pages"][number][] = [];
  for (const { number, bytes } of stored) {
    const regions: StoredRegion[][] = [];
    for (const entry of unlessDamaged(() => largeSupervoxelsIn(bytes)) ?? []) {
      const rows = await flatten(view.scan(withPrefix(regionsOf(entry))));
      regions.push(rows.map(({ key, value }) => ({ region: regionOfKey(key), page: value })));
    }
    pages.push({ number, bytes, regions });
  }
  return { body, head, pages };
}

function bytesOf({ pages }: RawIndex): number {
  const parts = pages.flatMap(({ bytes, regions }) => [bytes, ...regions.flat().map(({ page }) => page)]);
  return parts.reduce((sum, { length }) => sum + length, 0);
}

/** In the same order, and in batches that each make one job. */
export async function* readRawIndices(
  view: View,
  heads: readonly { body: bigint; head: Buffer }[],
): AsyncGenerator<RawIndex[]> {
  let [batch, bytes]: [RawIndex[], number] = [[], 0];
  for (const { body, head } of heads) {
    const index = await readRawIndex(view, body, head);
    batch.push(index);
    if ((bytes += bytesOf(index)) < BYTES_IN_JOB) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

export interface Listed extends ListedRows {
  readonly body: bigint;
  readonly exists: boolean;
}

/** What each body's index lists, one body after the other. */
export async function* readListedRows(workers: Workers, view: View, bodies: readonly bigint[]): AsyncGenerator<Listed> {
  const heads = await view.getMany(bodies.map(headKey));
  const jobs = readRawIndices(
    view,
    heads.flatMap((head, index) => (head ? [{ body: bodies[index], head }] : [])),
  );
  let listed: ListedRows[] = [];
  for (const [index, head] of heads.entries()) {
    if (head && listed.length === 0)
      listed = await workers.run("listIndexRows", (await jobs.next()).value as RawIndex[]);
    const { rows = NO_ROWS, flaw } = (head && listed.shift()) ?? {};
    yield { body: bodies[index], exists: head !== undefined, rows, flaw };
  }
}
