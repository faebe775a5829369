// Exporting and downsampling, beside the Python tools that do the same on the same cores. The two take turns.
import { execFile } from "node:child_process";
import { cp, mkdtemp, rm } from "node:fs/promises";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import { measureCommand, type Measured } from "./command.js";
import { startServer } from "./servers.js";
import { median, millisecondsOf } from "./timing.js";

const PEERS = fileURLToPath(new URL("../bench/volumes.py", import.meta.url));
/** With more, the Python side would have a single box of 512 x 512 x 512, and leave cores idle. */
const LEVELS = "2";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    python: { type: "string", default: "python3" },
    rounds: { type: "string", default: "5" },
    threads: { type: "string", default: String(availableParallelism()) },
  },
});
if (positionals.length !== 1) {
  console.error("usage: npm run bench:volumes -- LABELS [--python PROGRAM] [--rounds N] [--threads N]");
  process.exit(2);
}

const run = promisify(execFile);
const server = await startServer();
const folder = await mkdtemp(join(tmpdir(), "labelvault-bench-"));
const [source, eightfold, ours, theirs] = ["source", "eightfold", "ours", "theirs"].map((name) => join(folder, name));

function dvid(...words: string[]): Promise<Measured> {
  return measureCommand([...words, "--threads", values.threads], { DVID_SERVER: server.url });
}

async function python(step: string, ...words: string[]): Promise<number> {
  return Number((await run(values.python, ["-B", PEERS, step, values.threads, ...words])).stdout);
}

async function row(
  work: string,
  prepare: (path: string) => Promise<void>,
  words: string[],
  peer: string[],
): Promise<void> {
  const rounds = { ours: [] as number[], theirs: [] as number[], whole: [] as number[], peaks: [] as number[] };
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const path of [ours, theirs]) await rm(path, { recursive: true, force: true }).then(() => prepare(path));
    const { ms, mib } = await dvid(...words);
    rounds.ours.push(ms);
    rounds.peaks.push(mib);
    rounds.whole.push(await millisecondsOf(async () => rounds.theirs.push(await python(peer[0], ...peer.slice(1)))));
  }
  const [our, their, same] = [median(rounds.ours), median(rounds.theirs), await python("agreement", ours, theirs)];
  const peerFigures = [their, median(rounds.whole)].map((ms) => `${ms.toFixed(0)} (${(ms / our).toFixed(1)}×)`);
  const figures = [our.toFixed(0), ...peerFigures, Math.max(...rounds.peaks).toFixed(0)];
  console.log(`| ${work} | ${figures.join(" | ")} | ${(100 * same).toFixed(1)}% |`);
}

try {
  const { uuid, name } = JSON.parse((await dvid("import", positionals[0], "--json")).stdout) as Record<string, string>;
  await dvid("export", uuid, name, source, "--scales", "0", "--unsharded");
  console.log("| Work | labelvault, ms | Python's work | Its whole process | Our peak, MiB | Same voxels |");
  console.log("| --- | --: | --: | --: | --: | --: |");
  await python("repeat", source, eightfold);
  await row(
    "export with every scale; tensorstore writes one",
    () => Promise.resolve(),
    ["export", uuid, name, ours],
    ["write", source, theirs],
  );
  for (const [what, volume] of [
    ["it", source],
    ["8 copies of it", eightfold],
  ])
    for (const factor of ["2,2,1", "2,2,2"])
      await row(
        `downsample ${what} by ${factor}`,
        (path) => cp(volume, path, { recursive: true }),
        ["precomputed", "downsample", ours, "--factor", factor, "--levels", LEVELS],
        ["downsample", theirs, factor, LEVELS],
      );
} finally {
  await server.stop();
  await rm(folder, { recursive: true });
}
