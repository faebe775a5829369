// What every long job on volumes has: threads, a temporary folder, its share of the work, and a way to tell of itself.
import { availableParallelism } from "node:os";
import { withScratch } from "../../files/scratch.js";
import type { Finding } from "../../files/volumes/source.js";
import type { Reporter } from "../reporter.js";
import { Crew, MAX_DEFAULT_THREADS } from "./crew.js";

/** `index` is from 0. */
export interface Part {
  readonly index: number;
  readonly count: number;
}

export interface JobOptions {
  readonly threads?: number;
  readonly part?: Part;
}

export interface Job extends Finding {
  readonly crew: Crew;
  readonly part: Part;
}

export function withJob<T>(options: JobOptions, reporter: Reporter, work: (job: Job) => Promise<T>): Promise<T> {
  const { threads = Math.min(availableParallelism(), MAX_DEFAULT_THREADS), part = { index: 0, count: 1 } } = options;
  return withScratch(async (scratch) => {
    const crew = new Crew(threads);
    try {
      return await work({
        crew,
        part,
        scratch,
        progress: (...figures) => reporter.progress(...figures),
        warn: (message) => reporter.warn(message),
      });
    } finally {
      await crew.close();
    }
  });
}

/** The part's stretch of a list that every part has in the same order. */
export function shareOf<T>(items: readonly T[], { index, count }: Part): T[] {
  return items.slice(Math.ceil((items.length * index) / count), Math.ceil((items.length * (index + 1)) / count));
}
