// The closer look at some partitions: their rows are sorted by body, and each body's are compared with its index.
import { slicesOf } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import { RowSorter } from "../../../files/row-sorter.js";
import { concatAs } from "../../../formats/bytes.js";
import { pointAt, type Point } from "../../../formats/geometry.js";
import { BODY_LOW, bodyAt, BY_BODY, endOfBody, TIDY } from "../../../formats/labels/body-rows.js";
import * as Row from "../../../formats/labels/count-rows.js";
import { ROW, type CountRows } from "../../../formats/labels/count-rows.js";
import { distinctLabels } from "../../../formats/labels/label-table.js";
import { wordsOf } from "../../../formats/labels/label.js";
import { compareRows } from "../../../formats/sort.js";
import { supervoxelsOfParts } from "../../../formats/stored/index-page.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import { blocksInJob } from "../../grid/pieces.js";
import { blocksOfScale, bodyOfHeadKey, INDEX_HEADS, parseBlockKey } from "../keys.js";
import { bodiesOf } from "../mapping/lookup.js";
import { bodyRowsOf, partitionAt, partitionOf, type Partitions } from "./digests.js";
import type { Check, DamagedBlocks } from "./findings.js";
import { readListedRows, type Listed } from "./raw-indices.js";
import { surveyBlocks } from "./stored-blocks.js";

const BODIES_AT_ONCE = 1000;

interface Expected {
  readonly body: bigint;
  readonly rows: CountRows;
}

export const blockAt = (rows: CountRows, at: number): Point => pointAt(rows.subarray(at + Row.X), 0);
const supervoxelsOfRows = (rows: CountRows): BigUint64Array => supervoxelsOfParts([{ rows, large: [] }]);

/** The rows of those supervoxels that the mapping gives to the body. */
export async function rowsOwnedBy(view: View, body: bigint, rows: CountRows): Promise<CountRows> {
  if (rows.length === 0) return rows;
  const spans = [...Row.bySupervoxel(rows)].map(([, own]) => own);
  const owners = await bodiesOf(view, supervoxelsOfRows(rows));
  return concatAs(
    Int32Array,
    spans.filter((_, index) => owners[index] === body),
  );
}

export class IndexComparison {
  private readonly sorter: RowSorter;

  constructor(
    private readonly check: Check,
    private readonly damaged: DamagedBlocks,
  ) {
    this.sorter = new RowSorter({ width: ROW, columns: BY_BODY }, check.room);
  }

  /** Keeps those of the rows that are in the partitions. */
  keep(rows: Int32Array, partitions: Partitions): Promise<void> {
    return this.sorter.add(Row.filterRows(rows, (at) => partitions[partitionAt(rows, at)] === 1));
  }

  /** Reads every block again, for partitions whose rows were not kept the first time. */
  async recount(partitions: Partitions, Total: number): Promise<void> {
    const { volume, inspection } = this.check;
    const { view, workers, blockSize } = volume;
    let Done = 0;
    for await (const entries of view.scan(withPrefix(blocksOfScale(0)))) {
      const coords = entries.map(({ key }) => parseBlockKey(key).coord);
      const counted = mapAhead(slicesOf(coords, blocksInJob(blockSize)), workers.width, async (some) => ({
        blocks: some.length,
        rows: await bodyRowsOf(view, (await surveyBlocks(volume, view, some, false)).sound),
      }));
      for await (const { blocks, rows } of counted) {
        await this.keep(rows, partitions);
        await inspection.progress({ Stage: "recounting blocks", Done: (Done += blocks), Total });
      }
    }
  }

  /** The partitions are all those whose rows have been kept. */
  async compare(partitions: Partitions): Promise<void> {
    const { volume, inspection } = this.check;
    await this.markIndexedBodies(partitions);
    let Done = 0;
    for await (const some of wholeBodies(this.sorter.sorted())) {
      const bodies = some.map(({ body }) => body);
      let index = 0;
      for await (const listed of readListedRows(volume.workers, volume.view, bodies))
        await this.compareBody(listed, some[index++].rows);
      await inspection.progress({ Stage: "comparing indices", Done: (Done += some.length) });
    }
  }

