// Sorts the entries that were dealt to one shard, and writes their values.
import { Readable } from "node:stream";
import { openFolder } from "../../files/folders/open.js";
import type { PackedValues } from "../../files/precomputed/shards.js";
import { Int32List, viewAs } from "../../formats/bytes.js";
import { labelsOf } from "../../formats/labels/label.js";
import { CONTENT, copyWords, entriesIn, keyAt, pileOf, SIZE, sortedEntries } from "./entries.js";
import type { Crowd, Stretch } from "./entries.js";
import { plainFiles, shardFiles } from "./index-files.js";
import type { IndexPlan } from "./index-plan.js";
import { ID, RECORD } from "./spool.js";

export interface ShardOrder {
  readonly address: string;
  readonly plan: IndexPlan;
  readonly shard: number;
  readonly isSharded: boolean;
  readonly recordWords: number;
  readonly sortBytes: number;
}

export interface ShardOutcome {
  /** The annotations in its longest list. */
  readonly longest: number;
  /** An id that two annotations have. The shard is then not finished. */
  readonly repeated?: bigint;
}

export async function writeAnnotationShard(order: ShardOrder): Promise<ShardOutcome> {
  const { plan, shard, recordWords } = order;
  const folder = await openFolder(order.address);
  const files = order.isSharded ? await shardFiles(folder, plan, shard) : plainFiles(folder, plan);
  try {
    let longest = 0;
    for (const entries of sortedEntries(pileOf(plan.prefix, shard), order.sortBytes)) {
      if ("count" in entries) {
        if (plan.kind === "id") return { longest, repeated: entries.key };
        longest = Math.max(longest, entries.count);
        await files.addLong(entries.key, Readable.from(longList(entries, recordWords), { highWaterMark: 1 }));
        continue;
      }
      const counts = countsIn(entries);
      longest = counts.reduce((most, count) => Math.max(most, count), longest);
      if (plan.kind === "id" && longest > 1)
        return { longest, repeated: keyAt(entries.words, entries.starts[counts.findIndex((count) => count > 1)]) };
      await files.addPacked(plan.kind === "id" ? singles(entries) : lists(entries, counts, recordWords));
    }
    await files.finish();
    return { longest };
  } finally {
    await files.discard();
  }
}

/** The entries of each key. */
function countsIn({ words, starts }: Stretch): Int32Array {
  const counts = new Int32List();
  for (let from = 0, to = 0; from < starts.length; from = to) {
    const first = starts[from];
    while (to < starts.length && words[starts[to]] === words[first] && words[starts[to] + 1] === words[first + 1]) to++;
    counts.push(to - from);
  }
  return counts.toArray();
}

function singles({ words, starts }: Stretch): PackedValues {
  const [ids, lengths] = [new Int32Array(2 * starts.length), new Int32Array(starts.length)];
  const values = new Int32Array(words.length - CONTENT * starts.length);
  for (let at = 0, end = 0; at < starts.length; at++) {
    const length = words[starts[at] + SIZE] - CONTENT;
    copyWords(words, starts[at], ids, 2 * at, 2);
    copyWords(words, starts[at] + CONTENT, values, end, length);
    lengths[at] = 4 * length;
    end += length;
  }
  return { ids: labelsOf(ids), lengths, bytes: viewAs(Uint8Array, values) };
}

function lists({ words, starts }: Stretch, counts: Int32Array, recordWords: number): PackedValues {
  const ids = new Int32Array(2 * counts.length);
  const values = new Int32Array(2 * counts.length + (recordWords + 2) * starts.length);
  for (let at = 0, from = 0, end = 0; at < counts.length; from += counts[at++]) {
    const count = (values[end] = counts[at]);
    copyWords(words, starts[from], ids, 2 * at, 2);
    for (let member = 0; member < count; member++) {
      const start = starts[from + member];
      copyWords(words, start + RECORD, values, end + 2 + member * recordWords, recordWords);
      copyWords(words, start + ID, values, end + 2 + count * recordWords + 2 * member, 2);
    }
    end += 2 + count * (recordWords + 2);
  }
  const lengths = counts.map((count) => 4 * (2 + count * (recordWords + 2)));
  return { ids: labelsOf(ids), lengths, bytes: viewAs(Uint8Array, values) };
}

/** Reads the file once for the records, and again for the ids. */
function* longList({ path, count }: Crowd, recordWords: number): Generator<Uint8Array> {
  yield viewAs(Uint8Array, BigUint64Array.of(BigInt(count)));
  for (const [field, length] of [
    [RECORD, recordWords],
    [ID, 2],
  ])
    for (const { words, starts } of entriesIn(path)) {
      const part = new Int32Array(length * starts.length);
      starts.forEach((start, at) => copyWords(words, start + field, part, length * at, length));
      yield viewAs(Uint8Array, part);
    }
}
