// Does the same work on a server and on a peer, checks that their answers agree, and prints a table. See docs/performance.md.
import assert from "node:assert/strict";
import { Command } from "commander";
import { nodeTransport } from "../../dist/client/node-transport.js";
import { namesAmong, positive } from "../options.js";
import { median } from "../timing.js";
import { Contender } from "./contender.js";
import { Floor, Traffic } from "./floor.js";
import { growthRows } from "./growth.js";
import { mixedRows } from "./mixed.js";
import { makeSample, readSample } from "./sample.js";
import { scaleRows } from "./scale.js";
import { streamRows } from "./stream.js";
import { bulkRows, giantRows, versionRows } from "./tables.js";
import type { Trial } from "./trial.js";
import { voxelRows } from "./voxels.js";

const GROUPS = {
  voxels: voxelRows,
  bulk: bulkRows,
  giant: giantRows,
  versions: versionRows,
  mixed: mixedRows,
  growth: growthRows,
  scale: scaleRows,
  stream: streamRows,
};
/** These watch or restart the process, and a second round would add to the first one's figures. */
const WHOLE_SERVER = ["scale", "stream"];

interface Options {
  readonly blocks?: string;
  readonly only: string[];
  readonly rounds: number;
  readonly millions: number;
  readonly serve?: string[];
  readonly folder?: string[];
}

interface Row {
  /** By server, the figure of each round. */
  readonly figures: number[][];
  readonly floors: number[];
  answer?: unknown;
}

const program = new Command("npm run bench --")
  .description("Measures servers of DVID's API. It leaves several GB in them, so give it empty ones.")
  .argument("<url>")
  .argument("[peer-url]")
  .option("--blocks <file>", "a stream of 64³ blocks (default: a volume that it makes)")
  .option(
    "--only <groups>",
    `of ${Object.keys(GROUPS).join(",")}`,
    namesAmong(Object.keys(GROUPS)),
    Object.keys(GROUPS).slice(0, 5),
  )
  .option("--rounds <n>", "each figure is the median of these", positive, 3)
  .option("--millions <n>", "mappings in the group scale", positive, 20)
  .option("--serve <command...>", "for each URL, the command that serves it; scale and stream need this")
  .option("--folder <path...>", "for each URL, the folder of its data, to measure disk use")
  .parse();
const options = program.opts<Options>();
const servers = program.args.map(
  (url, side) => new Contender(new URL(url), options.serve?.[side], options.folder?.[side]),
);
if (options.only.some((group) => WHOLE_SERVER.includes(group)) && servers.some(({ command }) => !command))
  program.error(
    "the groups scale and stream watch the servers' processes, so they need --serve with a command for each",
  );

const sample = options.blocks ? await readSample(options.blocks) : makeSample();
const rows = new Map<string, Row>();
const floor = await Floor.start(sample);

function trialOn(server: Contender, side: number): Trial {
  const traffic = new Traffic(nodeTransport(server.url));
  const rowOf = (name: string): Row => {
    const row = rows.get(name) ?? { figures: servers.map(() => []), floors: [] };
    rows.set(name, row);
    return row;
  };
  return {
    server,
    sample,
    transport: traffic.transport,
    millionsOfMappings: options.millions,
    report: (name, value) => rowOf(name).figures[side].push(value),
    async time(name, work, summarize, duties) {
      traffic.clear();
      const [row, began] = [rowOf(`${name}, ms`), performance.now()];
      const answer = await work();
      row.figures[side].push(performance.now() - began);
      if (side === 0) row.floors.push(await floor.millisecondsFor(traffic, duties));
      const summary = await summarize?.(answer);
      assert.deepEqual(summary, (row.answer ??= summary), `${name}: the answers differ`);
    },
  };
}

function printTable(): void {
  const shown = (value?: number): string => value?.toFixed(value < 10 ? 1 : 0) ?? "";
  const logRatios: number[] = [];
  console.log("| Work | Server | Floor | Peer | Peer / server |\n| --- | --: | --: | --: | --: |");
  for (const [name, { figures, floors }] of rows) {
    const [own, peer] = [median(figures[0]), figures.length > 1 ? median(figures[1]) : undefined];
    if (peer && floors.length > 0) logRatios.push(Math.log(peer / own));
    console.log(`| ${[name, ...[own, median(floors), peer, peer && peer / own].map(shown)].join(" | ")} |`);
  }
  if (logRatios.length > 0)
    console.log(
      `\nGeometric mean of the rows with a floor: ${shown(Math.exp(logRatios.reduce((a, b) => a + b) / logRatios.length))}`,
    );
}

try {
  for (const server of servers) await server.start();
  for (const [group, run] of Object.entries(GROUPS).filter(([group]) => options.only.includes(group)))
    for (let round = 0; round < (WHOLE_SERVER.includes(group) ? 1 : options.rounds); round++)
      for (const [side, server] of servers.entries()) await run(trialOn(server, side));
  printTable();
} finally {
  await Promise.all([floor, ...servers].map((running) => running.stop()));
}
