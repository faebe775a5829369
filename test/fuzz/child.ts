// Reads one input after another until its time is up, and dies of the first fault.
import { openSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as letCollectorRun } from "node:timers/promises";
import { writeProgress } from "./progress.js";
import { caseOf, judge, type Case } from "./target.js";
import { TARGETS } from "./targets.js";

export interface Task {
  name: string;
  /** The first seed, and the one after the last. */
  seeds: [number, number];
  until: number;
  /** A folder with a saved input, which is read in place of what the seed gives. */
  replay?: string;
  progressFile: string;
}

function savedIn(folder: string): Case {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) =>
    statSync(join(folder, name)).isFile(),
  );
  return { input: Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))])), isDamaged: true };
}

const { name, seeds, until, replay, progressFile } = JSON.parse(process.argv[2]) as Task;
const [[target], file, outcomes] = [TARGETS[name], openSync(progressFile, "w"), { accepted: 0, refused: 0 }];
for (let seed = seeds[0]; ; seed++) {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  writeProgress(file, { seed, ...outcomes, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakBytes: 1024 * maxRSS });
  if (seed === seeds[1] || Date.now() > until) break;
  outcomes[await judge(target, replay ? savedIn(replay) : await caseOf(target, seed))]++;
  if (seed % 64 === 0) await letCollectorRun();
}
