// Servers on PostgreSQL and S3: their throughput, and what a large dataset needs.
import { Command } from "commander";
import { makeSample, readSample } from "../compare/sample.js";
import { namesAmong, positive } from "../options.js";
import { Cluster } from "./cluster.js";
import { Database, ObjectStore } from "./engines.js";
import { benchSizing, type SizingOptions } from "./sizing.js";
import { benchThroughput, type ThroughputOptions } from "./throughput.js";

const GROUPS = ["throughput", "sizing"];

interface Options extends ThroughputOptions, SizingOptions {
  readonly blocks?: string;
  readonly only: string[];
}

const program = new Command("npm run bench:cluster --")
  .description(
    "Measures one, two and three servers, each set on a table and packs of its own, which it deletes afterwards. " +
      "Nothing else should use the engines meanwhile, and the database must allow 100 connections. " +
      "The keys of S3 come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
  )
  .argument("<postgres-url>")
  .argument("<s3-url>", "such as http://127.0.0.1:8333/packs")
  .option("--blocks <file>", "a stream of 64³ blocks (default: a volume that it makes)")
  .option("--only <groups>", `of ${GROUPS.join(",")}`, namesAmong(GROUPS), ["throughput"])
  .option("--clients <n>", "that edit or read, for all servers together", positive, 12)
  .option("--rounds <n>", "throughput: rounds after the one that warms up", positive, 5)
  .option("--ms <n>", "throughput: the length of a round; short ones measure the compiler's warm-up", positive, 5000)
  .option("--ingest <n>", "sizing: blocks, made by repeating the volume", positive, 16_000)
  .option("--scales <n>", "sizing: lower scales", positive, 7)
  .option("--mappings <n>", "sizing: mappings", positive, 4_000_000)
  .option("--edits <n>", "sizing: merges and cleaves", positive, 12_000)
  .parse();
const options = program.opts<Options>();
const sample = options.blocks ? await readSample(options.blocks) : makeSample();
const engines = { objects: await ObjectStore.open(program.args[1]), database: await Database.open(program.args[0]) };
const clusters: Cluster[] = [];

async function startCluster(servers: number): Promise<Cluster> {
  const cluster = new Cluster(engines);
  clusters.push(cluster);
  await cluster.start(servers);
  return cluster;
}

async function dropClusters(): Promise<void> {
  const dropped = clusters.splice(0);
  // First, so that an engine that has failed leaves no server running.
  await Promise.all(dropped.flatMap(({ servers }) => servers.map((server) => server.stop())));
  for (const cluster of dropped) await cluster.drop();
}

async function run(): Promise<void> {
  if (options.only.includes("throughput")) await benchThroughput(startCluster, sample, options);
  await dropClusters();
  if (options.only.includes("sizing")) await benchSizing(await startCluster(1), sample, options);
}

const interrupted = new Promise<never>((_, reject) => {
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => reject(new Error(`stopped by ${signal}`)));
});
try {
  await Promise.race([run(), interrupted]);
} finally {
  await dropClusters().finally(() => engines.database.close());
}
