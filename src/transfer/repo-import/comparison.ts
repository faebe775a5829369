// Copying and checking are the same comparison of one instance at one version. They differ in what they do about a difference.
import type { InstanceInfo } from "../../client/answers.js";
import { mapAhead } from "../../concurrency.js";
import type { Box, Point } from "../../formats/geometry.js";
import type { Reporter } from "../reporter.js";
import { Listings, type Listing } from "./listings.js";
import { OversizeError, SkippedError, type Server, type Side } from "./peer.js";
import type { Report } from "./report.js";

type Label = number | bigint;

/** What any type's info may have. */
export type Info = InstanceInfo<{
  readonly BlockSize?: Point;
  readonly MinPoint?: Point | null;
  readonly MaxPoint?: Point | null;
  readonly MaxDownresLevel?: number;
  readonly IndexedLabels?: boolean;
  readonly MaxRepoLabel?: Label;
  readonly NextLabel?: Label;
  readonly NextLabelCeiling?: Label;
  readonly LastID?: Label;
  readonly Extension?: string;
  readonly StaticROI?: string;
  readonly [setting: string]: unknown;
} | null> & {
  readonly Base: {
    readonly Compression?: string;
    readonly Tags?: Readonly<Record<string, string>> | null;
  };
};

export function extentsOf({ Extended }: Info): Box | undefined {
  return Extended?.MinPoint && Extended.MaxPoint ? { min: Extended.MinPoint, max: Extended.MaxPoint } : undefined;
}

/** One run of the import. */
export interface Run {
  readonly source: Server;
  readonly target: Server;
  /** Otherwise it is a labelvault. */
  readonly fromDvid: boolean;
  readonly root: string;
  /** How many batches are under way at once. */
  readonly width: number;
  readonly scratch: () => Promise<string>;
  readonly reporter: Reporter;
  readonly report: Report;
}

/** Gives the most bytes that it has held of one answer. `limit` is for `Read.limit`. */
type Work<T> = (batch: readonly T[], limit: number) => Promise<number | void>;

/** Batches are sized for answers of this many bytes, and halved if one has four times as many. */
const BATCH_BYTES = 2 ** 22;
/** So many failures have one cause, and finding each would take as many requests. */
const MAX_FAILURES = 10_000;
const QUIET_MS = 1000;

export abstract class Comparison {
  readonly listings: Listings;
  private failures = 0;

  constructor(
    readonly run: Run,
    /** As the source's repo gives it, which is not for any one version. */
    readonly info: Info,
    readonly source: Side,
    readonly target: Side,
  ) {
    this.listings = new Listings(run.scratch);
  }

  /** These things, of the kind that `noun` names in the plural, differ, and `write` makes them as on the source. */
  abstract mend(noun: string, names: readonly (string | bigint)[], write: () => Promise<unknown>): Promise<void>;

  /** Something could not be compared, or not be written. */
  abstract skipped(what: string): void;

  /** Undefined if a server refuses some part of it. */
  async attempt<T>(what: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof SkippedError)) throw error;
      this.skipped(`${what}: ${error.message}`);
      return undefined;
    }
  }

  /** Works on the batches side by side. `done` hears of each in order. A batch that fails is halved, to lose only what must be. */
  async inBatches<T>(
    batches: Iterable<readonly T[]> | AsyncIterable<readonly T[]>,
    nameOf: (item: T) => string,
    work: Work<T>,
    done?: (batch: readonly T[]) => void | Promise<void>,
  ): Promise<void> {
    const halving = async (batch: readonly T[]): Promise<void> => {
      try {
        await work(batch, batch.length > 1 ? 4 * BATCH_BYTES : Infinity);
      } catch (error) {
        if (!(error instanceof SkippedError || error instanceof OversizeError) || this.failures > MAX_FAILURES)
          throw error;
        if (batch.length > 1) {
          await halving(batch.slice(0, batch.length >> 1));
          return halving(batch.slice(batch.length >> 1));
        }
        this.failures++;
        this.skipped(`${nameOf(batch[0])}: ${error.message}`);
      }
    };
    const underWay = new Set<Promise<unknown>>();
    const begin = async (batch: readonly T[]): Promise<readonly T[]> => {
      const working = halving(batch);
      underWay.add(working);
      await working.finally(() => underWay.delete(working));
      return batch;
    };
    try {
      for await (const batch of mapAhead(batches, this.run.width, begin)) await done?.(batch);
    } finally {
      await Promise.allSettled(underWay);
    }
  }

  /** As `inBatches`, for items whose sizes show only in the answers. */
  paced<T>(
    items: Iterable<T> | AsyncIterable<T>,
    most: number,
    nameOf: (item: T) => string,
    work: Work<T>,
    done?: (batch: readonly T[]) => void | Promise<void>,
  ): Promise<void> {
    let size = Math.min(most, 16);
    async function* batches(): AsyncGenerator<T[]> {
      const batch: T[] = [];
      for await (const item of items) if (batch.push(item) >= size) yield batch.splice(0);
      if (batch.length > 0) yield batch;
    }
    const measured: Work<T> = async (batch, limit) => {
      const fitting = Math.ceil((batch.length * BATCH_BYTES) / ((await work(batch, limit)) || 1));
      size = Math.min(most, 2 * size, fitting);
    };
    return this.inBatches(batches(), nameOf, measured, done);
  }

  /** Tells of a stage's progress, unless it is over at once. */
  meter(what: string, total?: number): (done: number) => void {
    const [stage, began] = [`${this.source.name} at ${this.source.uuid.slice(0, 8)}, ${what}`, Date.now()];
    let shown = false;
    return (done) => {
      shown ||= Date.now() - began > QUIET_MS && done !== total;
      if (shown) this.run.reporter.progress(stage, done, total);
    };
  }

  download(side: Side, route: string): Promise<Listing> {
    return this.listings.download(side, route, this.meter(`bytes of the ${side.server.role}'s ${route}`));
  }
}

/** A comparison that reports what differs, and writes nothing. */
export class Check extends Comparison {
  private readonly found = new Map<string, { count: number; first: string }>();

  mend(noun: string, names: readonly (string | bigint)[]): Promise<void> {
    const { count = 0, first = String(names[0]) } = this.found.get(noun) ?? {};
    if (names.length > 0) this.found.set(noun, { count: count + names.length, first });
    return Promise.resolve();
  }

  skipped(what: string): void {
    void this.mend("things that cannot be compared", [what]);
  }

  get differences(): string[] {
    return Array.from(
      this.found,
      ([noun, { count, first }]) => `${noun}: ${first}${count > 1 ? `, and ${count - 1} more` : ""}`,
    );
  }
}

/** Up to `count` of the items, each as likely as any other. */
export async function sampleOf<T>(items: Iterable<T> | AsyncIterable<T>, count: number): Promise<T[]> {
  const sample: T[] = [];
  let seen = 0;
  for await (const item of items) {
    const place = seen < count ? seen : Math.floor(Math.random() * (seen + 1));
    if (place < count) sample[place] = item;
    seen++;
  }
  return sample;
}
