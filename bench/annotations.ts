// Line annotations from a table, beside ngsidekick on the same cores. The two take turns, and write the same indices.
import { execFile } from "node:child_process";
import { mkdtemp, readdir, rm, stat } from "node:fs/promises";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import { measureCommand } from "./command.js";
import { median, millisecondsOf } from "./timing.js";

const PEER = fileURLToPath(new URL("../bench/annotations.py", import.meta.url));
const FLAGS = "--type line --properties confidence --relationships body_pre,body_post --voxel-size 32,32,40";

const { values } = parseArgs({
  options: {
    python: { type: "string", default: "python3" },
    lines: { type: "string", default: "1000000" },
    formats: { type: "string", default: "feather,csv" },
    rounds: { type: "string", default: "3" },
    threads: { type: "string", default: String(availableParallelism()) },
  },
});

const folder = await mkdtemp(join(tmpdir(), "labelvault-bench-"));
const [ours, theirs] = ["ours", "theirs"].map((name) => join(folder, name));

async function python(step: string, ...words: string[]): Promise<number> {
  const line = ["-B", PEER, step, values.threads, ...words];
  return Number((await promisify(execFile)(values.python, line, { maxBuffer: 2 ** 28 })).stdout);
}

async function mibIn(path: string): Promise<number> {
  const files = await Promise.all((await readdir(path, { recursive: true })).map((name) => stat(join(path, name))));
  return files.reduce((sum, { size }) => sum + size, 0) / 2 ** 20;
}

async function row(table: string, format: string): Promise<void> {
  const rounds = { ours: [] as number[], theirs: [] as number[], whole: [] as number[], peaks: [] as number[] };
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const path of [ours, theirs]) await rm(path, { recursive: true, force: true });
    const words = ["annotations", table, ours, ...FLAGS.split(" "), "--threads", values.threads];
    const { ms, mib } = await measureCommand(words, { TMPDIR: tmpdir() });
    rounds.ours.push(ms);
    rounds.peaks.push(mib);
    rounds.whole.push(await millisecondsOf(async () => rounds.theirs.push(await python("write", table, theirs))));
  }
  const our = median(rounds.ours);
  const figures = [
    our.toFixed(0),
    ...[rounds.theirs, rounds.whole].map(median).map((ms) => `${ms.toFixed(0)} (${(ms / our).toFixed(1)}×)`),
    Math.max(...rounds.peaks).toFixed(0),
    `${(await mibIn(ours)).toFixed(0)} and ${(await mibIn(theirs)).toFixed(0)}`,
    `${(100 * (await python("agreement", ours, theirs, values.lines))).toFixed(1)}%`,
  ];
  console.log(`| ${Number(values.lines).toLocaleString("en-US")} lines from ${format} | ${figures.join(" | ")} |`);
}

try {
  console.log(
    "| Work | labelvault, ms | ngsidekick's work | Its whole process | Our peak, MiB | MiB written by each | Same |",
  );
  console.log("| --- | --: | --: | --: | --: | --: | --: |");
  for (const format of values.formats.split(",")) {
    const table = join(folder, `lines.${format}`);
    await python("make", table, values.lines);
    await row(table, format);
  }
} finally {
  await rm(folder, { recursive: true });
}