  /** A row without voxels brings up a body that has an index, even if no block has a voxel of it. */
  private async markIndexedBodies(partitions: Partitions): Promise<void> {
    const { volume, inspection } = this.check;
    let Done = 0;
    for await (const entries of volume.view.scan(withPrefix(INDEX_HEADS))) {
      const bodies = entries.map(({ key }) => bodyOfHeadKey(key)).filter((body) => partitions[partitionOf(body)]);
      const [words, marks] = [wordsOf(BigUint64Array.from(bodies)), new Int32Array(ROW * bodies.length)];
      bodies.forEach((_, index) => marks.set(words.subarray(2 * index, 2 * index + 2), ROW * index + BODY_LOW));
      await this.sorter.add(marks);
      await inspection.progress({ Stage: "listing indices", Done: (Done += entries.length) });
    }
  }

  private async compareBody({ body, rows: listed, flaw, exists }: Listed, counted: CountRows): Promise<void> {
    const { check, damaged } = this;
    if (flaw === undefined && !mismatchOf(listed, counted)) return;
    const own = await rowsOwnedBy(check.volume.view, body, listed);
    // What the index says of a damaged block is all that is known of it.
    const unchecked = damaged.none ? Row.NO_ROWS : Row.filterRows(own, (at) => damaged.has(blockAt(own, at)));
    const rows = Row.joinRows([counted, Row.withSurface(unchecked, 0)]);
    const reason = flaw ?? mismatchOf(listed, rows);
    if (reason === undefined) return;

    const [stored, size] = [listed, rows].map(Row.voxelsInRows);
    const supervoxels = distinctLabels(concatAs(BigUint64Array, [rows, own].map(supervoxelsOfRows)));
    const what = !exists
      ? ({ Kind: "missing", Message: `body ${body} has ${size} voxels and no index` } as const)
      : flaw !== undefined
        ? ({ Kind: "damaged", Message: `the index of body ${body} is damaged: ${flaw}` } as const)
        : size === 0
          ? ({ Kind: "extra", Message: `body ${body} has an index of ${stored} voxels, and no voxel` } as const)
          : ({
              Kind: "wrong",
              Message: `the index of body ${body} gives ${stored} voxels for ${size}: ${reason}`,
            } as const);
    await check.found({ ...what, Part: "index", Body: body }, { index: { body, rows, supervoxels } });
  }
}

/** Regroups rows that are sorted by body. */
async function* wholeBodies(tables: AsyncIterable<Int32Array>): AsyncGenerator<Expected[]> {
  let open: Int32Array[] = [];
  const close = (): Expected => {
    const [body, rows] = [bodyAt(open[0], 0), Row.withSurface(Row.occupiedRows(concatAs(Int32Array, open)), 0)];
    open = [];
    return { body, rows };
  };
  for await (const rows of tables) {
    let whole: Expected[] = [];
    for (let start = 0; start < rows.length;) {
      if (open.length > 0 && bodyAt(open[0], 0) !== bodyAt(rows, start) && whole.push(close()) === BODIES_AT_ONCE) {
        yield whole;
        whole = [];
      }
      open.push(rows.subarray(start, (start = endOfBody(rows, start))));
    }
    yield whole;
  }
  if (open.length > 0) yield [close()];
}

/** How the rows that an index lists differ from those that were counted, if they do. */
function mismatchOf(listed: CountRows, counted: CountRows): string | undefined {
  const tally = { missing: 0, extra: 0, wrong: 0 };
  let first: string | undefined;
  for (let a = 0, b = 0; a < listed.length || b < counted.length;) {
    const order = a === listed.length ? 1 : b === counted.length ? -1 : compareRows(listed, a, counted, b, TIDY);
    const said = order > 0 ? 0 : listed[a + Row.VOXELS] >>> 0;
    const real = order < 0 ? 0 : counted[b + Row.VOXELS] >>> 0;
    if (said !== real) {
      tally[order > 0 ? "missing" : order < 0 ? "extra" : "wrong"]++;
      const [rows, at] = order > 0 ? [counted, b] : [listed, a];
      first ??= `${said} voxels for ${real} of supervoxel ${Row.supervoxelAt(rows, at)} in block ${blockAt(rows, at).join()}`;
    }
    if (order <= 0) a += ROW;
    if (order >= 0) b += ROW;
  }
  if (first === undefined) return undefined;
  const kinds = Object.entries(tally).flatMap(([kind, count]) => (count > 0 ? [`${count} ${kind}`] : []));
  return `of its counts, ${kinds.join(" and ")}; the first gives ${first}`;
}
