// Sorts a table of int32 that may be larger than memory. What does not fit goes to scratch files in sorted runs.
import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { KnownError } from "../errors.js";
import { asBuffer, ChunkReader, concatAs, Int32List } from "../formats/bytes.js";
import { compareRows, type SortColumn } from "../formats/sort.js";
import { fileFailure } from "./failures.js";

export interface RowOrder {
  readonly width: number;
  readonly columns: readonly SortColumn[];
}

export interface SortingRoom {
  /** Sorts a table that fits in memory, and may take its buffer. */
  sort(rows: Int32Array, order: RowOrder): Promise<Int32Array>;
  /** Gives a folder that its owner removes. */
  scratch(): Promise<string>;
  readonly rowsHeld: number;
}

/** This many runs of one size are merged into one of the next, which bounds the files that are open at once. */
const RUNS_IN_MERGE = 64;

export class RowSorter {
  count = 0;
  private held = new Int32List();
  /** The paths of the runs, by how often they have been merged. */
  private readonly tiers: string[][] = [];

  constructor(
    private readonly order: RowOrder,
    private readonly room: SortingRoom,
  ) {}

  /** One call ends before the next begins. */
  async add(rows: ArrayLike<number>): Promise<void> {
    const at = this.held.extend(rows.length);
    this.held.values.set(rows, at);
    this.count += rows.length / this.order.width;
    if (this.held.length >= this.room.rowsHeld * this.order.width) await this.keep([await this.sortHeld()], 0);
  }

  /** All the rows, in tables that are never empty. The sorter is then spent. */
  async *sorted(): AsyncGenerator<Int32Array> {
    if (this.held.length > 0 && this.tiers.length === 0) yield this.sortHeld();
    else if (this.held.length > 0) await this.keep([await this.sortHeld()], 0);
    yield* this.merge(this.tiers.flat());
  }

  private sortHeld(): Promise<Int32Array> {
    const rows = this.held.toArray();
    this.held = new Int32List();
    return this.room.sort(rows, this.order);
  }

  private async keep(tables: Iterable<Int32Array> | AsyncIterable<Int32Array>, tier: number): Promise<void> {
    const path = join(await this.room.scratch(), randomUUID());
    await writeFile(path, tables).catch((cause: unknown) => {
      throw cause instanceof KnownError ? cause : fileFailure("write the temporary file", path, cause);
    });
    const runs = (this.tiers[tier] ??= []);
    if (runs.push(path) === RUNS_IN_MERGE) await this.keep(this.merge(runs.splice(0)), tier + 1);
  }

  /** Each step takes from every run what is not above the lowest of the last rows that have been read of them. */
  private async *merge(paths: readonly string[]): AsyncGenerator<Int32Array> {
    const { width, columns } = this.order;
    const window = width * Math.ceil(this.room.rowsHeld / RUNS_IN_MERGE);
    const runs = paths.map((path) => ({ file: new ChunkReader(createReadStream(path)), rows: new Int32Array(0) }));
    try {
      for (;;) {
        let bound: Int32Array | undefined;
        for (const run of runs) {
          const rows = new Int32Array(window);
          rows.set(run.rows);
          const added = (await run.file.fill(asBuffer(rows.subarray(run.rows.length)))) / 4;
          run.rows = rows.subarray(0, run.rows.length + added);
          const last = run.rows.subarray(-width);
          if (last.length > 0 && (!bound || compareRows(last, 0, bound, 0, columns) < 0)) bound = last;
        }
        if (!bound) return;
        const taken: Int32Array[] = [];
        for (const run of runs) {
          let end = 0;
          while (end < run.rows.length && compareRows(run.rows, end, bound, 0, columns) <= 0) end += width;
          taken.push(run.rows.slice(0, end));
          run.rows = run.rows.subarray(end);
        }
        yield this.room.sort(concatAs(Int32Array, taken), this.order);
      }
    } finally {
      for (const { file } of runs) await file.close();
      for (const path of paths) await rm(path, { force: true });
    }
  }
}
