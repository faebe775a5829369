// The mapping that export shards carry in their rows.
import { Int32List } from "../../formats/bytes.js";
import type { ShardRow } from "../../formats/labels/arrow-shard.js";
import { LabelTable } from "../../formats/labels/label-table.js";
import { labelsOf, wordsOf } from "../../formats/labels/label.js";
import { readingFile } from "../failures.js";
import { openFile } from "../stored-file.js";
import type { Finding } from "../volumes/source.js";
import { batchesIn, type Shard } from "./shard.js";

const BATCH_WORDS = 2 ** 20;

/** Pairs of supervoxel and body, without those that map to themselves. A pair may repeat. */
export async function* mappingIn(shards: readonly Shard[], finding: Finding): AsyncGenerator<BigUint64Array> {
  for (const [done, { address }] of shards.entries()) {
    finding.progress("shards read for their mapping", done, shards.length);
    const batches = batchesIn(await openFile(address));
    for (let isAtEnd = false; !isAtEnd;) {
      const pairs = new PairList();
      await readingFile(address, async () => {
        while (!isAtEnd && pairs.words.length < BATCH_WORDS) {
          const next = await batches.next();
          if (next.done) isAtEnd = true;
          else for (const row of next.value.rows) pairs.add(row);
        }
      });
      yield labelsOf(pairs.words.toArray());
    }
  }
  finding.progress("shards read for their mapping", shards.length, shards.length);
}

/** A supervoxel stands in many blocks of a shard, and is listed once unless its body differs. */
class PairList {
  readonly words = new Int32List();
  private readonly supervoxels = new LabelTable();
  /** For each of the supervoxels, the words of its first body. */
  private readonly bodies = new Int32List();

  add(row: ShardRow): void {
    const [supervoxels, bodies] = [wordsOf(row.supervoxels), wordsOf(row.bodies)];
    for (let at = 0; at < bodies.length; at += 2) {
      if (supervoxels[at] === bodies[at] && supervoxels[at + 1] === bodies[at + 1]) continue;
      const known = 2 * this.supervoxels.add(supervoxels[at], supervoxels[at + 1]);
      if (known === this.bodies.length) for (const word of [0, 1]) this.bodies.push(bodies[at + word]);
      else if (this.bodies.values[known] === bodies[at] && this.bodies.values[known + 1] === bodies[at + 1]) continue;
      for (const words of [supervoxels, bodies]) for (const word of [0, 1]) this.words.push(words[at + word]);
    }
  }
}
