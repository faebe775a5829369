// The source's mutation records of one instance in one version.
import { createHash } from "node:crypto";
import { canonicalJson, isJsonObject, parseJson } from "../../formats/json.js";
import type { Check, Comparison } from "./comparison.js";
import type { Listing } from "./listings.js";
import { SkippedError, type Side } from "./peer.js";
import type { Step } from "./step.js";

export type Message = Readonly<Record<string, unknown>>;

const BATCH = { records: 20_000, bytes: 2 ** 22 };
/** The fields that name a blob. */
const REFERENCES = ["Split", "DataRef"];
/** DVID has the route for no others. */
const TYPES_WITH_RECORDS = ["labelmap", "keyvalue"];

export class Records {
  private constructor(
    private readonly side: Side,
    private readonly listing: Listing,
    readonly count: number,
  ) {}

  /** Undefined if the server keeps none, as a DVID without a `jsonstore` does. */
  static async of(comparison: Comparison, side: Side): Promise<Records | undefined> {
    if (comparison.run.fromDvid && !TYPES_WITH_RECORDS.includes(comparison.info.Base.TypeName)) return undefined;
    return comparison.attempt("the mutation records", async () => {
      const listing = await comparison.download(side, "mutations").catch((error: unknown) => {
        if (!(error instanceof SkippedError && /jsonstore|bad API call/i.test(error.message))) throw error;
      });
      if (!listing) {
        const what = "the source keeps no mutation records, so every version is compared in full";
        return void comparison.run.report.noteOnce({ instance: side.name, what });
      }
      let count = 0;
      for (const items = listing.items(side.server); !(await items.next()).done;) count++;
      return new Records(side, listing, count);
    });
  }

  /** Those from a position on, in batches. */
  async *from(first: number): AsyncGenerator<Message[]> {
    const batch: Message[] = [];
    let [position, bytes] = [0, 0];
    for await (const item of first < this.count ? this.listing.items(this.side.server) : []) {
      if (position++ < first) continue;
      const message = await this.side.server.decoding(() => parseJson(item));
      batch.push(isJsonObject(message) ? message : {});
      if ((bytes += item.length) < BATCH.bytes && batch.length < BATCH.records) continue;
      bytes = 0;
      yield batch.splice(0);
    }
    if (batch.length > 0) yield batch;
  }

  async digest(): Promise<string> {
    const hash = createHash("sha256");
    for await (const messages of this.from(0)) for (const message of messages) hash.update(canonicalJson(message));
    return hash.digest("base64");
  }
}

function compareBlobs(comparison: Comparison, messages: readonly Message[]): Promise<void> {
  const { source, target } = comparison;
  const named = messages.flatMap((message) => REFERENCES.map((field) => message[field]));
  const references = new Set(named.filter((reference) => typeof reference === "string").filter(Boolean));
  return comparison.paced(
    references,
    1,
    (reference) => `blob ${reference}`,
    async ([reference]) => {
      if (await target.find(["blobstore", reference])) return;
      const blob = await source.find(["blobstore", reference]);
      if (!blob)
        return comparison.run.report.noteOnce({
          instance: source.name,
          what: "some records name blobs that the source has lost",
        });
      await comparison.mend("blobs", [reference], async () => {
        const stored = await target.post<{ reference: string }>("blobstore", blob);
        if (stored.reference !== reference) throw new SkippedError(`its bytes have the reference ${stored.reference}`);
      });
    },
  );
}

export async function archiveRecords(step: Step, records: Records): Promise<void> {
  const { archived = 0 } = step.progress;
  const tell = step.meter("records archived", records.count);
  let position = step.place.full ? 0 : archived;
  for await (const messages of records.from(position)) {
    await compareBlobs(step, messages);
    const fresh = { first: Math.max(position, archived), messages: messages.slice(Math.max(0, archived - position)) };
    if (fresh.messages.length > 0) await step.target.import("records", fresh);
    step.run.report.count("mutation records", fresh.messages.length);
    tell((position += messages.length));
    await step.checkpoint({ archived: Math.max(position, archived) });
  }
}

export async function checkRecords(check: Check): Promise<void> {
  const theirs = await Records.of(check, check.source);
  const ours = theirs && (await Records.of(check, check.target));
  if (theirs && ours && (await theirs.digest()) !== (await ours.digest()))
    await check.mend("mutation records", [`the source has ${theirs.count} and the target ${ours.count}`]);
}
