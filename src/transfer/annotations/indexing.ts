// From the spool to the files of every index. Threads deal, sort and write, while this one fills the spatial levels.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as turn } from "node:timers/promises";
import { upTo } from "../../collections.js";
import { forEachAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import type { CellGrid } from "../../formats/annotations/grid.js";
import { BY_ID_KEY, relationshipKey } from "../../formats/annotations/info.js";
import type { AnnotationSchema } from "../../formats/annotations/model.js";
import type { Sharding } from "../../formats/precomputed/sharding.js";
import type { Job } from "../engine/job.js";
import type { Deal } from "./deal.js";
import { entriesIn, pileOf, sortedEntries, type Stretch } from "./entries.js";
import { clearIndices } from "./index-files.js";
import { shardBitsFor, shardingFor, type IndexPlan } from "./index-plan.js";
import { LevelFiller } from "./levels.js";
import { RECORD, type AnnotationSpool } from "./spool.js";

/** More would take the job past 1 GB of memory. */
const MAX_TASKS = 4;
/** After so many annotations, threads that have finished get their next tasks. */
const TURN_ROWS = 2 ** 14;

export class RepeatedIdError extends InvalidInputError {
  constructor(readonly id: bigint) {
    super(`two annotations have the id ${id}`);
  }
}

interface Settings {
  readonly indices: readonly IndexPlan["kind"][];
  readonly unsharded?: boolean;
  readonly inOrder?: boolean;
  readonly limit: number;
  readonly sortBytes: number;
  readonly grids: readonly CellGrid[];
  readonly scratch: string;
}

export class Indexing {
  private readonly underWay: Promise<unknown>[] = [];
  private hasFailed = false;
  private readonly longest = new Map<string, number>();

  constructor(
    private readonly job: Job,
    private readonly folder: Folder,
    private readonly schema: AnnotationSchema,
    private readonly spool: AnnotationSpool,
    private readonly settings: Settings,
  ) {}

  /** Gives the sharding of each index, and what the fullest cell of each level has. */
  async run(): Promise<{ shardings: Map<string, Sharding>; longest: number[] }> {
    try {
      const { plans, deals } = this.planLookups();
      const shuffle = this.planShuffle();
      await this.dealAll(shuffle ? [shuffle, ...deals] : deals);
      const filling = this.track(this.fillLevels(shuffle));
      await this.writeShards(plans, filling);
      const levels = await filling;
      return {
        shardings: new Map([...plans, ...levels].map(({ key, sharding }) => [key, sharding])),
        longest: levels.map(({ key }) => this.longest.get(key) ?? 0),
      };
    } catch (error) {
      this.hasFailed = true;
      await Promise.allSettled(this.underWay);
      await clearIndices(this.folder).catch(() => undefined);
      throw error;
    }
  }

  private get listingBytes(): number {
    return 4 * (RECORD + this.spool.recordWords);
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.underWay.push(work.catch(() => undefined));
    return work;
  }

  private planLookups(): { plans: IndexPlan[]; deals: Deal[] } {
    const { count, relatedCounts } = this.spool;
    const { indices, scratch } = this.settings;
    const [plans, deals]: [IndexPlan[], Deal[]] = [[], []];
    const plan = (kind: IndexPlan["kind"], key: string, values: number, bytes: number): IndexPlan =>
      plans[plans.push({ kind, key, prefix: join(scratch, key), sharding: shardingFor(kind, values, bytes) }) - 1];
    if (indices.includes("id")) {
      const bytes = relatedCounts.reduce((sum, ids) => sum + 4 * count + 8 * ids, count * (this.listingBytes - 8));
      deals.push({ ...plan("id", BY_ID_KEY, count, bytes), by: "id" });
    }
    if (indices.includes("relationship"))
      relatedCounts.forEach((ids, which) => {
        const key = relationshipKey(this.schema.relationships, which);
        deals.push({ ...plan("relationship", key, ids, ids * this.listingBytes), by: "relationship", which });
      });
    return { plans, deals };
  }

  private planShuffle(): (Deal & { by: "chance" }) | undefined {
    const { indices, inOrder, scratch } = this.settings;
    if (inOrder || !indices.includes("space")) return undefined;
    return { by: "chance", prefix: join(scratch, "shuffle"), bits: shardBitsFor(this.spool.count * this.listingBytes) };
  }

  private async dealAll(deals: readonly Deal[]): Promise<void> {
    const { parts, recordWords } = this.spool;
    const total = deals.length * parts.length;
    let done = 0;
    await forEachAhead(deals, MAX_TASKS, async (deal) => {
      for (const part of parts) {
        if (this.hasFailed) return;
        if (done === 0) this.job.progress("pieces sorted", done, total);
        await this.track(this.job.crew.run("dealAnnotations", { part, recordWords, deal }));
        this.job.progress("pieces sorted", ++done, total);
      }
    });
  }

  private async fillLevels(shuffle?: { prefix: string; bits: number }): Promise<IndexPlan[]> {
    const { indices, grids, limit, scratch } = this.settings;
    if (!indices.includes("space")) return [];
    // Threads get their first tasks before this one is busy.
    await turn();
    const filler = new LevelFiller(this.spool, this.schema.type, grids, limit, scratch);
    for (const { words, starts } of this.inRankOrder(shuffle))
      for (let from = 0; from < starts.length; from += TURN_ROWS) {
        if (this.hasFailed) return [];
        filler.add({ words, starts: starts.subarray(from, from + TURN_ROWS) });
        this.job.progress("annotations placed", filler.done, this.spool.count);
        await turn();
      }
    filler.finish();
    return filler.plans;
  }

  private *inRankOrder(shuffle?: { prefix: string; bits: number }): Generator<Stretch> {
    if (!shuffle) for (const part of this.spool.parts) yield* entriesIn(part);
    else
      for (const pile of upTo(2 ** shuffle.bits))
        for (const entries of sortedEntries(pileOf(shuffle.prefix, pile), this.settings.sortBytes))
          yield* "count" in entries ? entriesIn(entries.path) : [entries];
  }

  private async writeShards(lookups: readonly IndexPlan[], filling: Promise<IndexPlan[]>): Promise<void> {
    const { job, settings, longest } = this;
    const common = { address: this.folder.address, recordWords: this.spool.recordWords, sortBytes: settings.sortBytes };
    const shardsOf = (plans: readonly IndexPlan[]): { plan: IndexPlan; shard: number }[] =>
      plans.flatMap((plan) =>
        upTo(2 ** plan.sharding.shard_bits).flatMap((shard) =>
          existsSync(pileOf(plan.prefix, shard)) ? [{ plan, shard }] : [],
        ),
      );
    const what = settings.unsharded ? "groups of files written" : "shards written";
    const progress: { done: number; total?: number } = { done: 0 };
    async function* allShards(): AsyncGenerator<{ plan: IndexPlan; shard: number }> {
      const first = shardsOf(lookups);
      yield* first;
      const rest = shardsOf(await filling);
      progress.total = first.length + rest.length;
      if (progress.done === progress.total) job.progress(what, progress.done, progress.total);
      yield* rest;
    }
    job.progress(what, 0);
    await forEachAhead(allShards(), MAX_TASKS, async ({ plan, shard }) => {
      const order = { ...common, plan, shard, isSharded: !settings.unsharded };
      const outcome = await this.track(job.crew.run("writeAnnotationShard", order));
      if (outcome.repeated !== undefined) throw new RepeatedIdError(outcome.repeated);
      longest.set(plan.key, Math.max(outcome.longest, longest.get(plan.key) ?? 0));
      job.progress(what, ++progress.done, progress.total);
    });
  }
}
