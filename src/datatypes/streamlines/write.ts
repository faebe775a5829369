// Replacing a tractogram. All of it goes into packs first, and one commit then names them, so it is whole or absent.
import { createHash } from "node:crypto";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError, UnavailableError } from "../../errors.js";
import { HEAD } from "../../formats/streamlines/stretches.js";
import { valuesIn, type Fields, type TrkHeader } from "../../formats/streamlines/trk-header.js";
import { addTotals, NO_TOTALS, readTrk, type Totals } from "../../formats/streamlines/trk.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { withPacks } from "../../versions/pack-sweep.js";
import type { Packs, PackWriter, PayloadRow } from "../../versions/payloads.js";
import { RANKS, type Plan } from "../../voxels/streamlines/levels.js";
import type { Workers } from "../../voxels/workers.js";
import type { Incoming } from "../incoming.js";
import { Shelf, ShelfWriter } from "./shelf.js";
import { CELLS_KEY, SUMMARY_KEY, TRACTS_KEY, type Summary } from "./tractogram.js";

export const ACTION = "post-streamlines";

const MiB = 2 ** 20;
/** The sample from which the levels are planned, what one job sorts, and what waits in memory for a temporary pack. */
const BYTES = { sample: 4 * MiB, bucket: 8 * MiB, held: 32 * MiB };
/** Jobs under way, however many threads there are, so that memory has a bound. */
const MOST_JOBS = 4;

export interface Upload {
  /** A .trk file, gzipped or not. */
  readonly file: Incoming;
  readonly workers: Workers;
  readonly signal: AbortSignal;
}

export function writeTractogram(at: InstanceVersion, upload: Upload): Promise<Summary> {
  at.checkWritable();
  let tries = 0;
  return withPacks(at.repo, async (packs) => {
    if (tries++ > 0) throw new UnavailableError("the upload took so long that its start was swept away; send it again");
    const builder = new Builder(at.repo.packs, packs, upload);
    const { header, totals, digest, top } = await builder.storeTracts();
    const { reference, scalars, properties } = header;
    const [fields, tracts] = [{ scalars, properties }, new Shelf(at.repo.packs, top, "the new streamlines")];
    const plan = await builder.plan(tracts, fields, totals);
    // No commit names the packs of the buckets, so they go when this ends.
    const cells = await withPacks(at.repo, async (temporary) =>
      builder.storeCells(await builder.fillBuckets(tracts, fields, plan, temporary), fields, plan),
    );
    const layout = { bounds: plan.bounds, levels: plan.levels };
    const summary: Summary = { ...fields, reference, totals, layout, fullest: cells.fullest, digest };
    refuseAbandoned(upload);
    await at.commit((tx) => {
      for (const pack of packs.written) tx.draft.namePack(pack);
      tx.put(SUMMARY_KEY, Buffer.from(JSON.stringify(summary)));
      tx.put(TRACTS_KEY, top);
      tx.put(CELLS_KEY, cells.top);
      tx.log(ACTION, { Streamlines: totals.streamlines, Points: totals.points });
    });
    return summary;
  });
}

/** The signal's own reason would leave the packs to the daily sweep. */
function refuseAbandoned({ signal }: Upload): void {
  if (signal.aborted) throw new InvalidInputError("the client has left, so nothing was stored");
}

/** The passes of an upload. None holds more than a few sections at a time. */
class Builder {
  private readonly workers: Workers;

  constructor(
    private readonly stored: Packs,
    private readonly packs: PackWriter,
    private readonly upload: Upload,
  ) {
    this.workers = upload.workers;
  }

  async storeTracts(): Promise<{ header: TrkHeader; totals: Totals; digest: string; top: PayloadRow }> {
    const [shelf, hash] = [new ShelfWriter(this.packs), createHash("sha256")];
    // There is always a batch.
    let header!: TrkHeader;
    let totals = NO_TOTALS;
    const { file } = this.upload;
    for await (const decoded of this.ahead(readTrk(file.chunks(), file.checkInflated), (batch) => {
      ({ header } = batch);
      return this.workers.run("decodeTracts", batch);
    })) {
      await shelf.add(decoded.pages);
      totals = addTotals(totals, decoded.totals);
      hash.update(decoded.digest);
    }
    const digest = hash.update(JSON.stringify([header.reference, header.scalars, header.properties])).digest("hex");
    return { header, totals, digest, top: await shelf.finish() };
  }

  async plan(tracts: Shelf, fields: Fields, totals: Totals): Promise<Plan> {
    const words =
      totals.streamlines * (HEAD.words + valuesIn(fields.properties)) + totals.points * (3 + valuesIn(fields.scalars));
    const share = Math.min(1, BYTES.sample / (4 * words));
    const parts: Uint8Array[] = [];
    for await (const part of this.ahead(tracts.read(), ({ bytes }) =>
      this.workers.run("sampleTracts", { tracts: { fields, bytes }, below: share * RANKS }, [bytes.buffer]),
    ))
      parts.push(part);
    const sample = { fields, bytes: Buffer.concat(parts) };
    return this.workers.run("planLevels", { sample, share, totals, bucketBytes: BYTES.bucket });
  }

  /** Gives the payloads of each bucket. */
  async fillBuckets(tracts: Shelf, fields: Fields, plan: Plan, temporary: PackWriter): Promise<PayloadRow[][]> {
    const buckets = plan.buckets.map((): PayloadRow[] => []);
    let [held, heldBytes] = [[] as Uint8Array[][], 0];
    const spill = async (): Promise<void> => {
      const rows = await temporary.store(buckets.map((_, bucket) => held.map((parts) => parts[bucket])));
      rows.forEach((row, bucket) => buckets[bucket].push(row));
      [held, heldBytes] = [[], 0];
    };
    for await (const parts of this.ahead(tracts.read(), ({ bytes }) =>
      this.workers.run("cutTracts", { tracts: { fields, bytes }, plan }, [bytes.buffer]),
    )) {
      held.push(parts);
      heldBytes = parts.reduce((sum, { length }) => sum + length, heldBytes);
      if (heldBytes >= BYTES.held) await spill();
    }
    await spill();
    return buckets;
  }

  async storeCells(
    buckets: readonly PayloadRow[][],
    fields: Fields,
    { levels }: Plan,
  ): Promise<{ top: PayloadRow; fullest: number[] }> {
    const shelf = new ShelfWriter(this.packs);
    let fullest = levels.map(() => 0);
    for await (const sorted of this.ahead(buckets, async (rows) => {
      const bytes = Buffer.concat(await this.stored.read(rows, () => "a part of the new spatial index"));
      return this.workers.run("sortBucket", { bucket: { fields, bytes }, levels }, [bytes.buffer]);
    })) {
      await shelf.add(sorted.pages);
      fullest = fullest.map((lines, level) => Math.max(lines, sorted.fullest[level]));
    }
    return { top: await shelf.finish(), fullest };
  }

  private ahead<T, R>(items: Iterable<T> | AsyncIterable<T>, work: (item: T) => Promise<R>): AsyncGenerator<R> {
    return mapAhead(items, Math.min(this.workers.width, MOST_JOBS), (item) => {
      refuseAbandoned(this.upload);
      return work(item);
    });
  }
}
