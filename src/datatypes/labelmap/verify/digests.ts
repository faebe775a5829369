// Finds the few bodies whose indices may be wrong, without keeping any rows. Bodies are dealt to partitions by a hash. The
// rows that the indices list are added to their partition's digest, and those that the blocks give are taken out again.
import { mapAhead } from "../../../concurrency.js";
import { concatAs } from "../../../formats/bytes.js";
import { BODY_HIGH, BODY_LOW, DIGEST, digestRow } from "../../../formats/labels/body-rows.js";
import { ROW, SUPERVOXEL_HIGH, SUPERVOXEL_LOW, VOXELS, X } from "../../../formats/labels/count-rows.js";
import { hashLabel, hashOfLabel, wordsOf } from "../../../formats/labels/label.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import type { RawIndex } from "../../../voxels/jobs/check-indices.js";
import { bodyOfHeadKey, INDEX_HEADS } from "../keys.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { Check } from "./findings.js";
import { readRawIndices } from "./raw-indices.js";
import type { Surveyed } from "./stored-blocks.js";

const PARTITION_BITS = 18;
const PARTITIONS = 2 ** PARTITION_BITS;

/** Marks with 1 some of the partitions. */
export type Partitions = Uint8Array;

export const partitionOf = (body: bigint): number => hashOfLabel(body) >>> (32 - PARTITION_BITS);

export const partitionAt = (rows: Int32Array, at: number): number =>
  hashLabel(rows[at + BODY_LOW], rows[at + BODY_HIGH]) >>> (32 - PARTITION_BITS);

/** What blocks give to the indices of bodies, in no order. */
export async function bodyRowsOf(view: View, blocks: Surveyed["sound"]): Promise<Int32Array> {
  const labels = concatAs(
    BigUint64Array,
    blocks.map((block) => block.labels),
  );
  const [supervoxels, bodies] = [wordsOf(labels), wordsOf(await bodiesOf(view, labels))];
  const rows = new Int32Array(ROW * labels.length);
  let [at, word] = [0, 0];
  for (const { coord, counts } of blocks)
    for (let i = 0; i < counts.length; i++, word += 2) {
      if (counts[i] === 0 || (supervoxels[word] | supervoxels[word + 1]) === 0) continue;
      if ((bodies[word] | bodies[word + 1]) === 0) continue;
      rows[at + SUPERVOXEL_LOW] = supervoxels[word];
      rows[at + SUPERVOXEL_HIGH] = supervoxels[word + 1];
      rows.set(coord, at + X);
      rows[at + VOXELS] = counts[i];
      rows[at + BODY_LOW] = bodies[word];
      rows[at + BODY_HIGH] = bodies[word + 1];
      at += ROW;
    }
  return rows.subarray(0, at);
}

export class Digests {
  /** Those that are known to need a closer look before any block is read: they have a flawed index, or none at all. */
  readonly doubted: Partitions = new Uint8Array(PARTITIONS).fill(1);
  highestBody = 0n;
  private readonly sums = new Int32Array(DIGEST * PARTITIONS);

  static async ofIndices({ volume: { view, workers }, inspection }: Check): Promise<Digests> {
    const all = new Digests();
    const flawedPartitions = new Set<number>();
    async function* jobs(): AsyncGenerator<RawIndex[]> {
      for await (const entries of view.scan(withPrefix(INDEX_HEADS)))
        yield* readRawIndices(
          view,
          entries.map(({ key, value }) => ({ body: bodyOfHeadKey(key), head: value })),
        );
    }
    const digested = mapAhead(jobs(), workers.width, async (indices) => ({
      bodies: indices.map(({ body }) => body),
      ...(await workers.run("digestIndices", indices)),
    }));
    for await (const { bodies, digests, flawed } of digested) {
      bodies.forEach((body, index) => {
        const partition = partitionOf((all.highestBody = body));
        for (let word = 0; word < DIGEST; word++) all.sums[DIGEST * partition + word] += digests[DIGEST * index + word];
        all.doubted[partition] = 0;
        if (flawed[index]) flawedPartitions.add(partition);
      });
      await inspection.count("indices", bodies.length);
    }
    for (const partition of flawedPartitions) all.doubted[partition] = 1;
    return all;
  }

  takeOut(rows: Int32Array): void {
    for (let at = 0; at < rows.length; at += ROW)
      digestRow(this.sums, DIGEST * partitionAt(rows, at), -1, rows, at, rows[at + BODY_LOW], rows[at + BODY_HIGH]);
  }

  /** Once every block's rows have been taken out, the other partitions that need a closer look. */
  unbalanced(): Partitions {
    const { sums, doubted } = this;
    const unbalanced = new Uint8Array(PARTITIONS);
    for (let at = 0; at < sums.length; at++)
      if (sums[at] !== 0) unbalanced[Math.floor(at / DIGEST)] = 1 - doubted[Math.floor(at / DIGEST)];
    return unbalanced;
  }
}
