// How far a child has come. It lies in a file, so that the runner can read it while the child hangs or after it has died.
import { readFileSync, writeSync } from "node:fs";

export interface Progress {
  /** Of the input that is being read. */
  seed: number;
  accepted: number;
  refused: number;
  cpuSeconds: number;
  peakBytes: number;
}

/** It is always written over in place, by one write of this length. */
const LENGTH = 200;

export const writeProgress = (file: number, progress: Progress) =>
  writeSync(file, JSON.stringify(progress).padEnd(LENGTH), 0);

/** Undefined before the first is written, and in the middle of a write. */
export function readProgress(path: string): Progress | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as Progress;
  } catch {
    return undefined;
  }
}
