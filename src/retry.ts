import { setTimeout as sleep } from "node:timers/promises";
import { UnavailableError } from "./errors.js";

/** Together they outlast a restart of a server. */
const PAUSES_MS = [100, 300, 1000, 2000, 4000, 8000, 15_000];

/** Repeats `work`, which must be safe to repeat, while it fails in a way that may pass. The last failure is thrown. */
export async function retrying<T>(
  work: () => Promise<T>,
  mayPass = (error: unknown): boolean => error instanceof UnavailableError,
  pausesMs: readonly number[] = PAUSES_MS,
): Promise<T> {
  for (const pause of pausesMs)
    try {
      return await work();
    } catch (error) {
      if (!mayPass(error)) throw error;
      // Parts of one job that failed together should not come back together.
      await sleep(pause * (0.5 + Math.random()));
    }
  return work();
}
