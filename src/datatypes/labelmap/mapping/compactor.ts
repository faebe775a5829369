import type { Background } from "../../../concurrency.js";
import { encodeShard, type PagedSegment, type SegmentPages } from "../../../formats/stored/mapping-shard.js";
import { Transaction } from "../../../versions/log/draft.js";
import { NOBODY } from "../../../versions/log/records.js";
import { Ancestry } from "../../../versions/log/revisions.js";
import { View } from "../../../versions/log/view.js";
import type { Repo } from "../../../versions/repo.js";
import type { Workers } from "../../../voxels/workers.js";
import { shardKey } from "../keys.js";
import { pageKeysOf, putSegment, readSegments, readShards } from "./shards.js";

/** A segment is merged with all newer ones once they hold this many times its entries, so sizes fall into tiers. */
const TIER_RATIO = 3;
/** Keeps each commit of a compaction short enough not to hold up edits. */
const ENTRIES_IN_COMMIT = 100_000;

interface Merge {
  readonly shard: number;
  /** Neighbours, from old to new. */
  readonly segments: readonly PagedSegment[];
}

/** The newest segments of a shard, as many as are due to be merged, or none. */
export function dueSegments(segments: readonly PagedSegment[]): PagedSegment[] {
  let newer = segments.reduce((sum, { entryCount }) => sum + entryCount, 0);
  const oldest = segments.findIndex(({ entryCount }) => (newer -= entryCount) >= TIER_RATIO * entryCount);
  return oldest < 0 ? [] : segments.slice(oldest);
}

/**
 * Merges the segments of mappings in the background, so that a lookup has few to search. No reader can tell, since every
 * entry is kept. Work that a restart cuts off is taken up when the shard next gains a segment.
 */
export class Compactor {
  private readonly due = new Map<string, Set<number>>();

  constructor(
    private readonly background: Background,
    private readonly workers: Workers,
  ) {}

  consider(repo: Repo, instanceId: number, shard: number, segments: readonly PagedSegment[]): void {
    if (dueSegments(segments).length === 0) return;
    const name = `${repo.id}/${instanceId}`;
    const shards = this.due.get(name)?.add(shard);
    if (shards) return;
    this.due.set(name, new Set([shard]));
    this.schedule(repo, instanceId, name);
  }

  private schedule(repo: Repo, instanceId: number, name: string): void {
    this.background.schedule("compacting a mapping", 0, async () => {
      const shards = this.due.get(name) ?? new Set<number>();
      try {
        // The commit that made the shards due may still be under way.
        await repo.journal.commit(() => undefined);
        await this.compactSome(repo, instanceId, shards);
      } catch (error) {
        shards.clear();
        throw error;
      } finally {
        if (shards.size > 0) this.schedule(repo, instanceId, name);
        else this.due.delete(name);
      }
    });
  }

  /** Takes shards out of `shards`, enough for one commit. */
  private async compactSome(repo: Repo, instanceId: number, shards: Set<number>): Promise<void> {
    const view = View.of(repo.snapshot, instanceId, Ancestry.SHARED);
    const merges: (Merge & { pages: Buffer[][] })[] = [];
    let entries = 0;
    for (const shard of shards) {
      shards.delete(shard);
      const segments = dueSegments((await readShards(view, [shard]))[0].segments);
      const pages = await readSegments(view, shard, segments);
      if (segments.length > 0 && typeof pages !== "string") merges.push({ shard, segments, pages });
      if ((entries += segments.reduce((sum, { entryCount }) => sum + entryCount, 0)) >= ENTRIES_IN_COMMIT) break;
    }
    const merged = await this.workers.run(
      "compactSegments",
      merges.map(({ shard, pages }) => ({ shard, segments: pages })),
    );
    await repo.journal.commit(async (draft) => {
      if (draft.state.instances.some(({ id }) => id === instanceId))
        await replaceSegments(new Transaction(draft, instanceId, Ancestry.SHARED, NOBODY), merges, merged);
    });
  }
}

async function replaceSegments(
  tx: Transaction,
  merges: readonly Merge[],
  merged: readonly SegmentPages[],
): Promise<void> {
  const rows = await readShards(
    tx,
    merges.map(({ shard }) => shard),
  );
  let Shards = 0;
  merges.forEach(({ shard, segments: old }, index) => {
    const { nextSegmentId, segments, tail } = rows[index];
    const first = segments.findIndex(({ id }) => id === old[0].id);
    // Another server may have merged some of them first.
    if (first < 0 || old.some(({ id }, offset) => segments.at(first + offset)?.id !== id)) return;
    for (const key of old.flatMap((segment) => pageKeysOf(shard, segment))) tx.putPlain(key, undefined);
    const replaced = segments.toSpliced(first, old.length, putSegment(tx, shard, nextSegmentId, merged[index]));
    tx.putPlain(shardKey(shard), encodeShard(nextSegmentId + 1, replaced, tail.bytes));
    Shards++;
  });
  if (Shards > 0) tx.log("compact-mapping", { Shards });
}
