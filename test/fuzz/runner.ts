// Runs each target in a child process, under a memory cap and a watchdog. See docs/fuzzing.md.
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Argument, InvalidArgumentError, program } from "commander";
import { writeFiles } from "../support/files.js";
import type { Task } from "./child.js";
import { readProgress, type Progress } from "./progress.js";
import { caseOf } from "./target.js";
import { TARGETS } from "./targets.js";

interface Options {
  minutes: number;
  seed: number;
  inputs: number;
  megabytes: number;
  faults: number;
  replay?: string;
}

/** What one input may take. A busy machine stretches time, so the CPU's counts; the clock's is for a child that waits. */
const HANG = { cpuSeconds: 5, seconds: 300 };
/** Decoders that were replaced after hundreds of failures are never freed: see docs/fuzzing.md. */
const INPUTS_IN_CHILD = 100_000;
const CHILD = fileURLToPath(new URL("fuzz-child.js", import.meta.url));

function cpuSecondsOf(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13).map(Number);
  return (user + system) / 100;
}

async function runChild(task: Omit<Task, "progressFile">, megabytes: number): Promise<Progress & { fault?: string }> {
  const scratch = mkdtempSync(join(tmpdir(), "labelvault-"));
  const progressFile = join(scratch, "progress");
  // Linux counts all private writable memory as data: the heap, Buffers, and as much as WebAssembly has grown to.
  const capped = `ulimit -c 0 && ulimit -d ${1024 * megabytes} && exec "$@"`;
  const command = [process.execPath, "--enable-source-maps", CHILD, JSON.stringify({ ...task, progressFile })];
  const child = spawn("sh", ["-c", capped, "sh", ...command], {
    stdio: ["ignore", "ignore", "pipe"],
    env: { ...process.env, TMPDIR: scratch },
  });
  let [said, hang, moved] = ["", "", { seed: NaN, cpuSeconds: 0, at: Date.now() }];
  child.stderr.on("data", (bytes: Buffer) => (said = (said + bytes.toString()).slice(-(2 ** 16))));
  const watchdog = setInterval(() => {
    const [seed, cpuSeconds] = [readProgress(progressFile)?.seed ?? NaN, cpuSecondsOf(child.pid!)];
    if (seed !== moved.seed) moved = { seed, cpuSeconds, at: Date.now() };
    else if (cpuSeconds > moved.cpuSeconds + HANG.cpuSeconds || Date.now() > moved.at + 1000 * HANG.seconds) {
      hang = `it hangs, after ${Math.round(cpuSeconds - moved.cpuSeconds)} s of CPU`;
      child.kill("SIGKILL");
    }
  }, 500);
  child.on("exit", () => clearInterval(watchdog));
  const [code, signal] = (await once(child, "close")) as [number | null, string | null];
  const progress = readProgress(progressFile);
  rmSync(scratch, { recursive: true });
  if (!progress) throw new Error(`the child did not start: ${said}`);
  const lines = said
    .trim()
    .split("\n")
    .slice(0, 40)
    .map((line) => line.slice(0, 240));
  return {
    ...progress,
    fault: code === 0 ? undefined : hang || `it ended with ${signal ?? code}\n${lines.join("\n")}`,
  };
}

/** Gives the number of faults. After one, it goes on with the next seed. */
async function fuzz(name: string, options: Options): Promise<number> {
  const { minutes, megabytes, replay } = options;
  const [until, end] = [Date.now() + 60_000 * minutes, options.seed + (replay ? 1 : options.inputs)];
  const sum = { accepted: 0, refused: 0, faults: 0, cpuSeconds: 0, peakBytes: 0 };
  for (let next = options.seed; next < end && Date.now() < until && sum.faults < options.faults;) {
    const { fault, seed, ...run } = await runChild(
      { name, seeds: [next, Math.min(end, next + INPUTS_IN_CHILD)], until, replay },
      megabytes,
    );
    for (const figure of ["accepted", "refused", "cpuSeconds"] as const) sum[figure] += run[figure];
    sum.peakBytes = Math.max(sum.peakBytes, run.peakBytes);
    next = fault ? seed + 1 : seed;
    if (!fault) continue;
    sum.faults++;
    const saved =
      replay ?? writeFiles((await caseOf(TARGETS[name][0], seed)).input, mkdtempSync(join(tmpdir(), `fuzz-${name}-`)));
    console.log(`FAULT in ${name}, seed ${seed}: ${fault}\nReplay: npm run fuzz -- ${name} --replay ${saved}\n`);
  }
  const { accepted, refused, faults, cpuSeconds, peakBytes } = sum;
  console.log(
    `${name}: ${accepted + refused + faults} inputs from seed ${options.seed}, ${accepted} accepted, ${refused} refused, ` +
      `${faults} faults; ${Math.round(cpuSeconds)} s of CPU, at most ${Math.round(peakBytes / 1e6)} MB`,
  );
  return faults;
}

function amount(text: string): number {
  if (Number(text) >= 0) return Number(text);
  throw new InvalidArgumentError("It must be a number, 0 or more.");
}

await program
  .name("npm run fuzz --")
  .addArgument(new Argument("[targets...]", "by default all, one after the other").choices(Object.keys(TARGETS)))
  .option("--minutes <n>", "for each target", amount, 10)
  .option("--inputs <n>", "stop a target after this many", amount, 2 ** 32)
  .option("--faults <n>", "stop a target after this many", amount, 5)
  .option("--seed <n>", "that of the first input", amount, randomInt(2 ** 31))
  .option("--megabytes <n>", "the memory cap", amount, 1024)
  .option("--replay <folder>", "read only this saved input")
  .action(async (names: string[], options: Options) => {
    for (const name of names.length > 0 ? names : Object.keys(TARGETS))
      if (await fuzz(name, options)) process.exitCode = 1;
  })
  .parseAsync();
