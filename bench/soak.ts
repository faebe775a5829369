// A long mixed load, and whether the server's memory and open files stay level under it.
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { upTo } from "../dist/collections.js";
import { makeSample, readSample } from "./compare/sample.js";
import { positive } from "./options.js";
import { startServer } from "./servers.js";
import { prepareClients } from "./soak-clients.js";
import { median } from "./timing.js";

const PARTS = 6;
const MiB = 2 ** 20;
const COLUMNS = {
  "Resident, MiB": ["process_resident_memory_bytes", MiB],
  "Heap, MiB": ["nodejs_heap_size_used_bytes", MiB],
  "Cache, MiB": ["labelvault_cache_bytes", MiB],
  "Open files": ["process_open_fds", 1],
} as const;

const { values } = parseArgs({
  options: { minutes: { type: "string", default: "30" }, blocks: { type: "string" } },
});
const minutesInPart = positive(values.minutes) / PARTS;
const sample = values.blocks ? await readSample(values.blocks) : makeSample();
const server = await startServer("workers = 2\n[memory]\nbudget = 1024");

async function readMetrics(): Promise<number[]> {
  const text = await (await fetch(`${server.url}/metrics`)).text();
  return Object.values(COLUMNS).map(([name, unit]) => Number(new RegExp(`^${name} (.*)`, "m").exec(text)?.[1]) / unit);
}

/** Prints a row for each part of the run: the median and the highest of a reading every second. */
async function watch(): Promise<void> {
  const names = Object.keys(COLUMNS);
  console.log(`| Minutes | ${names.join(" | ")} |\n| --- |${" --: |".repeat(names.length)}`);
  for (const part of upTo(PARTS)) {
    const readings: number[][] = [];
    for (const end = performance.now() + 60_000 * minutesInPart; performance.now() < end; await sleep(1000))
      readings.push(await readMetrics());
    const cells = names
      .map((_, column) => readings.map((reading) => reading[column]))
      .map((column) => `${median(column).toFixed(0)} (${Math.max(...column).toFixed(0)})`);
    const [from, to] = [part, part + 1].map((count) => Number((count * minutesInPart).toFixed(1)));
    console.log(`| ${from} to ${to} | ${cells.join(" | ")} |`);
  }
}

try {
  let ended = false;
  const rounds = new Map<string, number>();
  const working = (await prepareClients(server, sample)).map(async ({ name, pauseMs, work }) => {
    for (let round = 0; !ended; await sleep(pauseMs)) {
      await work(round++);
      rounds.set(name, (rounds.get(name) ?? 0) + 1);
    }
  });
  await Promise.all([watch().finally(() => (ended = true)), ...working]);
  console.log(`\nRounds: ${Array.from(rounds, ([name, count]) => `${count} of ${name}`).join(", ")}.`);
} finally {
  await server.stop();
}
