// Gives each annotation its spatial level, and deals it out to the cells that it touches there.
import { join } from "node:path";
import type { CellGrid, CellVisitor } from "../../formats/annotations/grid.js";
import { levelKey } from "../../formats/annotations/info.js";
import type { AnnotationType } from "../../formats/annotations/model.js";
import { viewAs } from "../../formats/bytes.js";
import { boxAt, pointOf, volumeOf, type Point } from "../../formats/geometry.js";
import { ChunkGrid } from "../../formats/precomputed/chunk-grid.js";
import { shardOf } from "../../formats/precomputed/sharding.js";
import { Dealer, type Stretch } from "./entries.js";
import { shardingFor, type IndexPlan } from "./index-plan.js";
import { ID, RECORD, type AnnotationSpool } from "./spool.js";

/** A level also ends when it has this many cells, so that counting them takes little memory. */
const MAX_COUNTED_CELLS = 2 ** 21;

/** Its ids are the keys of the cells in a sharded level. */
export function mortonGridOf(shape: Point): ChunkGrid {
  return new ChunkGrid(boxAt([0, 0, 0], shape), [1, 1, 1]);
}

/**
 * Takes the annotations in the order of their rank. A level gets them until one of its cells has `limit`, and the last
 * gets the rest. So every level is an even sample, in which dense places look dense.
 */
export class LevelFiller {
  /** Of the levels that were needed. */
  readonly plans: IndexPlan[] = [];
  done = 0;
  private level: Level;
  private group?: number;

  constructor(
    private readonly spool: AnnotationSpool,
    private readonly type: AnnotationType,
    private readonly grids: readonly CellGrid[],
    private readonly limit: number,
    private readonly scratch: string,
  ) {
    this.level = this.nextLevel();
  }

  add({ words, starts }: Stretch): void {
    const floats = viewAs(Float32Array, words);
    for (const start of starts) {
      if (this.level.isFull && words[start] !== this.group) {
        this.finish();
        this.level = this.nextLevel();
      }
      this.group = words[start];
      this.level.add(this.type, words, floats, start);
      this.done++;
    }
  }

  finish(): void {
    this.level.dealer.flush();
  }

  private nextLevel(): Level {
    const { spool, grids, plans } = this;
    const [grid, key] = [grids[plans.length], levelKey(plans.length)];
    const [cells, limit] = [volumeOf(grid.shape), plans.length === grids.length - 1 ? Infinity : this.limit];
    const rest = spool.extents.listingsIn(grid) * (1 - this.done / Math.max(1, spool.count));
    const listings = Math.min(rest, cells * limit);
    const sharding = shardingFor("space", Math.min(cells, listings), 4 * (RECORD + spool.recordWords) * listings);
    plans.push({ key, kind: "space", prefix: join(this.scratch, key), sharding, shape: grid.shape });
    return new Level(plans[plans.length - 1], grid, limit, spool.recordWords);
  }
}

class Level {
  readonly dealer: Dealer;
  isFull = false;
  private words: Int32Array = new Int32Array(0);
  private start = 0;
  private readonly visit: CellVisitor;

  constructor(
    { prefix, sharding }: IndexPlan,
    private readonly grid: CellGrid,
    limit: number,
    recordWords: number,
  ) {
    this.dealer = new Dealer(prefix, 2 ** sharding.shard_bits);
    // Each axis has its own bits of a cell's key.
    const morton = mortonGridOf(grid.shape);
    const [xs, ys, zs] = grid.shape.map((length, axis) =>
      Float64Array.from({ length }, (_, index) => Number(morton.idOf(pointOf((each) => (each === axis ? index : 0))))),
    );
    const counts = new Map<number, number>();
    this.visit = (x, y, z) => {
      const key = xs[x] + ys[y] + zs[z];
      const low = key | 0;
      const high = (key / 2 ** 32) | 0;
      this.dealer.copy(shardOf(sharding, low, high), low, high, this.words, this.start + ID, 2 + recordWords);
      if (limit === Infinity) return;
      const count = (counts.get(key) ?? 0) + 1;
      counts.set(key, count);
      if (count >= limit || counts.size >= MAX_COUNTED_CELLS) this.isFull = true;
    };
  }

  add(type: AnnotationType, words: Int32Array, floats: Float32Array, start: number): void {
    this.words = words;
    this.start = start;
    this.grid.forEachCell(type, floats, start + RECORD, this.visit);
  }
}
